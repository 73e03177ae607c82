"""A contrast over a grid of `Confounded` ratios, and the ratio at which it reaches the null."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from superfit import InputError
from superfit.engine import Array, one_of

from ..._report.wording import percent, when
from ..record import Record
from .contrasts import Scale
from .tables import labelled, main_interventions

_CUBIC = 4  # points


def _members(record: Record, grid: str) -> dict[str, float]:
    """In the order given, whatever a program has done to the keys of the file."""
    members = record.sensitivity[grid]
    return {name: members[name] for name in record.estimands if name in members}


@dataclass(frozen=True)
class RatioGrid:
    """A grid's members, each with the intervention that it is compared with."""

    name: str
    reference: str  # an intervention, or another grid
    ratios: dict[str, float]
    partners: list[str]
    partner_ratios: list[float] | None  # if the reference is a grid

    @classmethod
    def checked(cls, record: Record, name: str | None, reference: str | None) -> Self:
        if not record.sensitivity:
            raise InputError(
                "This result has no sensitivity analysis. Estimate an intervention such as "
                "Confounded(Static(1), ratio=[1, 1.25, 1.5, 2])."
            )
        name = grids(record)[0] if name is None else one_of(name, "intervention", record.sensitivity)
        ratios = _members(record, name)
        if reference is None and (reference := default_reference(record, name, record.reference)) is None:
            raise InputError(f"There is nothing to compare {name!r} with. Estimate another intervention with it.")
        if reference == name:
            raise InputError(f"{name!r} cannot be its own reference. Name another intervention.")
        if reference in record.estimands or reference not in record.sensitivity:
            one_of(reference, "reference", [*record.estimands, *record.sensitivity])
            return cls(name, reference, ratios, [reference] * len(ratios), None)
        partners = _members(record, reference)
        if len(partners) != len(ratios):
            raise InputError(
                f"Two grids are paired by position, but {name!r} has {len(ratios)} ratios and {reference!r} has "
                f"{len(partners)}. Give them as many, or name one member, such as {next(iter(partners))!r}."
            )
        return cls(name, reference, ratios, list(partners), list(partners.values()))


def grids(record: Record) -> list[str]:
    """Those with several ratios first, in the order given."""
    order = list(record.estimands)
    members = record.sensitivity
    return sorted(members, key=lambda name: (len(members[name]) < 2, max(map(order.index, members[name]))))


def default_reference(record: Record, grid: str, preferred: str) -> str | None:
    """The preferred one, unless it belongs to the grid."""
    return next(
        (name for name in (preferred, *main_interventions(record)) if name not in record.sensitivity[grid]), None
    )


def reported_grids(record: Record, reference: str) -> list[RatioGrid]:
    """Each grid against the reference; and against the reference's own grid, if that is as long."""
    found: list[RatioGrid] = []
    for name in grids(record):
        size, partner = len(record.sensitivity[name]), default_reference(record, name, reference)
        if size > 1 and partner is not None:
            found.append(RatioGrid.checked(record, name, partner))
            for other, members in record.sensitivity.items():
                if partner == reference and reference in members and len(members) == size:
                    found.append(RatioGrid.checked(record, name, other))
    return sorted(found, key=lambda grid: reference in grid.ratios)


def sensitivity(record: Record, grid: RatioGrid, scale: Scale, time: int | None = None) -> pd.DataFrame:
    position = record.position(time)
    first, second = (np.array([record.columns(n)[position] for n in names]) for names in (grid.ratios, grid.partners))
    labels: dict[str, object] = {"intervention": list(grid.ratios), "reference": grid.partners}
    labels["ratio"] = list(map(float, grid.ratios.values()))
    if grid.partner_ratios is not None:
        labels["reference_ratio"] = grid.partner_ratios
    labels |= {"measure": str(scale), "time": record.horizons[position]}
    table = labelled(record, labels, scale.summary(record, first, second).table(record))
    return table.sort_values("ratio", kind="stable", ignore_index=True)


@dataclass(frozen=True)
class TippingPoint:
    """The confounding ratios at which an `estimate` and its `interval` reach the null; NaN if not within the grid."""

    estimate: float
    interval: float
    sentence: str

    def __str__(self) -> str:
        return self.sentence


