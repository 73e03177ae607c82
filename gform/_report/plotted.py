"""What a plot shows, apart from how it is drawn: matplotlib and R both draw from these."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import one_of

from .._results.record import Record
from .._results.summaries import tables
from .._results.summaries.contrasts import Scale, headline_scale
from .._results.summaries.sensitivity import RatioGrid, reported_grids, sensitivity, tipping_point
from .._results.summaries.subgroups import default_pair, effect_modification
from .wording import when

_MOST_COVARIATES = 25


@dataclass(frozen=True)
class Choices:
    """Each kind of plot reads some of these, and refuses the rest."""

    time: int | None = None
    intervention: str | None = None
    reference: str | None = None
    contrast: str | None = None
    of: str | None = None

    def scale(self, record: Record) -> Scale:
        of = self.of if self.contrast == "hazard_ratio" else self.measure(record)
        return Scale.checked(record, self.contrast or "difference", of)

    def measure(self, record: Record) -> str:
        return tables.checked_measure(record, self.of or tables.headline_measure(record))


@dataclass(frozen=True, eq=False)
class Plotted:
    table: pd.DataFrame
    label: str  # of the axis that has the values
    title: str = ""
    null: float | None = None
    marks: dict[str, float] = field(default_factory=dict)  # tipping points, by their description

    @property
    def measure(self) -> str:
        """The column that has the estimates of a curve."""
        return next(name for name in ("survival", "risk", "mean") if name in self.table)


def short(name: object) -> str:
    return str(name) if len(str(name)) <= 40 else f"{str(name)[:24]}…{str(name)[-14:]}"


def _at(record: Record, time: int | None) -> str:
    return f" at {when(record, record.horizons[record.position(time)])}" if record.measure == "survival" else ""


def _quantity(record: Record, of: str) -> str:
    if of == "survival" and "competing" in record.settings["columns"]:
        return "One minus the risk"
    return f"Mean {short(record.settings['columns']['outcome'])}" if of == "mean" else of.capitalize()


def _main(record: Record, table: pd.DataFrame) -> pd.DataFrame:
    return table[table["intervention"].isin(tables.main_interventions(record))]


def _curves(record: Record, choices: Choices) -> Plotted:
    of = choices.measure(record)
    table = _main(record, tables.curves(record, bands=True, of=of))
    if len(record.horizons) > 1 and choices.time is None:
        return Plotted(table, _quantity(record, of))
    label = _quantity(record, of) + _at(record, choices.time)
    return Plotted(table[table["time"] == record.horizons[record.position(choices.time)]], label)


def _delta(record: Record, choices: Choices) -> Plotted:
    of = choices.measure(record)
    table = tables.delta_curve(record, choices.time, choices.intervention, of)
    return Plotted(table, _quantity(record, of) + _at(record, choices.time))


def _weights(record: Record, choices: Choices) -> Plotted:
    if "weight_max" not in record.diagnostics:
        raise InputError("ice has no weights to plot. Use another estimator.")
    return Plotted(_main(record, record.diagnostics), "Positive weights: range, quartiles, median")


def _ensemble(record: Record, choices: Choices) -> Plotted:
    if record.ensembles.empty:
        raise InputError("No model here is a super learner, so there are no ensemble weights to plot.")
    return Plotted(tables.mean_ensemble_weights(record), "Mean weight over all fits")


def _balance(record: Record, choices: Choices) -> Plotted:
    """The covariates that were least balanced come first."""
    table = tables.worst_imbalance(record, choices.intervention)
    if table.empty:
        raise InputError("There is no imbalance to plot: the weights are all 1, or the cohort has no covariates.")
    worst = table.groupby("covariate", sort=False)[["before", "after"]].max()
    kept = worst.loc[worst.max(axis=1).nlargest(_MOST_COVARIATES).index].sort_values("before", ascending=False).index
    table = table.set_index("covariate").loc[kept].reset_index()
    title = f"The worst {len(kept)} of {len(worst)} covariates" * (len(kept) < len(worst))
    return Plotted(
        table, "Absolute standardised difference" + ", in the worst interval" * (record.horizons[-1] > 1), title
    )


def _forest(record: Record, choices: Choices) -> Plotted:
    """Each subgroup's contrast, and last the whole cohort's."""
    scale, pair = choices.scale(record), default_pair(record, choices.intervention, choices.reference)
    table = effect_modification(record, *pair, scale, choices.time)
    whole = scale.summary(record, *(record.columns(name)[[record.position(choices.time)]] for name in pair))
    everyone = whole.table(record).assign(subgroup="Everyone", people=record.settings["people"], note="")
    own, by = table[table["people"].notna()], record.subgroups.by if record.subgroups else ""
    title, p_value = " against ".join(map(short, pair)), table["p_heterogeneity"].iloc[0]
    if not np.isnan(p_value):
        title += f"\nTest of equal effects: p {'< 0.001' if p_value < 1e-3 else f'= {p_value:.2g}'}"
    rows = pd.concat([own.assign(subgroup=f"{by} = " + own["subgroup"]), everyone], ignore_index=True)
    return Plotted(rows, str(scale).capitalize() + _at(record, choices.time), title, scale.null)


def _sensitivity(record: Record, choices: Choices) -> Plotted:
    grid, scale = RatioGrid.checked(record, choices.intervention, choices.reference), choices.scale(record)
    found = tipping_point(record, grid, scale, choices.time)
    table = sensitivity(record, grid, scale, choices.time)
    marks = {
        f"The {what} reaches {scale.null:g} at {ratio:.3g}": ratio
        for what, ratio in (("interval", found.interval), ("estimate", found.estimate))
        if not np.isnan(ratio) and ratio != min(table["ratio"], key=lambda each: abs(np.log(each)))
    }
    title = f"{short(grid.name)} against {short(grid.reference)}" + ", both confounded" * bool(grid.partner_ratios)
    return Plotted(table, str(scale).capitalize() + _at(record, choices.time), title, scale.null, marks)


_COMPARING = ("time", "intervention", "reference", "contrast", "of")
# What gathers each kind, and the choices that it reads.
KINDS: dict[str, tuple[Callable[[Record, Choices], Plotted], tuple[str, ...]]] = {
    "curves": (_curves, ("time", "of")),
    "delta": (_delta, ("time", "intervention", "of")),
    "weights": (_weights, ()),
    "ensemble": (_ensemble, ()),
    "balance": (_balance, ("intervention",)),
    "forest": (_forest, _COMPARING),
    "sensitivity": (_sensitivity, _COMPARING),
}


def plotted(record: Record, kind: str, choices: Choices) -> Plotted:
    gather, used = KINDS[one_of(kind, "kind", KINDS)]
    for name in (each.name for each in fields(choices)):
        if getattr(choices, name) is not None and name not in used:
            reason = "covers every interval" if name == "time" else f"has no use for `{name}`"
            raise InputError(f"The {kind} plot {reason}. Leave {name} out.")
    return gather(record, choices)


def available(record: Record, reference: str) -> dict[str, Choices]:
    """The plots that a report has."""
    has = {
        "curves": True,
        "delta": any(len(members) > 1 for members in record.grids.values()),
        "weights": "weight_max" in record.diagnostics,
        "ensemble": not record.ensembles.empty,
        "balance": record.balance is not None and not tables.worst_imbalance(record).empty,
    }
    plots, of = {kind: Choices() for kind in has if has[kind]}, headline_scale(record).of
    if record.subgroups and len(tables.main_interventions(record)) > 1:
        plots["forest"] = Choices(reference=reference, of=of)
    if grids := reported_grids(record, reference):
        plots["sensitivity"] = Choices(intervention=grids[0].name, reference=grids[0].reference, of=of)
    return plots
