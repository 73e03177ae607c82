"""Find follow-up times whose own names do not show it: by the status that goes with each, or by their values."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._data.time.clock import on_calendar
from .._data.values.columns import loose
from .facts import as_flag, as_times, correlation, count_values

_MOST_ROWS, _MOST_COLUMNS = 5000, 60
_MANY_VALUES, _ENOUGH = 10, 10
_STATUS = r"(?:d|delta|status_?|event_?)(\w+)|(\w+?)(?:_?(?:stat|status|event|cens)|_s)"


def bounded_by(values: pd.Series, end: pd.Series) -> bool:
    """Whether values hardly ever pass the end of follow-up, though by chance many would."""
    both, ends = values.notna() & end.notna(), np.sort(end.dropna())
    expected = np.searchsorted(ends, values[both]).sum() / max(len(ends), 1)
    return bool(expected >= _ENOUGH and (values > end)[both].sum() <= expected / _ENOUGH)


def _named_pairs(times: dict[str, pd.Series], flags: dict[str, pd.Series]) -> Iterator[tuple[str, str]]:
    """As "srv" and "srvstat", "rel" and "rel.s", or "t1" and "d1"."""
    by_name = {loose(name): name for name in times}
    for status, flag in flags.items():
        if not (match := re.fullmatch(_STATUS, loose(status))):
            continue
        forms = ("t{}", "time{}", "time_{}") if match[1] else ("{}", "{}time", "{}_time")
        for time in filter(None, (by_name.get(form.format(match[1] or match[2])) for form in forms)):
            low, high = (times[time].groupby(flag).agg(side) for side in ("min", "max"))
            if low.max() <= high.min():  # so the status is not the number cut into classes
                yield time, status


def _stops_at(values: pd.Series, end: pd.Series, flags: dict[str, pd.Series]) -> bool:
    """Whether it is the time of something that ends follow-up, or that holds the end for those who never had it."""
    tied = (values == end) & (end > 0)
    by_chance = (values.value_counts() * end.value_counts(normalize=True)).sum()
    if tied.sum() < max(_ENOUGH, 3 * by_chance) or not bounded_by(values, end):
        return False
    if tied[values.notna()].all():
        return bool(values.isna().mean() > 0.05)
    starts_early = values.min() < end.median() / 4  # a weight and the highest weight tie too, but far from 0
    return starts_early and any(correlation(flag, tied) > 0.7 for flag in flags.values())


def find_times(table: pd.DataFrame) -> dict[str, str | None]:
    """Each such column, with its status if the names show one."""
    table = table.iloc[:: len(table) // _MOST_ROWS + 1]
    counts = {name: count_values(table[name]) for name in table}
    flags = {name: table[name] for name in table if 2 <= counts[name] <= 3}
    numbers = {n: as_times(table[n]) for n in table if counts[n] > _MANY_VALUES and not on_calendar(table[n])}
    times = {name: values for name, values in numbers.items() if values.min() >= 0}
    binary = {name: pd.Series(flag, table.index) for name in flags if (flag := as_flag(table[name])) is not None}
    found: dict[str, str | None] = {}
    few = list(times)[:_MOST_COLUMNS]
    for end in (name for name in few if times[name].notna().all()):
        for name in few:
            if name != end and (times[name] == times[end]).any() and _stops_at(times[name], times[end], binary):
                found |= {name: None, end: None}
    return found | dict(_named_pairs(times, flags))
