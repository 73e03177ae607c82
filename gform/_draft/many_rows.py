"""Guesses for a table with several rows a person: intervals, spans or visits."""

import itertools

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.time.clock import on_calendar
from .._data.values.columns import codes_of
from .facts import as_flag, as_times, count_values, is_blank
from .guesser import Guesser
from .later import FollowUp
from .one_row import date_the_event, end_candidates, take_arm, take_end_and_event
from .rules import is_moment, named, suggests, why

_MOST_TIMES, _MOST_OTHERS = 8, 20  # columns to try in pairs


class ManyRows:
    def __init__(self, guesser: Guesser, ids: pd.Series) -> None:
        self.guesser, self.person = guesser, pd.Series(pd.factorize(ids, use_na_sentinel=False)[0])
        self.varying = [name for name in guesser.free if self._varies(guesser.free[name])]

    def _varies(self, column: pd.Series) -> bool:
        codes = pd.Series(codes_of(column))
        return bool(codes.where(codes >= 0).groupby(self.person).nunique().max() > 1)

    def _open(self, varying: bool) -> list[str]:
        return [name for name in self.guesser.open() if (name in self.varying) == varying]

    def _chain(self) -> tuple[str, str] | None:
        """Two columns of which the first, on each row, is the second on the row before."""
        table, varying = self.guesser.table, self._open(True)
        moments = [name for name in varying if is_moment(name, table[name])][:_MOST_TIMES]
        others = [name for name in varying if name not in moments and count_values(table[name]) > 2][:_MOST_OTHERS]
        times = {name: as_times(table[name]) for name in (*moments, *others)}
        for start, stop in itertools.permutations(times, 2):
            first, second = times[start], times[stop]
            if (start in moments or stop in moments) and (first < second).mean() > 0.9:
                order = np.lexsort((first, self.person))
                follows = (first.iloc[order] == second.iloc[order].shift())[self.person.iloc[order].diff() == 0]
                if follows.mean() > 0.9 and (second - first).nunique() > 2:
                    return start, stop
        return None

    def _spans(self) -> tuple[list[str], list[str]]:
        """Columns that can be the start and the stop: by their names, or because each span starts as the last stops."""
        starts, stops = (named(role, self._open(True)) for role in ("start", "stop"))
        if (starts or "start" in self.guesser.flags) and (stops or "stop" in self.guesser.flags):
            return starts, stops
        return ([chain[0]], [chain[1]]) if (chain := self._chain()) else (starts, stops)

    def shape(self) -> str:
        flags, (starts, stops) = self.guesser.flags, self._spans()
        ends = named("end", end_candidates(self.guesser, self._open(False)))
        event = self.guesser.flagged("event")
        marks_rows = event in self.varying if event else bool(named("event", self._open(True)))
        # Spans that carry a person's own end and status are visits, each at its start.
        spans = starts and stops and (marks_rows or not ends) and not {"time", "end", "outcome"} & flags.keys()
        if "stop" in flags or spans:
            return "spans"
        if "end" in flags or (ends and "outcome" not in flags and not (marks_rows and self._shares_times())):
            return "visits"
        return "long"

    def _time_candidates(self) -> list[str]:
        table = self.guesser.table
        pairs = {name: pd.DataFrame({"a": self.person, "b": codes_of(table[name])}) for name in self._open(True)}
        return [name for name, pair in pairs.items() if pair.duplicated().mean() < 0.02 and not (pair.b < 0).any()]

    def _shares_times(self) -> bool:
        times = named("time", self._time_candidates())
        return any(count_values(self.guesser.table[name]) <= self.person.value_counts().max() + 1 for name in times)

    def _take_time(self, exact: bool) -> pd.Series:
        candidates, table = self._time_candidates(), self.guesser.table
        by_name = sorted(named("time", candidates), key=lambda name: count_values(table[name]), reverse=exact)
        # With a follow-up time on each row, the rows are more likely a person's several outcomes, or both eyes.
        own_ends = [name for name in named("end", self._open(True)) if count_values(table[name]) > 20]
        # Visits share no times, so by their values any measurement could be one.
        unnamed = [] if own_ends or exact else candidates
        name = self.guesser.take("time", by_name[:1] or unnamed, candidates or self._open(True))
        if name is None and own_ends:
            self.guesser.guess.choices["time"] += f"; if {own_ends[0]} is the follow-up time, keep one row a person"
        return pd.Series(np.arange(len(table))) if name is None else as_times(table[name])

    def _follow_up(self, end: pd.Series, origin: pd.Series, event: Array | None) -> FollowUp:
        table = self.guesser.table
        steady = table[[name for name in table if name not in self.varying and name in self.guesser.free]]
        people = steady.groupby(self.person).first() if steady.shape[1] else pd.DataFrame(index=self.person.unique())
        first, had = origin.groupby(self.person).min(), None if event is None else self._ever(event)
        possible = {name: self._ever(marked) for name, marked in self.guesser.possible_events.items()}
        return FollowUp(people, end.groupby(self.person).max() - first, first, had, possible)

    def _ever(self, marked: Array) -> Array:
        return pd.Series(marked).groupby(self.person).max().to_numpy()

    def _take_treatment(self, time: pd.Series, number: pd.Series, follow_up: FollowUp) -> None:
        guesser = self.guesser
        changing = [name for name in guesser.coded(2) if name in self.varying and not suggests(name, "happens later")]
        candidates = named("treatment", guesser.open())
        candidates = [name for name in candidates if not is_moment(name, guesser.free[name])]
        candidates = [name for name in candidates if name in self.varying] or candidates
        if not candidates and len(self._open(True)) == 1:
            candidates = [name for name in changing if not (as_times(guesser.free[name]) == number).all()]
        chosen = guesser.flagged("treatment") or (candidates[0] if len(candidates) == 1 else None)
        if "arm" in guesser.flags or (chosen is not None and chosen not in self.varying):
            return take_arm(guesser, follow_up, candidates, [])
        if name := guesser.take("treatment", candidates, changing + [n for n in guesser.coded() if n not in changing]):
            guesser.treat(name, False)
            if guesser.guess.shape == "long" and (flag := as_flag(guesser.taken[name])) is not None:
                guesser.guess.keys["absorbing"] = self._ends_rows(flag, time)
        else:
            guesser.guess.choices["treatment"] += "; for one fixed at baseline, write arm in place of treatment"
        return None

    def _finish(self, times: list[pd.Series], follow_up: FollowUp, event: Array | None) -> None:
        guesser, number = self.guesser, times[0].groupby(self.person).rank(method="first")
        self._take_treatment(times[0], number, follow_up)
        guesser.baseline(follow_up)
        rows = FollowUp(guesser.table, times[-1], times[0], event, clocks=(*times, number))
        for name in self._open(True):
            if reason := why("of the row", rows, name):
                guesser.leave_out(name, reason)
        guesser.guess.keys["time_varying"] = list(guesser.covariates(self._open(True)))

    def _ends_rows(self, marked: Array, time: pd.Series) -> bool:
        """Whether nobody has an unmarked row after a marked one."""
        order = time.sort_values(kind="stable").index
        return not (pd.Series(marked * 1)[order].groupby(self.person).diff() < 0).any()

    def _check_polarity(self, role: str, time: pd.Series) -> None:
        """Some code 1 for "still followed", or for "still alive"."""
        name = self.guesser.guess.keys.get(role)
        if not isinstance(name, str) or not name or (flag := as_flag(self.guesser.taken[name])) is None:
            return
        if (flag == 0).any() and self._ends_rows(flag != 1, time) and not self._ends_rows(flag != 0, time):
            self.guesser.guess.keys[role] = {name: 0}
            self.guesser.guess.remarks[role] = "0 is the value that ends follow-up"

    def _seen_at_the_end(self, name: str, time: pd.Series) -> bool:
        """As gfoRmula's outcomes at the end of follow-up are: blank on all rows but the last."""
        blank = is_blank(self.guesser.free[name])
        return bool(blank[time < time.groupby(self.person).transform("max")].all()) and time[~blank].nunique() == 1

    def long(self) -> None:
        guesser, time = self.guesser, self._take_time(False)
        if name := guesser.take("censored", named("censored", guesser.coded(2))):
            if as_flag(guesser.taken[name]) is None and not guesser.taken[name].isin(["censored"]).any():
                guesser.read_status("censored", name)
            self._check_polarity("censored", time)
        by_name, event = named("event", guesser.open()), None
        at_the_end = [name for name in by_name if self._seen_at_the_end(name, time)]
        if "event" in guesser.flags or guesser.take("outcome", at_the_end) is None:
            changing = [name for name in guesser.coded() if name in self.varying]
            event = guesser.take_endings(named("event", changing), changing)
            self._check_polarity("event", time)
        self._finish([time], self._follow_up(time, time, event), event)

    def spans(self) -> None:
        guesser, (starts, stops) = self.guesser, self._spans()
        names = [guesser.take(role, among, self._open(True)) for role, among in (("start", starts), ("stop", stops))]
        start, stop = (as_times(guesser.table[name]) if name else self.person * np.nan for name in names)
        changing = [name for name in guesser.coded() if name in self.varying]
        event = guesser.take_endings(named("event", changing) or named("event", guesser.coded()), guesser.coded())
        self._finish([start, stop], self._follow_up(stop, start, event), event)

    def visits(self) -> None:
        guesser, (starts, stops) = self.guesser, self._spans()
        if len(starts) == len(stops) == 1:
            guesser.flags.setdefault("time", starts[0])
            for other in self._open(True):
                if as_times(guesser.free[other]).equals(as_times(guesser.table[stops[0]])):
                    guesser.leave_out(other, "it gives away when the row ends")
        if guesser.flagged("start") in self.varying:  # then time counts from the first visit
            guesser.flags.setdefault("time", guesser.flags["start"])
        time = self._take_time(True)
        name = guesser.guess.keys["time"]
        changing = {n: guesser.free.pop(n) for n in self._open(True) if not suggests(n, "event")}
        end, event = take_end_and_event(guesser, self._open(False), str(name) if name else None)
        guesser.free |= changing
        dated = bool(name) and on_calendar(guesser.table[name])
        entries = [each for each in named("entry", self._open(False)) if on_calendar(guesser.free[each]) and dated]
        from_first = bool(name) and guesser.flagged("start") == name
        start = None if from_first else guesser.take("start", entries)
        origin = as_times(guesser.table[start]) if start else time if dated else time * 0
        first = (time - origin).groupby(self.person).min()
        late = first.median() > 0 or (first.min() == 0 and first.max() > 0)
        if from_first or (name and late and "start" not in {*guesser.flags, *guesser.declined}):
            guesser.honoured.add("start")
            guesser.guess.keys["start"], origin = name, time
            said = guesser.guess.remarks if from_first or first.min() > 0 else guesser.guess.choices
            said["start"] = f"time counts from each person's first visit, not from {start or 0}"
        date_the_event(guesser, end, event)
        ends = as_times(guesser.table[end]) if end else time * np.nan
        self._finish([time], self._follow_up(ends, origin, event), None)
