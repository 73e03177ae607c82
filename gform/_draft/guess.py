"""A first guess at a table's shape, and at the role of each column."""

import pandas as pd

from superfit import InputError
from superfit.engine import one_of

from .._data.values.columns import find
from .._spec.imputations import imputed_tables, numbers_copies
from .facts import as_times, count_values
from .guesser import Guess, Guesser
from .many_rows import ManyRows
from .one_row import end_candidates, events, point
from .rules import named, suggests
from .wide import looks_wide, wide

SHAPES = ("long", "wide", "events", "spans", "visits", "point")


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


def _groups_people(guesser: Guesser, name: str) -> bool:
    """Whether rows that share its value also share the end of follow-up, and two more of a person's values."""
    table, ends = guesser.table, [end for end in named("end", guesser.open()) if end != name]
    if not (ends and 10 < count_values(table[name]) < 0.8 * len(table)) or guesser.is_time(name):
        return False
    groups = table.groupby(name, observed=True)
    if guesser.has_blanks(name) or not (groups[ends].nunique().max() == 1).any():
        return False
    return bool(((groups.nunique().max() == 1) & (table.nunique() > 1)).sum() >= 3)


def guess_roles(table: pd.DataFrame, flags: dict[str, str]) -> tuple[Guess, pd.DataFrame]:
    """The guess, and the table or its first imputation. `flags` are the user's roles; "" is for no column."""
    flags = dict(flags)
    stacked = next((name for name in named("imputation", list(table)) if numbers_copies(table[name])), "")
    if not (stacked := flags.pop("imputation", stacked)):
        return _guess(table, flags), table
    stacked = table.columns[find(table, stacked, "--imputation")]
    _, table = imputed_tables(table, stacked)[0]
    added = [name for name in named("imputation's own", list(table)) if name not in flags.values()]
    guess = _guess(table.drop(columns=[stacked, *added]), flags)
    guess.keys = {"imputation": stacked, **guess.keys}
    guess.left_out |= {name: str(suggests(name, "imputation's own")) for name in added}
    return guess, table


def _guess(table: pd.DataFrame, flags: dict[str, str]) -> Guess:
    shape = one_of(flags.pop("shape"), "--shape", SHAPES) if "shape" in flags else None
    for pair in (("treatment", "arm"), ("event", "outcome")):
        if all(map(flags.get, pair)):
            raise InputError(f"Give --{pair[0]} or --{pair[1]}, not both.")
    guesser = Guesser(table, flags)
    ids = named("id", guesser.open()) or [name for name in guesser.open() if _groups_people(guesser, name)]
    # Of several ids the finest is the person's; the others may be a site's or a household's.
    finest = sorted(ids, key=lambda name: -guesser.free[name].nunique())[:1]
    needs_id = shape in ("long", "spans", "visits") or (shape is None and "stop" in guesser.flags)
    name = guesser.take("id", finest, guesser.open() if needs_id else None)
    guesser.take("weights", named("weights", guesser.open()))
    _take_counts(guesser)
    if needs_id or (shape is None and name is not None and guesser.taken[name].duplicated().any()):
        rows = ManyRows(guesser, guesser.taken[name] if name else pd.Series(0, guesser.table.index))
        shape = guesser.guess.shape = shape or rows.shape()
        {"long": rows.long, "spans": rows.spans, "visits": rows.visits}[shape]()
    else:
        if shape != "point" and "time" in guesser.flags and "end" not in guesser.flags:
            guesser.flags["end"] = guesser.flags.pop("time")  # as in R's Surv(time, status)
        shape = shape or _one_row_shape(guesser)
        {"point": point, "events": events, "wide": wide}[shape](guesser)
    if ignored := sorted(guesser.flags.keys() - guesser.honoured - {"eligible"}):
        raise InputError(
            f"--{ignored[0]} does not apply to a table of the shape {shape!r}. Leave it out, or give another --shape."
        )
    guesser.guess.keys |= {"eligible": flags["eligible"]} if flags.get("eligible") else {}
    return guesser.guess
