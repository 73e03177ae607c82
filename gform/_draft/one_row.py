"""Guesses for a table with one row a person: a point treatment, or the times of events."""

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array

from .._data.checks.misreadings import counts_from_far_back
from .._data.shapes.events import holds_levels
from .._data.time.clock import on_calendar
from .._data.time.event_times import holds_event_times
from .._data.values.columns import loose
from .._language.syntax import quote
from .facts import as_flag, as_times, correlation, count_values, is_blank, numbered_series
from .guesser import Guesser
from .later import FollowUp
from .rules import is_moment, named, suggests
from .timed import bounded_by

_SAME_TIME = 0.99  # a correlation, as of one time in days and in months


def _event_times(guesser: Guesser) -> list[str]:
    """As a date of death is."""
    names = [name for name in named("event time", guesser.open()) if name in guesser.table]
    return [name for name in names if guesser.has_blanks(name) and guesser.is_event_time(name)]


def _event_candidates(guesser: Guesser) -> list[str]:
    coded = guesser.coded()
    statuses = named("event", coded) or named("censored", coded) or [n for n in coded if n in guesser.timed.values()]
    return statuses or _event_times(guesser)


def end_candidates(guesser: Guesser, among: list[str]) -> list[str]:
    """The columns that may say when follow-up ended. One may be empty for those whose event has a time."""
    timed_events = [name for name in (*named("event time", list(guesser.free)), guesser.flagged("event")) if name]
    timed_events = [n for n in timed_events if n in guesser.table and holds_event_times(guesser.table[n], n, None)]
    had_one = np.any([~is_blank(guesser.table[name]) for name in timed_events if guesser.has_blanks(name)], axis=0)

    def may_be(name: str, column: pd.Series) -> bool:
        early = suggests(name, "known at baseline") or suggests(name, "entry")
        lacking = is_blank(column) if name in timed_events else is_blank(column) & ~had_one
        if lacking.mean() > 0.05 or (early and not suggests(name, "end")):
            return False
        return guesser.is_time(name) and (on_calendar(column) or bool((as_times(column).dropna() >= 0).mean() > 0.9))

    return [name for name in among if may_be(name, guesser.free[name])]


def _of_kind(guesser: Guesser, names: list[str], like: str | None) -> list[str]:
    """Those that hold dates if `like` does, and numbers if it does not; all, if that leaves none."""
    dated = on_calendar(guesser.table[like]) if like else None
    return [name for name in names if on_calendar(guesser.table[name]) == dated] or names


def _start_days(guesser: Guesser) -> list[str]:
    """A column with no blanks is more likely a duration known at baseline than the day when something began."""
    timed = [name for name in guesser.open() if name in guesser.table and guesser.is_time(name)]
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
    if len(paired) == 1 and guesser.timed.get(paired[0]) != event:  # standing beside the status does not settle it
        unpaired = [name for name in by_name if not guesser.beside(name, events)]
        times = as_times(guesser.table[paired[0]])
        paired = paired + [name for name in unpaired if correlation(as_times(guesser.table[name]), times) < _SAME_TIME]
    sole = ends if len(ends) == 1 and event is None else []
    numeric = [name for name in among if count_values(guesser.free[name]) > 2]
    end = guesser.take("end", paired or by_name or sole, ends or numeric)
    for name in ends if end is None else ():
        guesser.leave_out(name, "it may be the follow-up time")
    if "event" not in guesser.flags and end is not None:
        events = events or _event_times(guesser)  # some show only beside the end
        near = guesser.beside(end, guesser.coded())
        own = [name for name in near if name in events]
        others = [name for name in ends if name != end and guesser.beside(name, events)]
        events = own or (near if others and near else events)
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
    others = guesser.table.drop(columns=[name for name in (end, start) if name])
    numbered = start is not None and not on_calendar(guesser.table[start])
    return FollowUp(others, times, origin, event, guesser.possible_events, guesser.timed, numbered)


def take_arm(guesser: Guesser, follow_up: FollowUp, among: list[str], otherwise: list[str]) -> None:
    if "treatment" in guesser.flags:
        guesser.flags["arm"] = guesser.flags.pop("treatment")
    if name := guesser.take("arm", among, otherwise):
        guesser.treat(name, True)
        if times := follow_up.time_behind(name):
            guesser.guess.remarks["arm"] = (
                f"WARNING: {name!r} seems to tell who had {times[0]!r}, after baseline. As an arm it makes the time "
                f"before that immortal. Use treatment = {times[0]!r} in its place"
            )
        armless = is_blank(follow_up.table.get(name, guesser.taken[name])).any()
        if armless and "eligible" not in {*guesser.flags, *guesser.declined}:
            guesser.guess.keys["eligible"] = f"!missing({quote(name)})"
            guesser.guess.remarks["eligible"] = "some people have no arm, and are left out"


def _require_a_start_day(guesser: Guesser, follow_up: FollowUp, flag: str, time: str) -> None:
    """Beside a status, a time is filled in for the untreated too. That does no harm only at the end of follow-up."""
    if count := int(((as_flag(guesser.free[flag]) == 0) & (follow_up.times(time) < follow_up.end)).sum()):
        raise InputError(
            f"{flag!r} happens after baseline, at {time!r}. But {count:,} people without it have a {time!r} during "
            f"follow-up, which would be read as their start. Empty it for them; or if {flag!r} is fixed, give --arm."
        )