def _crossing(ratios: Array, gaps: Array) -> float:
    """The ratio nearest 1 at which `gaps` is 0. A risk is a polynomial in the ratio, so a local cubic is close."""
    ratios, first = np.unique(ratios[np.isfinite(gaps)], return_index=True)
    gaps = gaps[np.isfinite(gaps)][first]
    roots = ratios[gaps == 0].tolist()
    for left in np.flatnonzero(gaps[:-1] * gaps[1:] < 0).tolist():
        start = max(0, min(left - 1, len(ratios) - _CUBIC))
        curve = CubicSpline(ratios[start : start + _CUBIC], gaps[start : start + _CUBIC])
        roots.append(brentq(curve, ratios[left], ratios[left + 1]))
    return min(roots, key=lambda root: abs(np.log(root)), default=np.nan)


def _ratio_in_words(table: pd.DataFrame, grid: RatioGrid, ratio: float) -> str:
    if grid.partner_ratios is None:
        return f"{ratio:.3g}"
    partner = np.exp(np.interp(np.log(ratio), np.log(table["ratio"]), np.log(table["reference_ratio"])))
    return f"{ratio:.3g} (with {partner:.3g} for {grid.reference!r})"


def tipping_point(record: Record, grid: RatioGrid, scale: Scale, time: int | None = None) -> TippingPoint:
    table = sensitivity(record, grid, scale, time)
    ratios, null, level = table["ratio"].to_numpy(), scale.null, percent(record)
    if len(set(ratios)) < 2:
        raise InputError(f"{grid.name!r} has one ratio. Give Confounded a list, such as ratio=[1, 1.25, 1.5, 2].")
    start = table.iloc[np.abs(np.log(ratios)).argmin()]
    estimate = _crossing(ratios, table["estimate"].to_numpy() - null)
    covered = start["ci_low"] <= null <= start["ci_high"]
    limit = table["ci_low" if start["estimate"] > null else "ci_high"].to_numpy()
    interval = start["ratio"] if covered else _crossing(ratios, limit - null)

    unconfounded = start["ratio"] == start.get("reference_ratio", 1) == 1
    opening = "With no unmeasured confounding"
    opening = opening if unconfounded else f"At a ratio of {_ratio_in_words(table, grid, start['ratio'])}"
    at = f" at {when(record, start['time'])}" if record.measure == "survival" else ""
    limits = f" ({level} interval {start['ci_low']:.3g} to {start['ci_high']:.3g})" * bool(pd.notna(start["ci_low"]))
    later = "later risk" if record.bounded else "mean outcome"
    parts = [
        f"{opening}, the {scale} of {grid.name!r} against {grid.reference!r}{at} is {start['estimate']:.3g}{limits}."
    ]
    people = f"the people whose treatment {grid.name!r} changes"
    peers = f"times the {later} of people with the same history who took that treatment of their own accord"
    if np.isnan(estimate):
        low, high = (_ratio_in_words(table, grid, ratio) for ratio in ratios[[0, -1]])
        parts.append(f"It does not reach {null:g} if {people} have from {low} to {high} {peers}.")
    else:
        parts.append(f"It would be {null:g} if {people} had about {_ratio_in_words(table, grid, estimate)} {peers}.")
    if covered:
        parts.append(f"Its interval includes {null:g} already.")
    elif not np.isnan(interval):
        parts.append(f"Its interval reaches {null:g} at a ratio of about {_ratio_in_words(table, grid, interval)}.")
    elif limits:
        parts.append(f"Its interval excludes {null:g} at all the ratios tried.")
    if np.isnan(estimate):
        gaps = (table["estimate"] - null).abs()
        parts.append(f"To find where it does, try ratios {'above' if gaps.iloc[-1] < gaps.iloc[0] else 'below'} these.")
    if not unconfounded:
        parts.append("The grid lacks the ratio 1, so a tipping point nearer to it may have been missed.")
    return TippingPoint(float(estimate), float(interval), " ".join(parts))
