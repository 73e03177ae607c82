"""Guesses for a table with one row a person: a point treatment, or the times of events."""

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.clock import on_calendar
from .._data.events import holds_levels
from .facts import as_flag, as_times, count_values, is_blank, is_moment, numbered_series
from .guesser import Guesser
from .later import FollowUp
from .names import named, suggests


def _event_candidates(guesser: Guesser) -> list[str]:
    return named("event", guesser.coded()) or named("censored", guesser.coded())


def _is_named_after_a_flag(guesser: Guesser, name: str) -> bool:
    """As "edrel" is, beside "rel"."""
    parts = guesser.beside(name, [other for other in guesser.free if len(other) > 2 and other in name])
    return any(count_values(guesser.free[part]) == 2 and count_values(guesser.free[name]) > 10 for part in parts)


def end_candidates(guesser: Guesser, among: list[str]) -> list[str]:
    """The columns that may say when follow-up ended."""

    def may_be(name: str, column: pd.Series) -> bool:
        early = suggests(name, "known at baseline") or suggests(name, "entry")
        if is_blank(column).mean() > 0.05 or (early and not suggests(name, "end")):
            return False
        timed = is_moment(name, column) or _is_named_after_a_flag(guesser, name)
        return timed and (on_calendar(column) or bool((as_times(column) >= 0).mean() > 0.9))

    return [name for name in among if may_be(name, guesser.free[name])]


def _of_kind(guesser: Guesser, names: list[str], like: str | None) -> list[str]:
    """Those that hold dates if `like` does, and numbers if it does not; all, if that leaves none."""
    if like is None:
        return names
    dated = on_calendar(guesser.table[like])
    return [name for name in names if on_calendar(guesser.table[name]) == dated] or names


def _start_days(guesser: Guesser) -> list[str]:
    """A column with no blanks is more likely a duration known at baseline than the day when something began."""
    timed = [name for name in guesser.open() if name in guesser.table and is_moment(name, guesser.free[name])]
    return [name for name in timed if guesser.has_blanks(name)]


def take_end_and_event(guesser: Guesser, among: list[str], like: str | None) -> tuple[str | None, Array | None]:
    """The two belong together: a table may have a time and a status for each of several outcomes."""
    ends, events = end_candidates(guesser, among), _event_candidates(guesser)
    event = guesser.flagged("event") or (events[0] if len(events) == 1 else None)
    ends = _of_kind(guesser, ends, like)
    paired, by_name = guesser.beside(event, ends), named("end", ends)
    if len({on_calendar(guesser.table[name]) for name in by_name}) > 1:  # one time, twice: numbers need no start
        by_name = paired = [name for name in by_name if not on_calendar(guesser.table[name])]
    if not paired and any(guesser.beside(name, [other for other in events if other != event]) for name in by_name):
        by_name = [] if event and len(ends) > 1 else by_name  # it belongs to another outcome
    sole = ends if len(ends) == 1 and event is None else []
    numeric = [name for name in among if count_values(guesser.free[name]) > 2]
    end = guesser.take("end", paired or by_name or sole, ends or numeric)
    for name in ends if end is None else ():
        guesser.leave_out(name, "it may be the follow-up time")
    if "event" not in guesser.flags and end is not None:
        near = guesser.beside(end, guesser.coded())
        closing = [name for name in near if guesser.marks_the_close(name, as_times(guesser.taken[end]))]
        own = [name for name in near if name in events]
        others = [name for name in ends if name != end and guesser.beside(name, events)]
        events = own or closing or (near if others and near else events)
        if not events:
            guesser.take_endings([], near + [name for name in guesser.coded() if name not in near])
            for name in near:
                guesser.leave_out(name, f"it stands beside {end!r}, and may be the event")
            return end, None
    return end, guesser.take_endings(events, guesser.coded())


def follow_up_of(guesser: Guesser, end: str | None, start: str | None, event: Array | None) -> FollowUp:
    origin = 0.0 if start is None else as_times(guesser.table[start])
    times = pd.Series(np.nan, guesser.table.index) if end is None else as_times(guesser.table[end]) - origin
    if end is not None and start is None and on_calendar(guesser.table[end]):
        times[:] = np.nan
    entries = [name for name in named("entry", list(guesser.table)) if on_calendar(guesser.table[name])]
    if start is None and len(entries) == 1:
        origin = as_times(guesser.table[entries[0]])
    return FollowUp(guesser.table.drop(columns=[name for name in (end, start) if name]), times, origin, event)


def take_arm(guesser: Guesser, follow_up: FollowUp, among: list[str], otherwise: list[str]) -> None:
    if "treatment" in guesser.flags:
        guesser.flags["arm"] = guesser.flags.pop("treatment")
    if name := guesser.take("arm", among, otherwise):
        guesser.treat(name, True)
        guesser.doubt_arm(name, follow_up)
        guesser.require_arm(bool(is_blank(follow_up.table.get(name, guesser.taken[name])).any()))