def _take_treatment(guesser: Guesser, follow_up: FollowUp, end: str | None, guessed: str | None) -> None:
    """A start day or an arm."""
    days = [name for name in _of_kind(guesser, _start_days(guesser), end) if follow_up.falls_inside(name)]
    arms = [name for name in guesser.coded() if not follow_up.reason(name)]
    name = guesser.flagged("treatment")
    if name is not None and (behind := _of_kind(guesser, follow_up.time_behind(name), end)):
        _require_a_start_day(guesser, follow_up, name, behind[0])
        guesser.honoured.add("treatment")
        guesser.taken[name] = guesser.free.pop(name)
        guesser.guess.keys["treatment"] = {name: guesser.give("treatment", behind[0])}
        guesser.guess.remarks["treatment"] = f"{name!r} happens after baseline, so it is read from when it began"
    elif name is not None:
        column = guesser.free[name]
        timed = guesser.is_time(name) or guesser.has_blanks(name) or follow_up.is_on_the_clock(name)
        if holds_levels(column, name, follow_up.end.max()) or not timed:
            return take_arm(guesser, follow_up, [], [])
        guesser.take("treatment", [])
    elif "arm" in guesser.flags or (guessed is None and (named("treatment", arms) or not days)):
        return take_arm(guesser, follow_up, named("treatment", arms), arms)
    elif guessed is not None:
        guesser.take("treatment", [guessed] if guessed in days else [], days)
    else:
        guesser.ask("treatment", days, f"or for one fixed at baseline, write arm = one of {', '.join(arms[:20])}")
    guesser.guess.levels = [0, 1]
    dated = end is not None and on_calendar(guesser.table[end])
    others = [day for day in days if day in guesser.free and on_calendar(guesser.table[day]) == dated]
    guesser.guess.keys["time_varying"] = list(others)
    guesser.taken |= {day: guesser.free.pop(day) for day in others}
    return None


def _take_start(guesser: Guesser, end: str | None) -> str | None:
    whole = [name for name in guesser.open() if name in guesser.table and not guesser.has_blanks(name)]
    dates = [name for name in whole if on_calendar(guesser.free[name])]
    if on_calendar(guesser.table[end]) if end else any(named("end", dates)):
        return guesser.take("start", named("entry", dates) or [n for n in dates if not suggests(n, "birth")], dates)
    if end is None or "start" in {*guesser.flags, *guesser.declined}:
        return guesser.take("start", [])
    last = as_times(guesser.table[end])
    numbers = {name: as_times(guesser.free[name]) for name in whole if name not in dates}
    if counts_from_far_back(last.dropna().to_numpy()):
        among = [name for name, own in numbers.items() if (own >= last).mean() < 0.1 and own.median() > last.min() / 2]
        if len(entries := named("entry", among)) == 1:
            return guesser.take("start", entries)
        hint = f"{end!r} looks like a date or an age; if it counts from baseline, remove this line"
    else:
        among = [name for name in named("entry", list(numbers)) if bounded_by(numbers[name], last)]
        hint = "some people seem to enter late, and the time before that is immortal. With this, time counts from entry"
    if among:
        guesser.ask("start", among, hint)
    return None


def date_the_event(guesser: Guesser, end: str | None, had: Array | None) -> None:
    """A status says how follow-up ended. If the event has a time of its own, `end` may not be when it happened."""
    guess, given = guesser.guess, guesser.guess.keys["event"]
    status = str(next(iter(given)) if isinstance(given, dict) else given)
    if end is None or not status or guesser.is_event_time(status):
        return
    last, endings = as_times(guesser.table[end]), guesser.possible_events.values() if had is None else [had]
    for name in _of_kind(guesser, _start_days(guesser), end):
        when, alike = as_times(guesser.free[name]), loose(status) in loose(name) or suggests(name, "event time")
        if not alike or not any(correlation(when.notna(), marked) > 0.9 for marked in endings):
            continue
        if (when > last).any() and "end" in guesser.flags:
            guess.remarks["end"] = f"WARNING: {name!r} is sometimes later. To count it, write end = {[name, end]}"
        elif (when > last).any():
            guesser.table[end] = guesser.free.pop(name).where(when.notna(), guesser.table[end])
            guess.keys["end"] = [name, end]
            guess.choices["end"] = f"{name}, {end}; {name} is sometimes the later, so as written it counts where given"
        elif (when.notna() == had).all() and (when != last)[had].any() and guesser.is_event_time(name):
            guesser.give("event", name)
            guess.remarks["event"] = f"{end!r} is not when {status!r} happened, so it is read from its own time"
        return


def events(guesser: Guesser) -> None:
    guesser.guess.shape = "events"
    days = named("treatment", _start_days(guesser))
    fixed = "arm" in guesser.flags or any(not _is_flag_of(guesser, n) for n in named("treatment", guesser.coded()))
    guessed = days[0] if len(days) == 1 and not fixed and "treatment" not in guesser.flags else None
    flagged = [name for role in ("start", "treatment") if (name := guesser.flagged(role))]
    like = next((name for name in (*flagged, guessed) if name and is_moment(name, guesser.table[name])), None)
    end, event = take_end_and_event(guesser, guesser.open(), like)
    start = _take_start(guesser, end)
    date_the_event(guesser, end, event)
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
    guesser.guess.remarks["shape"] = "a row a person, and no follow-up time; if a column holds one, give init --end"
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
    stays_blank = (np.diff(blank.astype(int)) >= 0).all(axis=1)
    return bool(blank[:, -1].mean() > blank[:, 0].mean() + 0.02 and stays_blank.mean() > 0.9)


def _leave_out_runs(guesser: Guesser) -> None:
    for columns in numbered_series(guesser.table).values():
        if thins_out(guesser, columns):
            for name in [name for name in columns[1:] if name in guesser.open()]:
                guesser.leave_out(name, "measured after baseline")
