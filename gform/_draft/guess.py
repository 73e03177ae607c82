"""A first guess at a table's shape, and at the role of each column."""

import pandas as pd

from superfit import InputError
from superfit.engine import one_of

from .facts import as_times
from .guesser import Guess, Guesser
from .many_rows import ManyRows
from .names import named
from .one_row import end_candidates, events, point
from .wide import looks_wide, wide

SHAPES = ("long", "wide", "events", "spans", "visits", "point")
_SEVERAL_ROWS = ("long", "spans", "visits")


def _one_row_shape(guesser: Guesser) -> str:
    flags = guesser.flags
    if looks_wide(guesser) and "start" not in flags:
        return "wide"
    if "outcome" in flags:
        return "point"
    # A status or a mark of censoring goes with a time, whatever that is called.
    status = any("stat" in name.casefold() for name in named("event", list(guesser.free)))
    marks_only = named("censored", guesser.coded(2)) and not named("event", list(guesser.free))
    timed = end_candidates(guesser, guesser.open()) or status or marks_only
    return "events" if timed or {"end", "start"} & flags.keys() else "point"


def _take_counts(guesser: Guesser) -> None:
    """Only a table of few distinct kinds of row is aggregated; elsewhere `n` may be anything."""
    for name in named("counts", guesser.open()):
        others = guesser.table.drop(columns=name)
        if (as_times(guesser.free[name]) % 1 == 0).all() and others.nunique().max() <= len(others) / 2:
            guesser.take("counts", [name] if not others.duplicated().any() else [])


def guess_roles(table: pd.DataFrame, flags: dict[str, str]) -> Guess:
    """`flags` holds what the user gave, by the flag's name."""
    flags = dict(flags)
    shape = one_of(flags.pop("shape"), "--shape", SHAPES) if "shape" in flags else None
    eligible = flags.get("eligible")
    for pair in (("treatment", "arm"), ("event", "outcome")):
        if set(pair) <= flags.keys():
            raise InputError(f"Give --{pair[0]} or --{pair[1]}, not both.")
    guesser = Guesser(table, flags)
    guesser.honoured.add("eligible")
    ids = named("id", guesser.open())
    # Of several ids the finest is the person's; the others may be a site's or a household's.
    finest = sorted(ids, key=lambda name: -guesser.free[name].nunique())[:1]
    needs_id = shape in _SEVERAL_ROWS or (shape is None and "stop" in flags)
    name = guesser.take("id", finest, guesser.open() if needs_id else None)
    guesser.take("weights", named("weights", guesser.open()))
    _take_counts(guesser)
    if needs_id or (shape is None and name is not None and guesser.taken[name].duplicated().any()):
        rows = ManyRows(guesser, guesser.taken[name] if name else pd.Series(0, guesser.table.index))
        shape = guesser.guess.shape = shape or rows.shape()
        {"long": rows.long, "spans": rows.spans, "visits": rows.visits}[shape]()
    else:
        if shape != "point" and "time" in flags and "end" not in flags:
            guesser.flags["end"] = guesser.flags.pop("time")  # as in R's Surv(time, status)
        shape = shape or _one_row_shape(guesser)
        {"point": point, "events": events, "wide": wide}[shape](guesser)
    if ignored := sorted(guesser.flags.keys() - guesser.honoured):
        raise InputError(
            f"--{ignored[0]} does not apply to a table of the shape {shape!r}. Leave it out, or give another --shape."
        )
    guesser.guess.keys |= {"eligible": eligible} if eligible else {}
    return guesser.guess
