"""Tell which of a person's values were learned after baseline. As covariates they would give away the outcome."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.clock import on_calendar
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

_ALIKE = 0.7


@dataclass(frozen=True)
class FollowUp:
    """All is by person."""

    table: pd.DataFrame  # the columns that do not change within a person
    end: pd.Series  # since baseline; NaN if it is not known yet
    origin: pd.Series | float  # of dates
    event: Array | None

    @cached_property
    def _series(self) -> list[list[str]]:
        return list(numbered_series(self.table).values())

    def times(self, name: str) -> pd.Series:
        column = self.table[name]
        return as_times(column) - (self.origin if on_calendar(column) else 0)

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
        moments = [name for name in self.table if is_moment(name, self.table[name]) and self.falls_inside(name)]
        return {
            name: (times.notna() if times.isna().any() else times < self.end).to_numpy()
            for name, times in zip(moments, map(self.times, moments), strict=True)
            if self.end.notna().any() or times.isna().any()
        }

    def time_behind(self, name: str) -> list[str]:
        """The columns that say when the thing happened that a 0/1 column records."""
        flag = as_flag(self.table[name]) if name in self.table else None
        return [] if flag is None else [t for t, had in self.happenings.items() if correlation(flag, had) > _ALIKE]

    def _as_a_time(self, name: str) -> str | None:
        column = self.table[name]
        if is_mostly_dates(column):
            return "dates"
        if not is_moment(name, column):
            measured = count_values(column) > 10 and correlation(as_times(column), self.end) > 0.9
            return "it rises and falls with the follow-up time" if measured else None
        if self.end.isna().all():
            return None if suggests(name, "known at baseline") else "it may be a time during follow-up"
        times, early = self.times(name), suggests(name, "known at baseline")
        related = signed_correlation(times, self.end) > (0.7 if early else 0.3)
        within = self.falls_inside(name) and (is_blank(column).mean() > 0.1 or not early)
        return "a time during follow-up" if related or within or suggests(name, "end") else None

    def reason(self, name: str) -> str | None:
        """Why a column cannot be a baseline covariate."""
        if why := self._as_a_time(name):
            return why
        column = self.table[name]
        two_values = pd.factorize(column)[0] if count_values(column) == 2 else None
        for what, had in (self.happenings | ({} if self.event is None else {"the event": self.event})).items():
            had, what = np.asarray(had, dtype=float), what if what == "the event" else repr(what)
            if correlation(~is_blank(column), had) > _ALIKE - 0.1:
                return f"it is filled in only with {what}, after baseline"
            if two_values is not None and correlation(np.where(two_values < 0, np.nan, two_values), had) > _ALIKE:
                return f"it says much the same as {what}, after baseline"
        if self.event is not None and 2 < count_values(column) <= 10 and len(column) >= 20:
            purity = pd.Series(self.event).groupby(pd.factorize(column)[0]).mean()
            if len(np.unique(self.event)) > 1 and purity.isin([0, 1]).all():
                return "it gives away the event"
        later_year = any(name in run[1:] and re.search(r"[5-9]\d$|20\d\d$", run[0]) for run in self._series)
        if later_year or (suggests(name, "happens later") and not suggests(name, "known at baseline")):
            return "by its name, it is learned after baseline"
        return None
