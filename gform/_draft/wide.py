"""Guesses for a table with a column for each variable and interval."""

import numpy as np
import pandas as pd

from superfit import InputError

from .facts import as_flag, as_times, count_values, numbered_series
from .guesser import Guesser
from .one_row import end_candidates, follow_up_of, take_arm, take_end_and_event, thins_out
from .rules import named, suggests

_LONG_RUN = 4  # of numbered columns; fewer may be covariates X1, X2, X3


def _are_times(guesser: Guesser, stem: str, columns: list[str]) -> bool:
    """As those of a first, second and third infection are."""
    if not (suggests(stem, "moment") and count_values(guesser.free[columns[0]]) > 10):
        return False
    steps = np.diff([as_times(guesser.free[name]) for name in columns], axis=0)
    return bool((steps > 0).any() and not (steps < 0).any())


def _series(guesser: Guesser) -> dict[str, list[str]]:
    return {stem: run for stem, run in numbered_series(guesser.free).items() if not _are_times(guesser, stem, run)}


def looks_wide(guesser: Guesser) -> bool:
    series = _series(guesser)
    flagged = {guesser.flags.get(role) for role in ("treatment", "event")} & set(series)
    runs = [stem for stem, columns in series.items() if len(columns) >= _LONG_RUN and thins_out(guesser, columns)]
    return bool(flagged or runs or named("event", list(series)) or named("treatment", list(series)))


def _by_interval(guesser: Guesser) -> dict[str, list[str]]:
    """The variables with a column for each interval. Other numbered columns stay single, or are left out."""
    order, series = list(guesser.table), _series(guesser)
    flagged = [stem for stem in series if stem in guesser.flags.values()]
    leading = flagged + [stem for role in ("event", "treatment", "censored") for stem in named(role, list(series))]
    if not series:
        raise InputError("No columns are numbered by interval, as A_0, A_1, ... are. Choose another --shape.")
    count = len(series[leading[0]]) if leading else max(map(len, series.values()))
    spans = [(order.index(series[stem][0]), order.index(series[stem][-1])) for stem in leading]
    first = min((start for start, _ in spans), default=0)
    # In lmtp's and ltmle's layout the columns stand in the order of time, so those before the first event are baseline.
    in_time_order = any(stop - start >= len(series[stem]) for stem, (start, stop) in zip(leading, spans, strict=True))
    found = {}
    for stem, columns in series.items():
        if in_time_order and order.index(columns[-1]) < first:
            continue
        if len(columns) in (count, count + 1) and (stem not in leading or len(columns) == count):
            found[stem], columns = columns[:count], columns[count:]
        elif not (in_time_order or thins_out(guesser, columns) or len(columns) >= _LONG_RUN):
            continue
        for name in columns:
            guesser.leave_out(name, f"numbered by interval, but not for the {count} intervals")
    within = order[first : max(stop for _, stop in spans)] if in_time_order else []
    for name in set(within) - {name for columns in found.values() for name in columns}:
        guesser.leave_out(name, "it stands among the columns of later intervals")
    return found


def _take_censoring(guesser: Guesser, stems: list[str], count: int) -> None:
    flags = [stem for stem in named("censored", stems) if count_values(guesser.free[stem]) <= 2]
    if (name := guesser.take("censored", flags)) and (flag := as_flag(guesser.taken[name])) is not None:
        by_interval = flag.reshape(count, -1)
        # The value that can be followed by the other is the one that means "still followed": in lmtp, 1.
        after_one, after_zero = ((by_interval[:-1] == v) & (by_interval[1:] == 1 - v) for v in (1, 0))
        if (after_one.sum(), np.nanmean(flag)) > (after_zero.sum(), 0.5):
            guesser.guess.keys["uncensored"] = guesser.guess.keys.pop("censored")


def wide(guesser: Guesser) -> None:
    guesser.guess.shape, keys = "wide", guesser.guess.keys
    series = _by_interval(guesser)
    for stem, columns in series.items():
        guesser.free[stem] = pd.concat([guesser.free.pop(name) for name in columns], ignore_index=True)
    stems, single = list(series), [name for name in guesser.open() if name not in series]
    end, event = None, None
    if "end" in guesser.flags or (
        "outcome" not in guesser.flags
        and guesser.flagged("event") not in stems
        and not named("event", stems)
        and end_candidates(guesser, single)
    ):
        kept = {stem: guesser.free.pop(stem) for stem in stems}
        guesser.taken |= kept
        end, event = take_end_and_event(guesser, single, None)
        guesser.free |= kept
    else:
        _take_censoring(guesser, stems, len(next(iter(series.values()))))
        if "outcome" not in guesser.flags and guesser.flagged("event") not in (None, *stems):
            guesser.flags["outcome"] = guesser.flags.pop("event")  # one column, with no time, is seen at the end
        if "outcome" in guesser.flags or not (guesser.flagged("event") or named("event", stems)):
            guesser.take("outcome", named("event", single), single)
        else:
            guesser.take("event", named("event", stems), stems)
            guesser.take("competing", named("competing", stems))
            _recode_event(guesser)
    follow_up = follow_up_of(guesser, end, None, event)
    varying, fixed = named("treatment", [s for s in stems if s in guesser.free]), named("treatment", guesser.coded(20))
    chosen = guesser.flagged("treatment")
    if "arm" in guesser.flags or (chosen not in stems if chosen else fixed and not varying):
        take_arm(guesser, follow_up, fixed, [])
    elif name := guesser.take("treatment", varying, stems + [n for n in guesser.coded() if n not in stems]):
        guesser.treat(name, False)
    for role in ("treatment", "event", "censored", "uncensored", "competing"):
        if isinstance(given := keys.get(role), str) and given in series:
            keys[role] = {given: list(series[given])}
    guesser.baseline(follow_up)
    keys["time_varying"] = {stem: list(series[stem]) for stem in guesser.covariates(stems)}


def _recode_event(guesser: Guesser) -> None:
    """Columns by interval take no codes, but the value that means 1."""
    for role in ("event", "competing"):
        if isinstance(name := guesser.guess.keys.get(role), str) and name in guesser.taken:
            guesser.read_status(role, name)
            if isinstance(coded := guesser.guess.keys[role], dict):
                key, guess = f"positive.{name}", guesser.guess
                guess.keys[role], guess.keys[key] = name, coded[name]
                if role in guess.choices:
                    guess.choices[key] = guess.choices.pop(role).split(";")[0]
                    del guess.trial[role]
