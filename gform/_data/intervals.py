"""From a column of evenly spaced times or dates to interval numbers."""

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, some

from .. import _limits
from .columns import read_number
from .dates import days, holds_dates, read_dates

_SLACK = 0.02  # of an interval: times such as 0.083, 0.167, 0.25 are rounded


def _since_entry(values: Array, person: Array) -> Array:
    return values - pd.Series(values).groupby(person).transform("min").to_numpy()


def _elapsed_dates(dates: pd.Series, person: Array) -> tuple[Array, str]:
    """Time since each person's first date: in calendar months if the dates keep to one day of the month."""
    months = _since_entry((12 * dates.dt.year + dates.dt.month).to_numpy(dtype=float), person)
    day = dates.dt.day.groupby(person).transform("max")
    monthly = (dates.dt.day == np.minimum(day, dates.dt.days_in_month)).all() and months.any()
    elapsed = _since_entry(days(dates), person)
    return (months, "months") if monthly and not _is_even(elapsed) else (elapsed, "days")


def _width(elapsed: Array) -> float:
    distinct = np.unique(elapsed.round(9))
    if len(distinct) == 1:
        return 1.0
    step = np.diff(distinct).min()
    whole = np.rint(np.diff(distinct) / step).sum()
    return float(distinct[-1] / whole)


def _is_even(elapsed: Array) -> bool:
    return len(np.unique(np.diff(np.unique(elapsed.round(9))).round(6))) <= 1


def number_intervals(
    column: pd.Series, name: str, person: Array, ids: Array, day_first: bool | None
) -> tuple[Array, str | None]:
    """Each row's interval, from 0, and a note if that is not the time given."""

    def where(marked: Array) -> str:
        return f"for id {some(ids[pd.unique(person[marked])])}"

    dated = holds_dates(column)
    dates = read_dates(column, name, day_first) if dated else None
    values = read_number(column, name, where) if dates is None else days(dates)
    if (missing := ~np.isfinite(values)).any():
        raise InputError(f"Column {name!r} is missing {where(missing)}. Every row needs its time.")
    if dates is None:
        elapsed, unit, origin = values - values.min(), "", f"{name} {values.min():g}"
    else:
        (elapsed, unit), origin = _elapsed_dates(dates, person), "each person's first date"
    width = _width(elapsed)
    interval = np.rint(elapsed / width)
    uneven = np.abs(elapsed / width - interval) > _SLACK
    unused = len(np.unique(interval)) < (interval.max() + 1) / 2
    if uneven.any() or unused:
        raise InputError(
            f"Column {name!r} is not evenly spaced: counted from {origin}, it holds "
            f"{some((f'{value:g}' for value in np.unique(elapsed)), 8)} {unit}".rstrip()
            + ". Give one row an interval, or use Cohort.from_events."
        )
    _limits.within(interval.max() + 1, _limits.INTERVALS, "intervals", "Use wider intervals.")
    note = None
    if dated or values.min() != 0 or width != 1:
        note = (
            f"Intervals are numbered from 0 at {origin}, in steps of {f'{width:g} {unit}'.strip()}; "
            f"{name!r} in formulas, `at` and horizons use those numbers."
        )
    return interval.astype(np.int64), note
