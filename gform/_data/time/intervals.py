"""From a column of times that everyone shares to interval numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array

from ... import _limits
from ..._log import Log
from ..layout import Layout
from ..values.people import Records
from .axis import Axis, listed
from .breaks import checked_breaks
from .clock import holds_durations, holds_periods, read_times, unit_in, unit_label
from .dates import days, holds_dates, read_dates

_SLACK = 0.02  # of an interval: times such as 0.083, 0.167, 0.25 are rounded
_PERIODS = {"Y": "years", "A": "years", "Q": "quarters", "M": "months", "W": "weeks", "D": "days", "h": "hours"}


def _is_even(elapsed: Array) -> bool:
    return len(np.unique(np.diff(np.unique(elapsed.round(9))).round(6))) <= 1


def _elapsed_dates(dates: pd.Series, records: Records) -> tuple[Array, str]:
    """Time since each person's first date: in calendar months if the dates keep to one day of the month."""
    months = (12 * dates.dt.year + dates.dt.month).to_numpy(dtype=float)
    months = months - records.earliest(months)
    day = dates.dt.day.groupby(records.person).transform("max")
    monthly = (dates.dt.day == np.minimum(day, dates.dt.days_in_month)).all() and months.any()
    elapsed = days(dates) - records.earliest(days(dates))
    return (months, "months") if monthly and not _is_even(elapsed) else (elapsed, "days")


def _elapsed(records: Records, name: str, layout: Layout) -> tuple[Array, str, float | None]:
    """Time since baseline, its unit, and the column's value at baseline unless it is on a calendar."""
    column, day_first = records.column(name, "time"), layout.coding.day_first
    values = read_times(column, name, records.where, day_first)
    records.refuse(~np.isfinite(values), f"Column {name!r} is missing", "Every row needs its time.")
    if holds_periods(column):
        periods = pd.PeriodIndex(column)
        if unit := _PERIODS.get(periods.freqstr.split("-")[0].lstrip("0123456789").removesuffix("E")):
            return periods.asi8 - records.earliest(periods.asi8), unit, None
        return values - records.earliest(values), "days", None
    if not holds_durations(column) and holds_dates(column):
        return *_elapsed_dates(read_dates(column, name, day_first), records), None
    return values - values.min(), unit_label(unit_in(records, name, layout), name, layout), float(values.min())


def _equal_steps(elapsed: Array) -> tuple[Array, float] | None:
    """The intervals and their width, if the times are all the multiples of one."""
    distinct = np.unique(elapsed.round(9))
    steps = np.rint(np.diff(distinct) / np.diff(distinct).min()) if len(distinct) > 1 else np.zeros(0)
    if (steps > 1).any():
        return None
    width = float(distinct[-1] / steps.sum()) if len(steps) else 1.0
    interval = np.rint(elapsed / width)
    return (interval.astype(np.int64), width) if (np.abs(elapsed / width - interval) <= _SLACK).all() else None


def _with_breaks(axis: Axis, given: Sequence[float], name: str) -> Axis:
    """The times may mark the intervals' starts or their ends, or only count them."""
    breaks, count = checked_breaks(given), len(axis.breaks) - 1
    times = axis.breaks[:-1] + axis.origin
    fits = len(breaks) > count and np.isfinite(breaks[count])
    marks = fits and any(np.allclose(times, breaks[first : first + count], atol=1e-3) for first in (0, 1))
    if not fits or not (marks or np.allclose(np.diff(times), 1)):
        raise InputError(
            f"breaks must give the {count + 1} boundaries of the intervals, and {name!r} their starts, their ends or "
            f"their numbers. It holds {listed(times)}, and breaks {listed(breaks)}."
        )
    return replace(
        axis, breaks=breaks[: count + 1], unit=axis.unit if marks else "", column=name if marks else "breaks"
    )


def number_intervals(
    records: Records, name: str, layout: Layout, breaks: Sequence[float] | None, log: Log
) -> tuple[Array, Axis]:
    """Each row's interval, from 0, and where the intervals lie."""
    elapsed, unit, origin = _elapsed(records, name, layout)
    since = "each person's first date" if origin is None else f"{name} {origin:g}"
    if equal := _equal_steps(elapsed):
        interval, width = equal
        axis = Axis(np.arange(interval.max() + 2) * width, unit, "" if width == 1 and not unit else name, origin or 0.0)
        steps = f"in steps of {f'{width:g} {unit}'.strip()}"
    else:
        times, interval = np.unique(elapsed.round(9), return_inverse=True)
        if len(times) > np.bincount(records.person).max() + 1:
            raise InputError(
                f"Column {name!r} is not evenly spaced, nor does everyone share its times: counted from {since}, it "
                f"holds {f'{listed(times)} {unit}'.strip()}. For visits at irregular times, use Cohort.from_visits."
            )
        axis = Axis(np.append(times, 2 * times[-1] - times[-2]), unit, name, origin or 0.0)
        steps = f"and end {f'{listed(axis.breaks[1:], 20)} {unit}'.strip()} after it"
        steps += " (the last is taken to be as long as the one before it, unless you give breaks)"
    _limits.within(interval.max() + 1, _limits.INTERVALS, "intervals", "Use wider intervals.")
    renumbered = origin is None or not axis.counts_intervals
    if breaks is not None:
        axis = _with_breaks(axis, breaks, name)
        steps = f"and end at {listed(axis.breaks[1:], 20)}"
    if renumbered:
        log.note(
            f"Intervals are numbered from 0 at {since}, {steps}; {name!r} in formulas, `at` and horizons use those "
            "numbers, and `elapsed` is the time since baseline."
        )
    return interval.astype(np.int64), replace(axis, renumbered=renumbered)
