"""Records that give a cohort as they stand, but almost surely not the one that was meant."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from superfit.engine import Array

from ..._log import Log
from ..rows import Rows
from ..time.timelines import Timelines
from ..time.units import words_of
from ..values.columns import Values

_LEAST_REPEATS, _LEAST_EVENTS, _LEAST_TIMES, _MOST_LEVELS = 5, 20, 10, 10
_MOST_READ = 2000  # people; these signs are plain in far fewer
_NEARLY = 0.95  # a correlation
_ALL_BUT_ROUNDING = 0.999  # the same for a continuous outcome, which its own baseline value may well foretell closely
_NEARLY_ALL = 0.9  # of wrong guesses; not all, since a time is rounded and a record has slips


def repeats_on_every_row(person: Array, flag: Array) -> Array:
    """The rows of those whose flag seems to say "ever": it is 1 on their several rows, and changes for nobody."""
    ones, zeros = (np.bincount(person, flag == value) for value in (1, 0))
    repeated = ones > 1
    return repeated[person] & (repeated.sum() >= _LEAST_REPEATS and not (ones * zeros).any())


def counts_from_far_back(end: Array) -> bool:
    """Whether no follow-up ends in the first half of the time, as when the numbers are dates or ages."""
    return len(np.unique(end)) > _LEAST_TIMES and end.min() > end.max() / 2


def _varies(end: Array) -> bool:
    """Whether enough people differ in their time that a column could not agree with it by chance."""
    return len(end) >= _LEAST_EVENTS and len(end) - np.unique(end, return_counts=True)[1].max() >= _LEAST_TIMES


def _rank_agreement(values: Array, end: Array) -> float:
    """Their rank correlation, as a share of the most that the ties in `end` leave to a column without ties."""
    known = np.isfinite(values)
    if not _varies(end[known]):
        return 0.0
    own, theirs = (pd.Series(each[known]).rank().to_numpy() - (known.sum() + 1) / 2 for each in (values, end))
    attainable = np.std(theirs) / np.std(np.arange(known.sum()))
    return float(own @ theirs / (np.linalg.norm(own) * np.linalg.norm(theirs) * attainable)) if own.any() else 0.0


def _difference_agreement(table: Array, end: Array) -> Array:
    """The correlation with `end` of each row of `table` less each other, among those who have both."""
    known = np.isfinite(table).astype(float)
    values = np.where(known, table, 0)
    values = known * (values - values.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True).clip(1))
    end, count = end - end.mean(), known @ known.T

    def mean(terms: Array) -> Array:
        return terms @ known.T / count

    own, squares, products, time = mean(values), mean(values**2), mean(values * end), mean(known * end)
    variance = squares + squares.T - 2 * values @ values.T / count - (own - own.T) ** 2
    time_variance = mean(known * end**2) - time**2
    paired = (products - products.T - (own - own.T) * time) / np.sqrt(variance * time_variance)
    # The later entry, the shorter follow-up. That holds with any other column, and is no fault of it.
    is_entry = np.diag((products - own * time) / np.sqrt((squares - own**2) * time_variance)) < -0.9
    telling = (count >= _LEAST_EVENTS) & (variance > 1e-9 * squares) & (time_variance > 1e-9 * end.var())
    return np.where(telling & ~is_entry, paired, 0)


def tell_the_time(columns: Mapping[str, Array], end: Array, nearly: float = _NEARLY) -> dict[str, str | None]:
    """The columns from which `end` can be read: alone, or less another, as age at exit less age at entry."""
    if not columns:
        return {}
    names, table = list(columns), np.array([values[:_MOST_READ] for values in columns.values()], dtype=float)
    end = end[:_MOST_READ]
    if not _varies(end):
        return {}
    alone = np.array([_rank_agreement(values, end) > nearly for values in table])
    with np.errstate(all="ignore"):  # a constant, or two equal columns, tells nothing
        paired = _difference_agreement(table, end)
    paired[:, alone] = 0
    found: dict[str, str | None] = {names[k]: names[paired[k].argmax()] for k in np.nonzero(paired > nearly)[0]}
    return found | {names[k]: None for k in np.flatnonzero(alone)}


def _foretells(values: Array, event: Array, ordered: bool) -> bool:
    """By Goodman and Kruskal's lambda: the share of wrong guesses that the levels, or one threshold, would save."""
    blind = min(event.sum(), (~event).sum())
    if blind < _LEAST_EVENTS / 2:
        return False
    codes, levels = pd.factorize(values, sort=True)
    had, spared = (np.bincount(codes[among], minlength=len(levels)) for among in (event, ~event))
    if len(levels) <= _MOST_LEVELS:
        wrong = np.minimum(had, spared).sum()
    elif ordered:
        if_high = np.cumsum(had) + spared.sum() - np.cumsum(spared)
        wrong = min(if_high.min(), len(event) - if_high.max())
    else:
        return False
    return bool(wrong <= (1 - _NEARLY_ALL) * blind)


