"""The density ratio of a policy on a continuous treatment, by classification.

Each row is stacked as observed, and with only its current treatment moved. The odds that a classifier gives to
"moved" are the ratio. A person's two copies share a cluster, and so every fold.
"""

from dataclasses import dataclass, replace

import numpy as np

from superfit import InputError
from superfit.engine import Array

from .._data.rows import Rows
from .._interventions.dose import DosePolicy
from .._language.expression import reads
from .context import Context
from .history import Past
from .propensity import Process
from .schedule import Models, Schedule, Setting, View


def _doubled(rows: Rows) -> Rows:
    """Each person twice, side by side."""
    twice, people = np.arange(rows.count).repeat(2), np.arange(rows.people).repeat(2)
    return replace(
        rows,
        ids=rows.ids[people],
        weights=rows.weights[people],
        clusters=rows.clusters[people],
        outcome=None if rows.outcome is None else rows.outcome[people],
        person=2 * rows.person[twice] + np.tile([0, 1], rows.count),
        interval=rows.interval[twice],
        censored=rows.censored[twice],
        event=rows.event[twice],
        competing=rows.competing[twice],
        columns={name: values[twice] for name, values in rows.columns.items()},
    )


def stacked_schedule(models: Models, setting: Setting, policy: DosePolicy) -> Schedule:
    rows, twice = _doubled(setting.rows), np.arange(setting.rows.count).repeat(2)
    view = View((np.column_stack([policy.seen, policy.moved]).ravel(),))
    derived = {name: values[twice] for name, values in policy.derived.items()}
    return Schedule("treatment", models, replace(setting, rows=rows, past=Past(rows)), view, derived)


@dataclass(eq=False)
class DensityRatio(Process):
    """Its own rows are the stacked ones; it answers for the cohort's."""

    @classmethod
    def of(cls, schedule: Schedule, policy: DosePolicy, needed: set[int]) -> Process:
        rows = schedule.rows
        if any(schedule.model(interval).known is not None for interval in needed):
            raise InputError("known gives the chances of a discrete treatment's levels. Leave it out.")
        process = cls.bind(schedule, np.tile([0, 1], rows.count // 2), 2, policy.covered.repeat(2), needed)
        for regression, _, _ in process.fits:
            if not any((rows.treatment, 0) in reads(node) for term in regression.features.terms for node in term):
                raise InputError(
                    "For a policy on a continuous treatment, the treatment model tells rows as observed from rows "
                    f"whose treatment was moved. So its formula must read {rows.treatment!r} too. Add it."
                )
        return process

    def fit(self, context: Context, everyone: bool) -> Array:
        held_out = None if context.held_out is None else context.held_out.repeat(2)
        return super().fit(replace(context, weights=context.weights.repeat(2), held_out=held_out), everyone)[:, ::2]
