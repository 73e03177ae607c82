"""The tables and sentences that a result gives unasked: in its folder, in its report, and on the command line."""

from dataclasses import dataclass

import pandas as pd

from .._results.record import Record
from .._results.summaries import tables
from .._results.summaries.contrasts import Scale, all_contrasts, headline_scale
from .._results.summaries.mean_survival import mean_survival
from .._results.summaries.msm import StructuralModel, fit_msm
from .._results.summaries.sensitivity import reported_grids, sensitivity, tipping_point
from .._results.summaries.subgroups import effect_modification
from .wording import as_text, heading, wrapped

TABLES = (
    "estimates",
    "contrasts",
    "rmst",
    "delta_curve",
    "cohort",
    "diagnostics",
    "ensemble_weights",
    "events",
    "balance",
    "characteristics",
    "msm",
    "subgroups",
    "effect_modification",
    "sensitivity",
)


def _stack(parts: list[pd.DataFrame]) -> pd.DataFrame:
    if not parts:
        return pd.DataFrame()
    table = pd.concat(parts, ignore_index=True)
    return table[[*table.columns.drop("elapsed"), "elapsed"]]


def for_readers(record: Record, contrasts: pd.DataFrame) -> pd.DataFrame:
    """Without the contrasts of survival, where a competing event would make that word mislead."""
    if contrasts.empty or tables.headline_measure(record) != "risk":
        return contrasts
    return contrasts[~contrasts["measure"].str.startswith("survival")]


@dataclass(frozen=True)
class Contents:
    record: Record
    reference: str
    model: StructuralModel | None = None

    def _effect_modification(self) -> pd.DataFrame:
        record, scale = self.record, headline_scale(self.record)
        if record.subgroups is None:
            return pd.DataFrame()
        # Whether an effect differs depends on the scale, so both are given.
        scales = [scale, Scale("ratio", scale.of)][: 1 + record.bounded]
        names = [name for name in tables.main_interventions(record) if name != self.reference]
        return _stack([effect_modification(record, name, self.reference, each) for name in names for each in scales])

    def subgroups(self, of: str | None = None) -> pd.DataFrame:
        records = self.record.subgroups.records if self.record.subgroups else {}
        table = _stack([tables.curves(own, of=of).assign(subgroup=level) for level, own in records.items()])
        return table if table.empty else table[["subgroup", *table.columns.drop("subgroup")]]

    def delta_curves(self, of: str | None = None) -> pd.DataFrame:
        record = self.record
        if all(len(members) == 1 for members in record.grids.values()):
            return pd.DataFrame()
        return _stack([tables.delta_curve(record, name=name, of=of) for name in record.grids])

    def tipping_points(self) -> list[str]:
        record, scale = self.record, headline_scale(self.record)
        return [str(tipping_point(record, grid, scale)) for grid in reported_grids(record, self.reference)]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of `TABLES` that apply."""
        record = self.record
        grids = reported_grids(record, self.reference)
        found = {
            "estimates": tables.curves(record, bands=True, raw=True),
            "contrasts": all_contrasts(record, self.reference),
            "cohort": tables.by_interval(record, record.flow),
            "diagnostics": tables.by_interval(record, record.diagnostics),
            "ensemble_weights": record.ensembles,
            "events": None if record.events is None else tables.events(record),
            "balance": record.balance,
            "characteristics": record.cohort.characteristics,
            "msm": None if self.model is None else fit_msm(record, self.model),
            "subgroups": self.subgroups(),
            "effect_modification": self._effect_modification(),
            "sensitivity": _stack([sensitivity(record, grid, headline_scale(record)) for grid in grids]),
        }
        if record.measure == "survival" and len(record.horizons) == record.horizons[-1] > 1:
            found["rmst"] = mean_survival(record)
        found["delta_curve"] = self.delta_curves()
        return {name: table for name, table in found.items() if table is not None and not table.empty}

    def text(self) -> str:
        """The estimates, and at the last time the contrasts, subgroups and tipping points."""
        record = self.record
        parts = [wrapped(heading(record)), as_text(tables.headline(record))]
        compared = for_readers(record, all_contrasts(record, self.reference))
        if not compared.empty:
            last = compared[compared["time"] == record.horizons[-1]]
            last = last[last["intervention"].isin(tables.main_interventions(record))]
            parts += [as_text(last[[*last.loc[:, :"p_value"], "elapsed"]])] if len(last) else []  # type: ignore[misc]
        if not (modified := self._effect_modification()).empty:
            parts.append(as_text(modified.drop(columns=["people", "se", "note"])))
        parts += [wrapped([sentence]) for sentence in self.tipping_points()]
        if self.model is not None:
            parts.append(fit_msm(record, self.model).to_string(index=False, float_format="{:.4g}".format))
        return "\n\n".join(parts)