def _take_treatment(guesser: Guesser, follow_up: FollowUp, end: str | None, guessed: str | None) -> None:
    """A start day or an arm."""
    days = [name for name in _of_kind(guesser, _start_days(guesser), end) if follow_up.falls_inside(name)]
    arms = [name for name in guesser.coded() if not follow_up.reason(name)]
    name = guesser.flagged("treatment")
    if name is not None and (behind := _of_kind(guesser, follow_up.time_behind(name), end)):
        guesser.honoured.add("treatment")
        guesser.taken[name] = guesser.free.pop(name)
        guesser.guess.keys["treatment"] = {name: guesser.give("treatment", behind[0])}
        guesser.guess.remarks["treatment"] = f"{name!r} happens after baseline, so it is read from when it began"
    elif name is not None:
        column = guesser.free[name]
        if holds_levels(column, name, follow_up.end.max()) or not (is_moment(name, column) or guesser.has_blanks(name)):
            return take_arm(guesser, follow_up, [], [])
        guesser.take("treatment", [])
    elif "arm" in guesser.flags or (guessed is None and (named("treatment", arms) or not days)):
        return take_arm(guesser, follow_up, named("treatment", arms), arms)
    elif guessed is not None:
        twins = [day for day in days if (is_blank(guesser.table[day]) == is_blank(guesser.table[guessed])).all()]
        guesser.take("treatment", [guessed] if guessed in days else twins, days)
    else:
        guesser.ask("treatment", days, f"or for one fixed at baseline, write arm = one of {', '.join(arms[:20])}")
    guesser.guess.levels = [0, 1]
    dated = end is not None and on_calendar(guesser.table[end])
    others = [day for day in days if day in guesser.free and on_calendar(guesser.table[day]) == dated]
    guesser.guess.keys["time_varying"] = list(others)
    guesser.taken |= {day: guesser.free.pop(day) for day in others}
    return None


def events(guesser: Guesser) -> None:
    guesser.guess.shape = "events"
    days = named("treatment", _start_days(guesser))
    fixed = "arm" in guesser.flags or any(not _is_flag_of(guesser, n) for n in named("treatment", guesser.coded()))
    guessed = days[0] if len(days) == 1 and not fixed and "treatment" not in guesser.flags else None
    flagged = [name for role in ("start", "treatment") if (name := guesser.flagged(role))]
    like = next((name for name in (*flagged, guessed) if name and is_moment(name, guesser.table[name])), None)
    end, event = take_end_and_event(guesser, guesser.open(), like)
    dates = [name for name in guesser.open() if on_calendar(guesser.free[name]) and not guesser.has_blanks(name)]
    dated = on_calendar(guesser.table[end]) if end else any(named("end", dates))
    start = guesser.take("start", named("entry", dates) if dated else [], dates if dated else None)
    follow_up = follow_up_of(guesser, end, start, event)
    _leave_out_runs(guesser)
    _take_treatment(guesser, follow_up, end, guessed)
    guesser.baseline(follow_up)


def _is_flag_of(guesser: Guesser, name: str) -> bool:
    """Whether a 0/1 column says only that a start day is filled in."""
    flag = as_flag(guesser.free[name])
    return flag is not None and any((is_blank(guesser.free[day]) != flag).mean() > 0.95 for day in _start_days(guesser))


def point(guesser: Guesser) -> None:
    event = None
    if guesser.take("outcome", []) is None:
        event = guesser.take_endings(_event_candidates(guesser), guesser.coded(2))
        if guesser.guess.keys["event"] == "":
            guesser.guess.choices["event"] += "; for an outcome that is a measurement, write outcome = ..."
    if name := guesser.take("censored", named("censored", guesser.coded(2))):
        guesser.read_status("censored", name)
    follow_up = follow_up_of(guesser, None, None, event)
    take_arm(guesser, follow_up, named("treatment", guesser.open()), guesser.coded())
    guesser.baseline(follow_up)


def thins_out(guesser: Guesser, columns: list[str]) -> bool:
    """Whether blanks fill the ends of rows, as they do after follow-up has ended."""
    blank = np.column_stack([is_blank(guesser.table[name]) for name in columns])
    return bool(
        blank[:, -1].mean() > blank[:, 0].mean() + 0.02 and (np.diff(blank.astype(int)) >= 0).all(1).mean() > 0.9
    )


def _leave_out_runs(guesser: Guesser) -> None:
    for columns in numbered_series(guesser.table).values():
        if thins_out(guesser, columns):
            for name in [name for name in columns[1:] if name in guesser.open()]:
                guesser.leave_out(name, "measured after baseline")
