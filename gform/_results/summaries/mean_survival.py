"""Restricted mean survival time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from superfit import InputError
from superfit.engine import Array, one_of, whole_number

from ..record import Record
from .summary import Summary, linear
from .tables import competing_note, labelled

_EQUAL_WIDTHS = 0.02  # relative; dates make equal intervals differ a little


def _widths(record: Record, unit: str | None) -> tuple[Array, str]:
    """The intervals' lengths, and the name of their unit. Equal intervals are counted, unless asked otherwise."""
    cohort, count = record.cohort, len(record.flow)
    unit = None if unit is None else one_of(unit, "unit", ["intervals", "elapsed"])
    if cohort.breaks is None:
        if unit == "elapsed":
            raise InputError("This result was saved without its time axis. Estimate it again, or leave unit out.")
        return np.ones(count), "intervals"
    widths = np.diff(cohort.breaks)[:count]
    shares = np.where(np.abs(widths / widths[0] - 1) <= _EQUAL_WIDTHS, 1.0, widths / widths[0])
    equal = (shares[:-1] == 1).all() and shares[-1] <= 1  # follow-up may end inside the last
    if unit == "intervals" and not equal:
        raise InputError("These intervals differ in length, so they are no unit of time. Use unit='elapsed'.")
    if unit == "elapsed" or not equal:
        return widths, cohort.unit or "units of time"
    return shares, f"intervals of {widths[0]:.6g} {cohort.unit}" if cohort.unit else "intervals"


def _widened(table: pd.DataFrame, variance: Array, level: float) -> pd.DataFrame:
    """The table of estimates that have this much variance more, from an independent source."""
    estimate, margin = table["estimate"], ndtri(0.5 + level / 2) * np.sqrt(variance)
    wider = table.assign(
        se=np.sqrt(table["se"] ** 2 + variance),
        ci_low=estimate - np.hypot(estimate - table["ci_low"], margin),
        ci_high=estimate + np.hypot(table["ci_high"] - estimate, margin),
    )
    if "p_value" in table:  # by the limit on the side of 0, so that the two still agree
        toward = [np.where(estimate > 0, estimate - t["ci_low"], t["ci_high"] - estimate) for t in (table, wider)]
        with np.errstate(all="ignore"):
            score = ndtri(table["p_value"] / 2) * toward[0] / toward[1]
            score = np.where(np.isfinite(score), score, -np.abs(estimate) / wider["se"])
        wider["p_value"] = np.where(variance > 0, 2 * ndtr(score), table["p_value"])
    return wider


@dataclass(frozen=True, eq=False)
class _Area:
    """The area under each curve of one analysis."""

    widths: Array  # of the intervals that are summed over
    reference: int | None

    def _timed(self, record: Record) -> int:
        """How many of the intervals have survival at their end."""
        return sum(horizon <= len(self.widths) for horizon in record.horizons)

    def _compared(self, by_strategy: Array) -> Array:
        return by_strategy if self.reference is None else by_strategy - by_strategy[self.reference]

    def summary(self, record: Record) -> Summary:
        """An interval adds its length times survival at its end, and the part lived times the fall in survival."""
        (strategies, horizons), count = record.raw.shape, len(self.widths)
        lived = np.ones((strategies, count))
        if record.lived is not None:
            lived[:, : self._timed(record)] = record.lived[:, : self._timed(record)]
        slopes = np.zeros((strategies, max(horizons, count) + 1))  # in survival at time 0, 1, ...
        slopes[:, :count] += self.widths * lived
        slopes[:, 1 : count + 1] += self.widths * (1 - lived)
        matrix = (np.eye(strategies)[:, :, None] * slopes[:, 1 : horizons + 1]).reshape(strategies, -1)
        null = None if self.reference is None else 0
        return linear(np.arange(record.raw.size), self._compared(matrix), self._compared(slopes[:, 0]), null=null)

    def table(self, record: Record) -> pd.DataFrame:
        table, timed = self.summary(record).table(record), self._timed(record)
        if record.lived_covariance is None:
            return table
        survival = record.inference.values.reshape(record.raw.shape)[:, :timed]
        falls = -np.diff(np.nan_to_num(survival), axis=1, prepend=1) * self.widths[:timed]
        slopes = self._compared(np.eye(len(falls)))[:, :, None] * falls  # in the part lived
        variance = np.einsum("kaj,jab,kbj->k", slopes, record.lived_covariance[:timed], slopes)
        return _widened(table, variance.clip(0), record.level)


def _rule(record: Record, time: int) -> str:
    if record.lived is None:
        return "events at their interval's end"
    return "events at their own times" + ("" if time in record.horizons else ", but in the last interval at its end")


def mean_survival(
    record: Record, time: int | None = None, reference: str | None = None, unit: str | None = None
) -> pd.DataFrame:
    time = record.horizons[-1] if time is None else whole_number(time, "time (in intervals)", 1, len(record.flow))
    if record.measure != "survival" or not set(range(1, time)) <= set(record.horizons):
        raise InputError(f"rmst needs survival at every time before {time}. Estimate it with horizons left out.")
    (widths, words), names = _widths(record, unit), list(record.estimands)
    own = None if reference is None else int(record.columns(reference)[0]) // len(record.horizons)
    area = _Area(widths[:time], own)
    if record.imputations:  # each has its own times of events
        table = area.summary(record).pooled(record, [area.table(each) for each in record.imputations])
    else:
        table = area.table(record)
    table = table.assign(unit=words, rule=_rule(record, time))
    if note := competing_note(record):
        table["note"] = note
    table = labelled(record, {"intervention": names, "time": time}, table)
    return table[table["intervention"] != reference].reset_index(drop=True)