def tells_the_event(values: Values, event: Array) -> bool:
    """Whether a variable's values, or its being blank, tell nearly everyone's event."""
    blank, is_factor = np.asarray(pd.isna(values)), isinstance(values, pd.Categorical)
    known = np.asarray(getattr(values, "codes", values))[~blank]
    return _foretells(known, event[~blank], not is_factor) or _foretells(blank, event, False)


def doubt_origin(lines: Timelines, log: Log) -> None:
    """For a follow-up time that is given without a start."""
    # The youngest adult may be a fifth as old as the oldest. Those followed from birth have ends near 0.
    is_an_age = "age" in words_of(lines.column) and lines.end.min() > lines.longest / 10
    if lines.ended.sum() >= _LEAST_EVENTS and (is_an_age or counts_from_far_back(lines.end)):
        log.warn(
            f"{lines.column!r} is read as the time since baseline, but nobody's is under {lines.end.min():.6g} and the "
            f"longest is {lines.longest:.6g}. If it holds dates or ages, give start, the same at entry."
        )


def _enough_of(among: Array, event: Array) -> Array:
    """The positions of those `among`; or of a sample of them, if that still has many with each outcome."""
    positions = np.flatnonzero(among)
    rarer = min(event[among].sum(), (~event[among]).sum())
    if rarer <= _MOST_READ:
        return positions
    return np.random.default_rng(0).choice(positions, len(positions) * _MOST_READ // rarer, replace=False)


def _at_baseline(rows: Rows, among: Array) -> dict[str, Values]:
    return {name: rows.filled(name)[rows.entry][among] for name in rows.baseline}


def _tell_the_number(values: Mapping[str, Values], number: Array, what: str, nearly: float) -> dict[str, str]:
    numbers = {name: own for name, own in values.items() if not isinstance(own, pd.Categorical)}
    found = tell_the_time(numbers, number, nearly)
    return {name: f"{'' if other is None else f'less {other!r} '}gives away {what}" for name, other in found.items()}


def _warn_of(faults: Mapping[str, str], log: Log) -> None:
    for name, fault in faults.items():
        log.warn(
            f"The baseline covariate {name!r} {fault}. If it was learned after baseline, take it out: adjusting for "
            "it hides any effect."
        )


def _doubt_survival(rows: Rows, end: Array, event: Array, ended: Array, log: Log) -> None:
    """Times are judged among those with an event, since the day of entry may well tell when others are censored."""
    faults = _tell_the_number(_at_baseline(rows, ended), end[ended], "the follow-up time", _NEARLY)
    seen = ended | (end > 0)  # the others were censored before any outcome could be seen
    for had in [event] if np.array_equal(event, ended) else [event, ended]:
        read = _enough_of(seen, had)
        for name, own in _at_baseline(rows, read).items():
            if name not in faults and tells_the_event(own, had[read]):
                faults[name] = "gives away who had the event"
    _warn_of(faults, log)
    read = _enough_of(~rows.censored, rows.event)
    for name in rows.time_varying:
        if tells_the_event(rows.filled(name)[read], rows.event[read]):
            log.warn(
                f"The covariate {name!r} gives away who has the event in the same interval. It must be known before "
                "that interval's treatment. If it was not, use its value from the interval before, or take it out."
            )


def _doubt_outcome(rows: Rows, outcome: Array, log: Log) -> None:
    seen = ~np.isnan(outcome)
    values, outcome = _at_baseline(rows, seen), outcome[seen]
    if len(np.unique(outcome)) == 2:
        high = outcome == outcome.max()
        read = _enough_of(np.ones(len(high), dtype=bool), high)
        telling = [name for name, own in values.items() if tells_the_event(own[read], high[read])]
        _warn_of(dict.fromkeys(telling, "gives away the outcome"), log)
    else:
        _warn_of(_tell_the_number(values, outcome, "the outcome", _ALL_BUT_ROUNDING), log)


def doubt_baseline(lines: Timelines, rows: Rows, log: Log) -> None:
    """Warn of covariates that give away the outcome, in a cohort that was cut from exact times."""
    _doubt_survival(rows, lines.end, lines.endings["event"], lines.ended, log)


def doubt_covariates(rows: Rows, log: Log) -> None:
    """The same for one that came in intervals."""
    if rows.outcome is not None:
        _doubt_outcome(rows, rows.outcome, log)
        return
    event, ended = (np.bincount(rows.person, had) > 0 for had in (rows.event, rows.event | rows.competing))
    _doubt_survival(rows, rows.breaks[np.bincount(rows.person, ~rows.censored).astype(int)], event, ended, log)
