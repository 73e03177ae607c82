"""Read columns of numbers, durations or dates as time since each person's baseline."""

import numpy as np
import pandas as pd
from pandas.api import types

from superfit import InputError
from superfit.engine import Array

from ..values.columns import Where, codes_of, read_number
from ..values.people import Records
from .axis import unit_of
from .dates import days, holds_dates, read_dates


def holds_durations(column: pd.Series) -> bool:
    return types.infer_dtype(column, skipna=True) in ("timedelta64", "timedelta") or column.dtype.kind == "m"


def holds_periods(column: pd.Series) -> bool:
    return types.infer_dtype(column, skipna=True) == "period"


def on_calendar(column: pd.Series) -> bool:
    return holds_periods(column) or (not holds_durations(column) and holds_dates(column))


def read_times(column: pd.Series, name: str, where: Where, day_first: bool | None) -> Array:
    """Numbers as they are; durations and dates in days."""
    if holds_durations(column):
        return (pd.to_timedelta(column) / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)
    if holds_periods(column):
        return days(pd.Series(pd.PeriodIndex(column).to_timestamp()))
    if holds_dates(column):
        return days(read_dates(column, name, day_first))
    return read_number(column, name, where)


class Clock:
    """All its columns are of the kind of the column `like`: dates, or not."""

    def __init__(self, records: Records, like: str, role: str, day_first: bool | None) -> None:
        self.records, self.like, self.day_first = records, like, day_first
        column = records.column(like, role)
        self.dated = on_calendar(column)
        self.unit = "days" if self.dated or holds_durations(column) else unit_of(like)
        self.origin = np.zeros(len(records.person))

    def read(self, name: str, role: str) -> Array:
        column = self.records.column(name, role)
        if (codes_of(column) < 0).all():
            return np.full(len(column), np.nan)
        if on_calendar(column) != self.dated:
            dates, other = (self.like, name) if self.dated else (name, self.like)
            raise InputError(f"Column {dates!r} holds dates, and {other!r} no dates. Give days, or dates, throughout.")
        unit = "days" if self.dated or holds_durations(column) else unit_of(name)
        if unit and self.unit and unit != self.unit and holds_durations(column):
            raise InputError(f"Column {name!r} holds durations, but {self.like!r} {self.unit}. Use one unit.")
        return read_times(column, name, self.records.where, self.day_first) - self.origin

    def required(self, name: str, role: str) -> Array:
        values = self.read(name, role)
        self.records.refuse(~np.isfinite(values), f"Column {name!r} is missing", f"Everyone needs its {role} time.")
        return values

    def per_person(self, name: str, role: str) -> Array:
        """A time that each person has once, on all their rows."""
        fix = f"A person has one {role} time."
        values = self.records.constant(pd.Series(self.read(name, role)), name, fix).to_numpy()[self.records.person]
        self.records.refuse(~np.isfinite(values), f"Column {name!r} is missing", f"Everyone needs its {role} time.")
        return values

    def start_at(self, origin: str | None, role: str) -> None:
        """Count from the column `origin`; or from each person's first row, if it is `like` or if these are dates."""
        if origin == self.like or (origin is None and self.dated):
            self.origin = self.records.earliest(self.required(self.like, role))
        elif origin is not None:
            self.origin = self.per_person(origin, role)

    def roughly_since(self, origin: str | None) -> Array:
        """The column `like` as `start_at` would count it, with NaN in place of an error."""
        times = self.read(self.like, self.like)
        if origin is None and not self.dated:
            return times - max(np.nanmin(times, initial=np.inf), 0)
        return times - self.records.earliest(times if origin is None else self.read(origin, origin))
