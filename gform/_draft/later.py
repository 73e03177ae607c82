"""Tell which of a person's values were learned after baseline. As covariates they would give away the outcome."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.checks.misreadings import tell_the_time
from .._data.time.clock import on_calendar
from .facts import (
    as_flag,
    as_times,
    correlation,
    count_values,
    is_blank,
    is_moment,
    is_mostly_dates,
    numbered_series,
    signed_correlation,
)
from .names import suggests
from .timed import bounded_by

_ALIKE = 0.7
_MOST_PEOPLE = 50_000  # that are read to judge a column
_FIRST_YEAR = 1880  # a start below this is an age or a delay, not a year or a count of days
_BEYOND_CHANCE = 20  # people whom chance would give a combination that nobody has


@dataclass(frozen=True)
class FollowUp:
    """All is by person."""

    table: pd.DataFrame  # the columns that do not change within a person
    end: pd.Series  # since baseline; NaN if it is not known yet
    origin: pd.Series | float  # of dates
    event: Array | None
    possible_events: Mapping[str, Array] = field(default_factory=dict)  # if the event is not known yet
    timed: Mapping[str, str | None] = field(default_factory=dict)  # times that their names do not show, with statuses
    numbered: bool = False  # the origin is a number, such as a decimal year or an age

    @cached_property
    def _series(self) -> list[list[str]]:
        return list(numbered_series(self.table).values())

    def times(self, name: str) -> pd.Series:
        column = self.table[name]
        times = as_times(column)
        dated = on_calendar(column) or (self.numbered and times.max() > np.min(self.origin))
        return times - (self.origin if dated else 0)

    def is_on_the_clock(self, name: str) -> bool:
        """Whether numbers lie where dates during follow-up would, if the start and the end are numbers for dates."""
        if not (self.numbered and np.min(self.origin) >= _FIRST_YEAR):
            return False
        times = (as_times(self.table[name]) - self.origin).dropna()
        return bool((times >= 0).mean() > 0.9 and (times <= self.end[times.index]).mean() > 0.1)

    def holds_times(self, name: str) -> bool:
        if is_moment(name, self.table[name]) or name in self.timed:
            return True
        if count_values(self.table[name]) <= 10:
            return False
        times = self.times(name)
        bounded = (times.dropna() > 0).mean() > 0.5 and bounded_by(times.where(times > 0), self.end)
        return bool(bounded) or self.is_on_the_clock(name)

    @cached_property
    def _telling(self) -> dict[str, str | None]:
        """Those from which the follow-up time can be read: everyone's, or that of the people with the event."""
        numbers = {name: as_times(self.table[name]) for name in self.table if count_values(self.table[name]) > 10}
        known, found = self.end.notna().to_numpy(), dict[str, str | None]()
        for among in [known] if self.event is None else [known, known & self.event]:
            whole = {name: values[among].to_numpy() for name, values in numbers.items() if values[among].notna().all()}
            found |= tell_the_time(whole, self.end[among].to_numpy())
        return found

    def falls_inside(self, name: str) -> bool:
        """Whether a column holds times during follow-up."""
        times = self.times(name).dropna()
        known = self.end[times.index].notna()
        inside = (times <= self.end[times.index] * 1.001) | ~known
        # A clotting time is shorter than follow-up too, but on another scale, and nearly everyone has one.
        measured = len(times) > 0.9 * len(self.table) and times.max() < 0.02 * self.end.max()
        return not measured and (times > 0).any() and inside.mean() >= 0.95 and (times >= 0).mean() >= 0.5

    @cached_property
    def happenings(self) -> dict[str, Array]:
        """For each column of times during follow-up, whom it happened to."""
        moments = [name for name in self.table if self.holds_times(name) and self.falls_inside(name)]
        return {
            name: (times.notna() if times.isna().any() else times < self.end).to_numpy()
            for name, times in zip(moments, map(self.times, moments), strict=True)
            if self.end.notna().any() or times.isna().any()
        }

    def time_behind(self, name: str) -> list[str]:
        """The columns that say when the thing happened that a 0/1 column records."""
        if own := [time for time, status in self.timed.items() if status == name and time in self.table]:
            return own
        flag = as_flag(self.table[name]) if name in self.table else None
        return [] if flag is None else [t for t, had in self.happenings.items() if correlation(flag, had) > _ALIKE]

    def _as_a_time(self, name: str) -> str | None:
        column = self.table[name]
        if is_mostly_dates(column):
            return "dates"
        if other := self._telling.get(name):
            return f"less {other!r}, it is the follow-up time"
        if not is_moment(name, column):
            if self.holds_times(name):
                return "a time during follow-up"
            measured = count_values(column) > 10 and correlation(as_times(column), self.end) > 0.9
            return "it rises and falls with the follow-up time" if measured or name in self._telling else None
        if self.end.isna().all():
            return None if suggests(name, "known at baseline") else "it may be a time during follow-up"
        times, early = self.times(name), suggests(name, "known at baseline")
        related = signed_correlation(times, self.end) > (0.7 if early else 0.3)
        within = self.falls_inside(name) and (is_blank(column).mean() > 0.1 or not early)
        return "a time during follow-up" if related or within or suggests(name, "end") else None

    @cached_property
    def _sample(self) -> Self:
        """A fixed random one, since a table's order may repeat with any period."""
        if len(self.table) <= _MOST_PEOPLE:
            return self
        kept = np.sort(np.random.default_rng(0).choice(len(self.table), _MOST_PEOPLE, replace=False))
        return replace(
            self,
            table=self.table.iloc[kept],
            end=self.end.iloc[kept],
            origin=self.origin.iloc[kept] if isinstance(self.origin, pd.Series) else self.origin,
            event=None if self.event is None else self.event[kept],
            possible_events={name: had[kept] for name, had in self.possible_events.items()},
        )

    def reason(self, name: str) -> str | None:
        """Why a column cannot be a baseline covariate."""
        return self._sample._reason(name)

    def _reason(self, name: str) -> str | None:
        if why := self._as_a_time(name):
            return why
        column = self.table[name]
        if times := [time for time, status in self.timed.items() if status == name]:
            return f"it goes with the time {times[0]!r}, after baseline"
        two_values = pd.factorize(column)[0] if count_values(column) == 2 else None
        endings = dict(self.possible_events) if self.event is None else {"the event": self.event}
        for what, had in (self.happenings | endings).items():
            had, what = np.asarray(had, dtype=float), what if what == "the event" else repr(what)
            if correlation(~is_blank(column), had) > _ALIKE - 0.1:
                return f"it is filled in only with {what}, after baseline"
            if two_values is not None and correlation(np.where(two_values < 0, np.nan, two_values), had) > _ALIKE:
                return f"it says much the same as {what}, after baseline"
        marked = np.zeros(len(column), bool) if (flag := as_flag(column)) is None else flag == 1
        for time, had in self.happenings.items():
            if not marked[~had].any() and marked.sum() * np.mean(~had) >= _BEYOND_CHANCE:
                return f"it is 1 only with {time!r}, after baseline"
        if self.event is not None and 2 < count_values(column) <= 10 and len(column) >= 20:
            purity = pd.Series(self.event).groupby(pd.factorize(column)[0]).mean()
            if len(np.unique(self.event)) > 1 and purity.isin([0, 1]).all():
                return "it gives away the event"
        later_year = any(name in run[1:] and re.search(r"[5-9]\d$|20\d\d$", run[0]) for run in self._series)
        by_name = suggests(name, "happens later") or suggests(name, "event")
        if later_year or (by_name and not suggests(name, "known at baseline")):
            return "by its name, it is learned after baseline"
        return None
