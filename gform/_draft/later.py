"""Tell which of a person's values were learned after baseline. As covariates they would give away the outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.checks.misreadings import tell_the_time
from .._data.time.clock import on_calendar
from .facts import as_flag, as_times, correlation, count_values, is_blank
from .rules import is_moment, suggests, why
from .timed import bounded_by

_ALIKE = 0.7
_MOST_PEOPLE = 50_000  # that are read to judge a column
_FIRST_YEAR = 1880  # a start below this is an age or a delay, not a year or a count of days
_BEYOND_CHANCE = 20  # people whom chance would give a combination that nobody has


@dataclass(frozen=True)
class FollowUp:
    """What the rules judge a column against. All is by person, or for time-varying columns by row."""

    table: pd.DataFrame
    end: pd.Series  # since baseline; NaN if it is not known yet
    origin: pd.Series | float = 0.0  # of dates
    event: Array | None = None
    possible_events: Mapping[str, Array] = field(default_factory=dict)  # if the event is not known yet
    timed: Mapping[str, str | None] = field(default_factory=dict)  # times that their names do not show, with statuses
    numbered: bool = False  # the origin is a number, such as a decimal year or an age
    clocks: tuple[pd.Series, ...] = ()  # each row's times, and its number within the person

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
    def telling(self) -> dict[str, str | None]:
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
        if (own := self.own_time(name)) and own in self.table:
            return [own]
        flag = as_flag(self.table[name]) if name in self.table else None
        return [] if flag is None else [t for t, had in self.happenings.items() if correlation(flag, had) > _ALIKE]

    def own_time(self, name: str) -> str | None:
        return next((time for time, status in self.timed.items() if status == name), None)

    def is_later_time(self, name: str) -> bool:
        if not is_moment(name, self.table[name]):
            return self.holds_times(name)
        early = suggests(name, "known at baseline")
        if self.end.isna().all():
            return not early
        related = correlation(self.times(name), self.end, signed=True) > (0.7 if early else 0.3)
        within = self.falls_inside(name) and (is_blank(self.table[name]).mean() > 0.1 or not early)
        return bool(related or within or suggests(name, "end"))

    def tracks_the_end(self, name: str) -> bool:
        column = self.table[name]
        return name in self.telling or (count_values(column) > 10 and correlation(as_times(column), self.end) > 0.9)

    def goes_with(self, values: Array | pd.Series, least: float = _ALIKE) -> str | None:
        """The event, or something else that happens during follow-up, with which the values are correlated."""
        others = ({} if self.clocks else self.happenings) | dict(self.possible_events if self.event is None else {})
        happened = {f"{name!r}, after baseline": had for name, had in others.items()}
        happened |= {} if self.event is None else {"the event": self.event}
        return next((what for what, had in happened.items() if correlation(values, had) > least), None)

    def only_with(self, name: str) -> str | None:
        """A time during follow-up without which a 0/1 column is never 1."""
        marked = np.zeros(len(self.table), bool) if (flag := as_flag(self.table[name])) is None else flag == 1
        telling = {time: had for time, had in self.happenings.items() if marked.sum() * np.mean(~had) >= _BEYOND_CHANCE}
        return next((time for time, had in telling.items() if not marked[~had].any()), None)

    def counts_time(self, name: str) -> bool:
        column = self.table[name]
        measured = not on_calendar(column) and count_values(column) > 2
        return measured and any(correlation(as_times(column), clock) > 0.999 for clock in self.clocks)

    @cached_property
    def _sample(self) -> Self:
        """A fixed random one, since a table's order may repeat with any period."""
        if len(self.table) <= _MOST_PEOPLE:
            return self
        kept = np.sort(np.random.default_rng(0).choice(len(self.table), _MOST_PEOPLE, replace=False))
        origin = self.origin.iloc[kept] if isinstance(self.origin, pd.Series) else self.origin
        fewer = replace(self, table=self.table.iloc[kept], end=self.end.iloc[kept], origin=origin)
        possible = {name: had[kept] for name, had in self.possible_events.items()}
        return replace(fewer, event=None if self.event is None else self.event[kept], possible_events=possible)

    def reason(self, name: str) -> str | None:
        """Why a column cannot be a baseline covariate."""
        return why("later", self._sample, name)
