"""What a result keeps of its cohort: the time axis, who was left out, and the people at baseline."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.cohort import Cohort
from .._data.rows import Rows
from .._data.values.missing import indicator_of
from .record import CohortFacts

_COLUMNS = ["covariate", "level", "group", "people", "mean", "sd", "missing"]


def _label(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _groups(rows: Rows, members: Array) -> Iterator[tuple[str, Array]]:
    """Everyone; then, if it varies, by treatment at baseline. Later treatment would condition on survival."""
    yield "all", members
    if rows.treatment.levels is not None:
        codes, labels = rows.treatment.codes[rows.entry], rows.labels.get(rows.treatment.name, rows.treatment.levels)
        present = np.unique(codes[members])
        for code in present if len(present) > 1 else ():
            yield f"{rows.treatment.name} = {_label(labels[code])}", members & (codes == code)


def _variables(rows: Rows) -> Iterator[tuple[str, str, Array]]:
    """Each covariate's values in the first interval: a number, or whether it has a level; NaN if missing."""
    indicators = set(map(indicator_of, rows.stand_ins))
    for name in (*rows.baseline, *rows.time_varying):
        values = rows.columns[name][rows.entry]
        if isinstance(values, pd.Categorical):
            for code, level in enumerate(values.categories.tolist()):
                yield name, _label(level), np.where(values.codes < 0, np.nan, values.codes == code)
        elif name not in indicators:
            binary = np.isin(rows.filled(name), (0, 1)).all()
            yield name, _label(rows.labels.get(name, (0, 1))[1]) if binary else "", values


def _mean_and_sd(values: Array, weights: Array) -> tuple[float, float]:
    if not (count := len(values)):
        return np.nan, np.nan
    mean = float(np.average(values, weights=weights))
    spread = np.average((values - mean) ** 2, weights=weights)
    return mean, float(np.sqrt(spread * count / (count - 1))) if count > 1 else np.nan


def _characteristics(rows: Rows, members: Array) -> pd.DataFrame:
    people = rows.person[rows.entry]
    weights = rows.weights[people]
    groups, table = list(_groups(rows, members[people] & (weights > 0))), []
    for name, level, values in _variables(rows):
        for group, inside in groups:
            known = inside & ~np.isnan(values)
            mean, sd = _mean_and_sd(values[known], weights[known])
            missing = int(inside.sum() - known.sum())
            table.append((name, level, group, int(inside.sum()), mean, np.nan if level else sd, missing))
    return pd.DataFrame(table, columns=_COLUMNS).drop(columns=[] if rows.stand_ins else ["missing"])


def describe_cohort(cohort: Cohort, members: Array | None = None) -> CohortFacts:
    """`members` marks the people of a subgroup."""
    rows = cohort._rows
    numbered = rows.axis is None or not (rows.axis.unit or rows.axis.column)
    return CohortFacts(
        breaks=rows.breaks.tolist(),
        unit="" if numbered or rows.axis is None else rows.axis.words,
        time_label=rows.time_label,
        eligible=cohort._eligible,
        left_out=cohort._left_out if members is None else 0,
        characteristics=_characteristics(rows, np.ones(rows.people, dtype=bool) if members is None else members),
    )
