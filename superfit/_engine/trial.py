"""What fits will cost, from a few trial fits on parts of the data."""

import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numba.core import event

from .._candidates.library import Member
from .._candidates.screeners import Screener
from .._data.task import Task
from .._learners.base import Learner
from .fitting import Regressor

_FIRST_ROWS, _GROWTH = 300, 3
_LEAST_PATIENCE, _SHARE, _MOST_PATIENCE = 0.25, 0.002, 4.0  # seconds for one trial; its share of the work; seconds
_BEYOND = 1.03  # past the largest trial, time grows as this power of the rows: sorting, and caches
_MOST_UNKNOWNS = 2000  # a larger design is tried on fewer variables
_FINAL_FIT = 0.55  # of several learners, about this share have weight, and so are fitted on all rows


class Cost(NamedTuple):
    seconds: float  # of all the fits
    memory: float  # bytes that the largest needs while it runs


def _members(regressor: Regressor) -> list[tuple[Learner, Screener | None]]:
    if isinstance(regressor, Learner):
        return [(regressor, None)]
    library = regressor._library()
    screeners = list(library.screeners.values())

    def screener(member: Member) -> Screener | None:
        return None if member.screener is None else screeners[member.screener]

    return [(member.learner, screener(member)) for member in library.members]


def _folds(regressor: Regressor, short: bool) -> int:
    return 0 if short or isinstance(regressor, Learner) else int(cast(int, regressor.cv))


def relative_cost(regressor: Regressor, short: bool = False) -> float:
    """Very roughly, the time of a fit over that of one logistic regression. `short` means without inner folds."""
    return float(max(_folds(regressor, short), 1) * sum(2**learner._cost for learner, _ in _members(regressor)))


def _timed(work: Callable[[], object], warm: bool) -> float:
    """Compiling, and the first call's loading, happen once and are left out."""
    with event.install_recorder("numba:compile") as compiled:
        start = time.perf_counter()
        work()
        seconds = time.perf_counter() - start
    return _timed(work, True) if compiled.buffer or (not warm and seconds < _MOST_PATIENCE) else seconds


def extrapolate(prepare: Callable[[int], Callable[[], object]], sizes: Sequence[int], first: int = 0) -> float:
    """The seconds that work of all these sizes takes. `prepare(size)` gives the work to time, on ever larger sizes."""
    tried = [min(max(first, _FIRST_ROWS), max(sizes))]
    seconds = list[float]()
    wanted = np.maximum(sizes, 1)
    while True:
        seconds.append(_timed(prepare(tried[-1]), warm=bool(seconds)))
        each = np.exp(np.interp(np.log(wanted), np.log(tried), np.log(seconds)))
        total = float(each @ (np.maximum(wanted / tried[-1], 1) ** _BEYOND * np.minimum(wanted / tried[0], 1) ** 0.7))
        following = min(tried[-1] * _GROWTH, max(sizes))
        patience = np.clip(_SHARE * total, _LEAST_PATIENCE, _MOST_PATIENCE)
        if following == tried[-1] or seconds[-1] * following / tried[-1] > patience:
            return total
        tried.append(following)


@dataclass
class _Trial:
    """One learner, on the first fold of tasks of any size."""

    regressor: Regressor
    learner: Learner
    screener: Screener | None
    task_of: Callable[[int], Task]
    variables: int
    has_folds: bool

    def task(self, rows: int) -> Task:
        task = self.task_of(rows)
        return task.select(np.arange(len(task.design.variables)) < self.variables)

    def prepare(self, rows: int) -> Callable[[], object]:
        training = task = self.task(rows)
        new = task.design
        if self.has_folds and not isinstance(self.regressor, Learner) and task.unit_count > 1:
            _ = task.design.order  # sorted once for all folds and learners
            inside, outside = self.regressor._feasible_splits(task, 0)[0]
            training, new = task.take(inside), task.design.take(outside)

        def work() -> None:
            with suppress(Exception):  # the run itself will report it
                keep = np.ones(self.variables, bool) if self.screener is None else self.screener._screen(training, 0)
                self.learner._fit_and_predict(training.select(keep), new.select(keep), 0)

        return work

    def model_bytes(self, rows: int) -> float:
        """Only a slow learner, such as a forest, has a model that grows with the rows."""
        with suppress(Exception):
            if self.learner._cost >= 5 and self.screener is None and rows > 10_000:
                small, large = (len(pickle.dumps(self.learner._fit_model(self.task(n), 0))) for n in (300, 900))
                return max(large - small, 0) / 600 * rows
        return 0.0


def trial_cost(regressor: Regressor, task_of: Callable[[int], Task], sizes: Sequence[int], short: bool = False) -> Cost:
    """Of one `fit_regressor` at each of `sizes`. `task_of(rows)` gives a typical task of about that many rows.

    With `short`, of one `fit_members`.
    """
    folds = _folds(regressor, short)
    example = task_of(min(max(sizes), 3 * _FIRST_ROWS))
    skips = not isinstance(regressor, Learner) and regressor._library().is_default
    members = _members(regressor)
    seconds = 0.0
    working = 0.0
    kept = 0.0
    fits = folds + (_FINAL_FIT if members[1:] else 1) * folds / (folds - 1) if folds > 1 else 1.0
    for learner, screener in members:
        size = learner._size(example)
        if not (own := [rows for rows in sizes if not (skips and size.excess(rows))]):
            continue
        trial = _Trial(regressor, learner, screener, task_of, len(example.design.variables), folds > 1)
        unknowns = tried = size.unknowns if screener is None else 0
        while tried > _MOST_UNKNOWNS and trial.variables > 1:
            trial.variables = trial.variables * 4 // 5
            tried = learner._size(trial.task(len(example.y))).unknowns
        seconds += fits * max(unknowns / max(tried, 1), 1) ** 2 * extrapolate(trial.prepare, own, 3 * tried)
        working = max(working, 24.0 * unknowns**2)
        kept = kept + trial.model_bytes(max(own))
    # Each fold has a copy of the design with its sorting order, and a learner makes a few of its own.
    design = 8.0 * max(sizes) * (len(example.design.columns) + 4)
    return Cost(seconds, design * (1.5 * (folds + 1) + 3) + working + kept)
