"""Missing values pass to the members of a library only if every member takes them."""

from collections.abc import Callable, Iterable

import numpy as np

from .._data.design import Design
from .._data.task import Task
from .._errors import InputError, some
from .._learners.classes import suited_to
from .._running.warnings import held_warnings
from .._typing import Array
from .library import Library, Member

_TRIAL_ROWS = 200
Trial = Callable[[int, Design, Array], Array]  # a member's predictions, from its position, a design and its rows


def takes_missing(library: Library, member: Member) -> bool | None:
    """None means that only a trial can tell."""
    if member.screener is not None and not list(library.screeners.values())[member.screener]._takes_missing():
        return False
    return member.learner._takes_missing()


def _works(trial: Trial, index: int, design: Design, rows: Array) -> bool:
    try:
        with held_warnings():
            return bool(np.isfinite(trial(index, design, rows)).all())
    except Exception:
        return False


def _refuses(library: Library, index: int, design: Design, trial: Trial) -> bool:
    """A member that also fails with the gaps filled has another fault, which its own fit will report."""
    if (known := takes_missing(library, library.members[index])) is not None:
        return not known
    spread = np.arange(0, len(design), max(1, len(design) // _TRIAL_ROWS))
    rows = np.union1d(spread, np.isnan(design.columns).argmax(axis=1))
    part = design.take(rows)
    filled = Design(np.nan_to_num(part.columns), part.variables)
    return not _works(trial, index, part, rows) and _works(trial, index, filled, rows)


def check_missing(library: Library, members: Iterable[int], design: Design, trial: Trial) -> None:
    """Raise an error that names those of the `members` that cannot take the design's missing values."""
    if not design.has_missing:
        return
    if refusing := [library.names[index] for index in members if _refuses(library, index, design, trial)]:
        gaps = np.isnan(design.columns)
        first, *others = (design.variables[index].name for index in np.unique(design.owner[gaps.any(axis=1)]))
        rows = np.flatnonzero(gaps[gaps.any(axis=1).argmax()])
        also = f" (and there are more in {some(map(repr, others))})" if others else ""
        raise InputError(
            f"Column {first!r} has missing values (NaN) at row positions {some(rows)}{also}, which "
            f"{some(refusing, 40)} cannot take. Put each of those in a pipeline after an imputer, as in "
            "make_pipeline(SimpleImputer(), superfit.learner('SL.glm')), or leave them out, or fill the values in."
        )


def check_missing_in_training(library: Library, task: Task) -> None:
    def trial(index: int, design: Design, rows: Array) -> Array:
        part = Task(design, task.y[rows], np.ones(len(rows)), task.binomial, classes=task.classes)
        return suited_to(task, library.members[index].learner)._fit_and_predict(part, design, 0)[0]

    check_missing(library, range(len(library.members)), task.design, trial)
