"""Expand one row a person, with the days or dates of events, into long form."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, real_number, some, whole_number

from .. import _limits
from .columns import find, get, name_list, read_binary, read_number
from .dates import days, holds_dates, read_dates
from .wide import free_name


def _statuses(given: Any, role: str) -> dict[str, str]:
    """Status names and their columns: "gvhd_day" gives the status "gvhd"."""
    if isinstance(given, Mapping):
        return dict(given)
    columns = name_list(given, role)
    stems = [re.sub(r"(?i)(?<=.)[\s._]+(days?|date|dt|time)$", "", str(column)) for column in columns]
    return dict(zip(stems if len(set(stems)) == len(stems) else columns, columns, strict=True))


class _Clock:
    """Reads columns as time since each person's start."""

    def __init__(self, table: pd.DataFrame, ids: Array, start: str | None, day_first: bool | None) -> None:
        self.table, self.ids, self.day_first = table, ids, day_first
        self.dated = start is not None and holds_dates(get(table, start, "start"))
        self.origin: Any = 0.0
        if start is not None:
            self.origin = self.required(start, "start")

    def where(self, marked: Array) -> str:
        return f"for id {some(self.ids[marked])}"

    def read(self, name: str, role: str) -> Array:
        column = get(self.table, name, role)
        if column.notna().any() and holds_dates(column) != self.dated:
            fix = "Give days, or dates, throughout." if self.dated else "Give start, the column of entry dates."
            raise InputError(f"Column {name!r} holds {'no ' * self.dated}dates. {fix}")
        values = days(read_dates(column, name, self.day_first)) if self.dated else read_number(column, name, self.where)
        return values - self.origin

    def required(self, name: str, role: str) -> Array:
        values = self.read(name, role)
        if (missing := ~np.isfinite(values)).any():
            raise InputError(f"Column {name!r} is missing {self.where(missing)}. Everyone needs its {role} time.")
        return values


def events_to_long(
    table: pd.DataFrame, fixed: dict[str, Any], ends: dict[str, Any], baseline: list[str], treatment: Any,
    time_varying: Any, start: str | None, end: str, width: Any, intervals: Any, positive: Any, day_first: bool | None,
) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:  # fmt: skip
    """The long table, the arguments of `Cohort.from_long` that name its columns, and notes."""
    width = real_number(width, "width", 1e-9)
    treated, covariates = _statuses(treatment, "treatment"), _statuses(time_varying, "time_varying")
    if len(treated) != 1:
        raise InputError("treatment must be one column: the day or date on which treatment started.")
    single = [*(name for role, name in fixed.items() if role != "cluster" or name != fixed.get("id")), *baseline]
    used = [*single, *ends.values(), *covariates.values(), *treated.values(), end, *([start] if start else [])]
    for names, keys in (
        (used, [find(table, name, "a column") for name in used]),
        2 * ([*single, *covariates, *treated, *ends.values()],),
    ):
        if (twice := pd.Index(keys).duplicated()).any():
            raise InputError(f"Column {names[twice.argmax()]!r} has two roles. Give each its own column and name.")
    ids = get(table, fixed["id"], "id") if "id" in fixed else pd.Series(np.arange(1, len(table) + 1))
    if ids.dropna().duplicated().any():
        raise InputError(f"from_events needs one row a person, but id {some(ids[ids.duplicated()].unique())} repeats.")
    clock = _Clock(table, ids.to_numpy(), start, day_first)
    last = (clock.required(end, "end") / width).round(9)
    if (last < 0).any():
        raise InputError(f"Column {end!r} is before the start of follow-up {clock.where(last < 0)}. Correct it.")
    flags = {}
    for name in ends.values():
        flags[name] = read_binary(get(table, name, name), name, positive.pop(name, None), clock.where)
        if (missing := np.isnan(flags[name])).any():
            raise InputError(f"Column {name!r} is missing {clock.where(missing)}. Say whether follow-up ended with it.")
    ended = np.any(list(flags.values()), axis=0)

    most = max(np.ceil(last.max()), 1.0)
    count = most if intervals is None else whole_number(intervals, "intervals")
    _limits.within(count, _limits.INTERVALS, "intervals", "Use a larger width, or set intervals.")
    if count > most:
        raise InputError(f"intervals={count}, but the longest follow-up covers {most:g} of width {width:g}. Lower it.")
    final = np.where(ended, np.maximum(np.ceil(last) - 1, 0), np.floor(last))
    lengths = np.minimum(final + 1, count).astype(np.int64)
    _limits.within(lengths.sum(), _limits.ROWS, "rows after expansion", "Use a larger width, or set intervals.")
    person = np.repeat(np.arange(len(table)), lengths)
    interval = np.arange(len(person)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    is_final = interval == final[person]

    data = {name: get(table, name, name).take(person).reset_index(drop=True) for name in single}
    notes = [f"Each interval is {width:g} {'days' if clock.dated else f'units of {end!r}'} long."]
    for status, name in (covariates | treated).items():
        when = (clock.read(name, status) / width).round(9)
        if len(table) > 2 and np.isin(when * width, (0, 1)).all() and len(np.unique(when)) == 2:
            raise InputError(f"Column {name!r} looks like a 0/1 status. It must be the day it began, empty if never.")
        if (late := when > last).any():
            notes.append(f"{name!r} is after the end of follow-up {clock.where(late)}, so it never applies.")
        data[status] = (when[person] <= interval).astype(int)
    data |= {name: (is_final & (flag[person] == 1)).astype(int) for name, flag in flags.items()}
    roles = {**fixed, **ends, "treatment": next(iter(treated))}
    for role, values in (("time", interval), ("censored", (is_final & ~ended[person]).astype(int)), ("id", person + 1)):
        if role not in roles:
            roles[role] = free_name(role, data)
            data[roles[role]] = values
    return pd.DataFrame(data), {**roles, "baseline": baseline, "time_varying": list(covariates)}, notes
