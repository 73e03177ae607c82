"""Records that give a cohort as they stand, but almost surely not the one that was meant."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from superfit.engine import Array

from ..layout import Remarks
from ..rows import Rows
from ..time.timelines import Timelines

_LEAST_REPEATS, _LEAST_EVENTS, _LEAST_TIMES, _MOST_LEVELS = 5, 20, 10, 10
_MOST_READ = 2000  # people; these signs are plain in far fewer
_NEARLY = 0.95  # a correlation


def repeats_on_every_row(person: Array, flag: Array) -> Array:
    """The rows of those whose flag seems to say "ever": it is 1 on their several rows, and changes for nobody."""
    ones, zeros = (np.bincount(person, flag == value) for value in (1, 0))
    repeated = ones > 1
    return repeated[person] & (repeated.sum() >= _LEAST_REPEATS and not (ones * zeros).any())


def counts_from_far_back(end: Array) -> bool:
    """Whether no follow-up ends in the first half of the time, as when the numbers are dates or ages."""
    return len(np.unique(end)) > _LEAST_TIMES and end.min() > end.max() / 2


def tell_the_time(columns: Mapping[str, Array], end: Array) -> dict[str, str | None]:
    """The columns from which `end` can be read: alone, or less another, as age at exit less age at entry."""
    if len(end) < _LEAST_EVENTS or len(np.unique(end)) <= _LEAST_TIMES or not columns:
        return {}
    names, table = list(columns), np.array([values[:_MOST_READ] for values in (*columns.values(), end)])
    ranks = pd.DataFrame(table.T).rank().to_numpy().T
    ranks = ranks - ranks.mean(axis=1, keepdims=True)
    alone = ranks[:-1] @ ranks[-1] > _NEARLY * np.linalg.norm(ranks[:-1], axis=1) * np.linalg.norm(ranks[-1])
    with np.errstate(all="ignore"):  # a constant, or two equal columns, tells nothing
        covariance = np.cov(table)
        with_end, variance = covariance[-1, :-1] / np.sqrt(covariance[-1, -1]), np.diag(covariance)[:-1]
        spread = variance[:, None] + variance - 2 * covariance[:-1, :-1]
        paired = np.where(spread > 1e-9 * variance, (with_end[:, None] - with_end) / np.sqrt(spread), 0)
        # The later entry, the shorter follow-up. That holds with any other column, and is no fault of it.
        paired[:, alone | (with_end < -0.9 * np.sqrt(variance))] = 0
    found: dict[str, str | None] = {names[k]: names[paired[k].argmax()] for k in np.nonzero(paired > _NEARLY)[0]}
    return found | {names[k]: None for k in np.flatnonzero(alone)}


def tells_the_event(codes: Array, event: Array) -> bool:
    """Whether a variable has few values, and each goes with the event always or never."""
    if min(event.sum(), (~event).sum()) < _LEAST_EVENTS / 2 or len(pd.unique(codes[:_MOST_READ])) > _MOST_LEVELS:
        return False
    return not np.intersect1d(pd.unique(codes[event]), pd.unique(codes[~event])).size


def doubt_origin(lines: Timelines, remarks: Remarks) -> None:
    """For a follow-up time that is given without a start."""
    if lines.ended.sum() >= _LEAST_EVENTS and counts_from_far_back(lines.end):
        remarks.warn(
            f"{lines.column!r} is read as the time since baseline, but nobody's is under {lines.end.min():.6g} and the "
            f"longest is {lines.longest:.6g}. If it holds dates or ages, give start, the same at entry."
        )


def doubt_baseline(lines: Timelines, rows: Rows, remarks: Remarks) -> None:
    """Times are judged among those with an event, since the day of entry may well tell when others are censored."""
    values = {name: rows.columns[name][rows.of(0)] for name in rows.baseline}
    numbers = {name: own[lines.ended] for name, own in values.items() if not isinstance(own, pd.Categorical)}
    faults = {
        name: f"{'' if other is None else f'less {other!r} '}gives away the follow-up time"
        for name, other in tell_the_time(numbers, lines.end[lines.ended]).items()
    }
    for name, own in values.items():
        if any(tells_the_event(getattr(own, "codes", own), had) for had in (lines.endings["event"], lines.ended)):
            faults[name] = "gives away who had the event"
    for name, fault in faults.items():
        remarks.warn(
            f"The baseline covariate {name!r} {fault}. If it was learned after baseline, take it out: adjusting for "
            "it hides any effect."
        )
