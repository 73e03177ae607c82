"""Read columns of numbers, durations or dates as time since each person's baseline."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from superfit import InputError
from superfit.engine import Array

from ..._language.syntax import quote
from ..._log import Log
from ..layout import Layout
from ..values.columns import Where, codes_of, find, read_number
from ..values.people import Records
from .dates import days, holds_dates, read_dates
from .units import DAYS_IN, Trust, Unit, named_unit, spelt_unit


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


def unit_in(records: Records, name: str, layout: Layout) -> Unit | None:
    """The unit in which `read_times` gives a column."""
    column = records.column(name)
    if holds_durations(column) or on_calendar(column):
        return Unit("days", "by its type", Trust.CERTAIN)
    return layout.units.get(find(records.table, name, name)) or named_unit(name)


def unit_label(unit: Unit | None, name: str, layout: Layout) -> str:
    """The unit that results show, and that default intervals are round in."""
    least = Trust.STATED if layout.rules.strict_records else Trust.CERTAIN
    return unit.name if unit is not None and unit.trust >= least else spelt_unit(name)


class _Column(NamedTuple):
    name: str
    unit: Unit
    largest: float

    def __str__(self) -> str:
        return f"{self.name!r} is in {self.unit.name} {self.unit.source}"


def _sizes_bear_out(one: _Column, other: _Column) -> bool:
    """Whether two columns reach more nearly the same time in their own units than they do in one."""
    if not (one.largest and other.largest):
        return False
    ratio = one.largest / other.largest
    return bool(abs(np.log(ratio * DAYS_IN[one.unit.name] / DAYS_IN[other.unit.name])) < abs(np.log(ratio)))


class Clock:
    """All its columns are of the kind of the column `like`, dates or not, and come in its unit."""

    def __init__(self, records: Records, like: str, role: str, layout: Layout, log: Log) -> None:
        self.records, self.like, self.layout, self.log = records, like, layout, log
        self.dated = on_calendar(records.column(like, role))
        self._own = unit_in(records, like, layout)
        self.unit = unit_label(self._own, like, layout)
        self.origin = np.zeros(len(records.person))
        self.start: str | None = None  # the column of the origin
        self._seen: dict[str, _Column] = {}
        self._factors: dict[str, float] = {}

    def factor(self, name: str) -> float:
        """What a column that has been read was multiplied by."""
        return self._factors.get(name, 1.0)

    def _object(self, new: _Column, old: _Column) -> None:
        """To two units of which one is not certain. Converting by a name that is out of date would be as wrong."""
        problem = f"Column {new}, but {old}."
        fix = "Convert one to the other's unit, under a new name. If they are in one unit already, rename one."
        hinted = [column for column in (new, old) if column.unit.trust is Trust.HINTED]
        if not hinted or (all(c.unit == named_unit(c.name) for c in hinted) and _sizes_bear_out(new, old)):
            self.layout.refuse(f"{problem} {fix}", self.log)
        else:
            self.log.warn(f"{problem} They are read as if in one unit. {fix}")

    def _reconcile(self, name: str, values: Array) -> None:
        """Convert a column to the unit of `like` if both units are certain, and let no other two pass in silence."""
        if self.dated or name in self._seen or name in self._factors:
            return
        if (unit := unit_in(self.records, name, self.layout)) is None:
            return
        if self._own and self._own.name != unit.name and self._own.trust is unit.trust is Trust.CERTAIN:
            self._factors[name] = DAYS_IN[unit.name] / DAYS_IN[self._own.name]
            self.log.note(f"{name!r} is converted from {unit.name} to {self._own.name}, the unit of {self.like!r}.")
            return
        if name != self.like and self._own:
            self.read(self.like, self.like)
        new = _Column(name, unit, float(np.abs(values[np.isfinite(values)]).max(initial=0)))
        others = [old for old in self._seen.values() if old.unit.name != unit.name]
        self._seen[name] = new
        if others:
            self._object(new, max(others, key=lambda old: old.unit.trust))

    def read(self, name: str, role: str) -> Array:
        column = self.records.column(name, role)
        if (codes_of(column) < 0).all():
            return np.full(len(column), np.nan)
        if on_calendar(column) != self.dated:
            dates, other = (self.like, name) if self.dated else (name, self.like)
            raise InputError(f"Column {dates!r} holds dates, and {other!r} no dates. Give days, or dates, throughout.")
        values = read_times(column, name, self.records.where, self.layout.coding.day_first)
        self._reconcile(name, values)
        return values * self.factor(name) - self.origin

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
        self.start = origin
        if origin == self.like or (origin is None and self.dated):
            self.origin = self.records.earliest(self.required(self.like, role))
        elif origin is not None:
            self.origin = self.per_person(origin, role)

    def fix_for_early(self, end: str) -> str:
        """What to do about ends before baseline."""
        rule = f"{quote(end)} >= {quote(self.start) if self.start else 0}"
        return f"Correct it, or leave them out: eligible={rule!r}."

    def roughly_since(self, origin: str | None, name: str | None = None) -> Array:
        """The column `name`, or else `like`, as `start_at` would count it, with NaN in place of an error."""
        own = self.read(self.like, self.like)
        times = own if name is None else self.read(name, name)
        if origin is None and not self.dated:
            return times - max(np.nanmin(own, initial=np.inf), 0)
        return times - self.records.earliest(own if origin is None else self.read(origin, origin))
