"""Far-off dates and numbers that stand for "still open" or "never", and would be read as times."""

import re
import time

import numpy as np

from superfit.engine import Array

from ..values.columns import shown
from .clock import Clock

_NO_REAL_DATE = float(np.datetime64("2200-01-01", "D").astype(float))
# What databases, spreadsheets, SAS and Unix show for a date of 0.
_ZEROS = np.array(["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01"])
_YEAR = 365  # days
_NINES = r"9+[89](\.9+)?"
_PLAINLY_A_CODE = 9998
_LEAST_OTHERS = 10  # with fewer, a gap says little
_FAR = 20  # times the range of all other values. Acute events with a year's follow-up stay under it
_PILE, _LEAST_PILED = 0.1, 5  # a share of people, and a count


def _gap_and_range(values: Array) -> tuple[float, float]:
    """How far the largest value lies past the others, and how far these spread."""
    others = values[values < values.max()]
    return (values.max() - others.max(), np.ptp(others)) if len(others) else (0.0, 0.0)


def _open_dates(dates: Array, ended: Array) -> Array:
    """Nobody is seen alive in the future. But simulated dates may lie there, so it takes a gap too."""
    if (unreal := dates >= _NO_REAL_DATE).any():
        return unreal
    last, (gap, spread) = dates == dates.max(), _gap_and_range(dates)
    apart = gap > max(_YEAR, spread / 4 if last.sum() > 1 else spread)
    return last & (apart and dates.max() > time.time() / 86_400 and not ended[last].all())


def _doubt_nines(clock: Clock, name: str, times: Array, fix: str) -> None:
    """A code such as 999 may lie among real times. Then only the number of people who share it tells."""
    values, counts = np.unique(times[np.isfinite(times)], return_counts=True)
    if clock.dated or len(values) <= _LEAST_OTHERS:
        return
    code = shown(values[counts.argmax()])
    if counts.max() >= max(_PILE * len(times), _LEAST_PILED) and re.fullmatch(_NINES, code):
        clock.log.warn(f"Column {name!r} holds {code} for {counts.max():,} people, which is read as a time. {fix}")


def _check_zero_dates(clock: Clock, name: str, dates: Array, entry: Array, fix: str) -> None:
    """The earliest of `dates`, by row, may stand for none, if it is a calendar's first day and far before the rest."""
    if not clock.dated or np.isnan(dates).all():
        return
    earliest = np.nanmin(dates).round(6)
    value, others = str(np.datetime64(int(earliest), "D")), np.append(dates, entry).round(6)
    others = others[others > earliest]
    if value in _ZEROS and len(others) and others.min() - earliest > max(_YEAR, np.ptp(others) / 4):
        where = clock.records.where(dates.round(6) == earliest)
        clock.layout.refuse(f"Column {name!r} holds the far-off date {value} {where}. {fix}", clock.log)


def _is_a_code(times: Array, ended: Array) -> bool:
    """Whether the largest time is all nines, and stands apart. One event at 99 may just be late."""
    last, (gap, spread) = times == times.max(), _gap_and_range(times)
    could_be_real = (~last).sum() < _LEAST_OTHERS or (last.sum() == 1 and ended[last].all())
    is_apart = gap > spread and (times.max() >= _PLAINLY_A_CODE or not could_be_real)
    return bool(is_apart and re.fullmatch(_NINES, shown(times.max())))


def _doubt_numbers(clock: Clock, name: str, times: Array, ended: Array, fix: str) -> None:
    last, (gap, spread) = times == times.max(), _gap_and_range(times)
    if (~last).sum() >= _LEAST_OTHERS and gap > _FAR * spread > 0 and not ended[last].any():
        clock.log.warn(f"Column {name!r} holds {shown(times.max())}, far past its other values, as a time. {fix}")
    else:
        _doubt_nines(clock, name, times, fix)


def check_open_ends(clock: Clock, name: str, end: Array, ended: Array) -> None:
    """`end` and `ended` are by person, and `name` is the column of ends."""
    records, origin = clock.records, np.zeros(len(end))
    origin[records.person] = clock.origin
    written = ((end + origin) / clock.factor(name)).round(6)
    kind = "date" if clock.dated else "time"
    fix = f'If it stands for "still open" or "unknown", put in the {kind} up to which they were followed.'
    if clock.dated:
        entry = clock.start or clock.like
        _check_zero_dates(clock, entry, clock.origin, clock.origin, "If it stands for unknown, leave those people out.")
        marked, value = _open_dates(written, ended), str(np.datetime64(int(written.max()), "D"))
    elif _is_a_code(written, ended):
        marked, value = written == written.max(), shown(written.max())
    else:
        _doubt_numbers(clock, name, written, ended, fix)
        return
    if marked.any():
        where = records.where(marked[records.person])
        clock.layout.refuse(f"Column {name!r} holds the far-off {kind} {value} {where}. {fix}", clock.log)


def check_never(clock: Clock, name: str, when: Array, end: Array) -> None:
    """Of a column that says when something happened, and is empty if it never did."""
    fix = "If it stands for never, leave it empty."
    _check_zero_dates(clock, name, np.where(when < 0, when + clock.origin, np.nan), clock.origin, fix)
    _doubt_nines(clock, name, np.where(when < end, when, np.nan), fix)
