"""The super learner algorithm: screen and fit in each fold, combine, and fit again on all rows."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._candidates.catalogue import LEARNERS
from .._candidates.library import Library
from .._data.design import Design
from .._data.folds import Split
from .._data.task import Task, child_seed
from .._errors import FitError, InputError, MissingPackageError
from .._learners.base import Learner, Model
from .._learners.classes import suited_to
from .._running.compiling import Need, compiling_ahead
from .._running.interrupt import is_large
from .._running.parallel import on_workers, parallel_map, starting_order
from .._running.warnings import guarded_filters
from .._typing import Array
from .combiner import Combiner, fit_combiner, member_risks
from .methods import Method

FINAL = -1  # the fold number of the fit on all rows
SKIPPED = -2  # in place of a fold number, for a learner that was never fitted


@dataclass(frozen=True)
class Plan:
    """What to fit to a task, and on which folds."""

    library: Library
    method: Method | Learner
    splits: list[Split]
    seed: int
    refit_all: bool = True  # otherwise only learners with weight are fitted on all rows


@dataclass
class _Fold:
    """Its rows are copied out where they are first needed, so that a worker is sent only the whole task."""

    whole: Task
    split: Split | None  # None for the final fit
    seed: int
    kept: list[Array | Exception] = field(default_factory=list)  # by screener

    @cached_property
    def training(self) -> Task:
        return (self.whole if self.split is None else self.whole.take(self.split[0])).with_positive_weights()

    @cached_property
    def held_out(self) -> Design | None:
        return None if self.split is None else self.whole.design.take(self.split[1])

    def __reduce__(self) -> tuple[type["_Fold"], tuple[object, ...]]:
        return _Fold, (self.whole, self.split, self.seed, self.kept)


@dataclass
class _Outcome:
    held_out: Array | None = None  # predictions, from a fold
    model: Model | None = None  # from the final fit
    notes: tuple[str, ...] = ()
    error: str | None = None
    seconds: float = 0.0


class _Job(NamedTuple):
    fold: int
    member: int  # its position in the library


def _screen(library: Library, fold: _Fold) -> list[Array | Exception]:
    kept: list[Array | Exception] = []
    for screener in library.screeners.values():
        training = fold.training
        try:
            kept.append(np.any([screener._screen(part, fold.seed) for part in training.against_the_rest()], axis=0))
        except Exception as error:  # only the learners behind this screener are lost
            kept.append(error)
    return kept


def _fit_member(library: Library, folds: dict[int, _Fold], job: _Job) -> _Outcome:
    fold = folds[job.fold]
    member = library.members[job.member]
    learner = suited_to(fold.whole, member.learner)
    screener = member.screener
    training = fold.training
    held_out = fold.held_out
    start = time.perf_counter()
    try:
        if screener is not None:
            keep = fold.kept[screener]
            if isinstance(keep, Exception):
                raise FitError(f"its screener failed: {keep}")
            training = training.select(keep)
            held_out = held_out and held_out.select(keep)
        own_seed = getattr(member.learner, "random_state", 0)
        seed = child_seed(fold.seed, own_seed) if isinstance(own_seed, int) and own_seed else fold.seed
        if held_out is None:
            model = learner._fit_model(training, seed)
            outcome = _Outcome(model=model, notes=model.notes)
        else:
            predictions, notes = learner._fit_and_predict(training, held_out, seed)
            if not np.isfinite(predictions).all():
                raise FitError("it predicted missing or infinite values")
            outcome = _Outcome(np.clip(predictions, 0, 1) if training.binomial else predictions, notes=notes)
    except (MemoryError, MissingPackageError):
        raise
    except Exception as error:
        outcome = _Outcome(error=f"{type(error).__name__}: {error}")
    outcome.seconds = time.perf_counter() - start
    return outcome


@dataclass
class Stack:
    """A fitted ensemble, in plain arrays with one entry a library member."""

    library: Library
    Z: Array  # (rows, members), and then classes if there are more than two
    binomial: bool
    seconds: Array
    risks: Array = field(init=False)
    combiner: Combiner = field(init=False)
    models: dict[int, Model] = field(default_factory=dict)
    kept: list[Array | None] = field(default_factory=list)  # by screener; None for one that failed
    failures: list[tuple[int, int, str]] = field(default_factory=list)  # member, fold, error
    notes: Counter[tuple[int, str]] = field(default_factory=Counter)

    @property
    def usable(self) -> Array:
        return ~np.isin(np.arange(len(self.library.members)), [member for member, _, _ in self.failures])

    def combine(self, method: Method | Learner, task: Task, rows: Array, seed: int) -> None:
        """Compute risks and weights from the held-out `rows` of Z."""
        usable = self.usable
        if not usable.any():
            raise FitError("Every learner failed. " + " ".join(self.describe_failures()))
        Z = self.Z[rows]
        task = task if len(rows) == len(task.y) else task.take(rows)
        self.risks = member_risks(method, Z, task, usable)
        self.combiner = fit_combiner(method, Z, task, usable, self.risks, seed)

    def member_design(self, index: int, design: Design) -> Design:
        screener = self.library.members[index].screener
        keep = None if screener is None else self.kept[screener]
        return design if keep is None else design.select(keep)

    @guarded_filters()
    def predict_members(self, design: Design, wanted: Array) -> Array:
        """Predictions of the `wanted` members, shaped as Z is."""
        predictions = np.empty((len(design), int(wanted.sum()), *self.Z.shape[2:]))
        for column, index in enumerate(np.flatnonzero(wanted).tolist()):
            predictions[:, column] = self.models[index].predict(self.member_design(index, design))
            if not np.isfinite(predictions[:, column]).all():
                raise FitError(f"{self.library.names[index]} predicted missing or infinite values.")
        return np.clip(predictions, 0, 1) if self.binomial else predictions

    def predict(self, design: Design) -> Array:
        return self.combiner.predict(self.predict_members(design, self.combiner.needed))

    def describe_failures(self) -> list[str]:
        first = {member: (fold, error) for member, fold, error in reversed(self.failures)}
        return [
            f"{self.library.names[member]} was skipped: {error}. Name it in the library to fit it."
            if fold == SKIPPED
            else f"{self.library.names[member]} failed in {where(fold)} ({error}) and was left out."
            for member, (fold, error) in sorted(first.items())
        ]

    def messages(self, counts: bool = True) -> list[str]:
        """Everything worth a warning, once."""
        notes = [
            f"{self.library.names[member]}: {note}" + (f" (in {count} of its fits)." if counts else ".")
            for (member, note), count in sorted(self.notes.items())
        ]
        return self.describe_failures() + notes + [f"Combining: {note}." for note in self.combiner.notes]


def where(fold: int) -> str:
    return {FINAL: "the final fit", SKIPPED: "skipped"}.get(fold, f"fold {fold + 1}")


def check_library(library: Library, task: Task) -> None:
    task = task.against_the_rest()[0]
    for screener in library.screeners.values():
        screener._check(task)
    for member in library.members:
        try:
            member.learner._check(task)
        except InputError as error:
            named = str(error).startswith(member.learner._label)
            raise InputError(str(error) if named else f"{member.learner._label}: {error}") from None


def skipped_members(library: Library, task: Task) -> dict[int, str]:
    """The default library's learners whose design is absurd for the sample, each with the reason."""
    members = library.members if library.is_default else ()
    rows = int(np.count_nonzero(task.weights))
    return {index: why for index, member in enumerate(members) if (why := member.learner._size(task).excess(rows))}


def warn_of_costs(library: Library, task: Task) -> None:
    """Before a checked library is fitted. How much a screener will keep is not known yet."""
    for member in () if library.is_default else library.members:
        if member.screener is None:
            member.learner._warn_of_cost(task, member.name)


def needs_of(learners: Sequence[Learner], columns: int, rows: int) -> list[Need]:
    """The kernels that fits of this size will probably need, in the order in which they start."""
    own = [each for each in learners if type(each) in LEARNERS.values()]
    return [Need(each._label, is_large(rows * columns**2)) for each in sorted(own, key=lambda each: -each._cost)]


def fit_stack(task: Task, plan: Plan, n_jobs: int | None) -> Stack:
    learners = [member.learner for member in plan.library.members]
    with on_workers([task], n_jobs), compiling_ahead(partial(needs_of, learners, *task.design.columns.shape)):
        return _fit_stack(task, plan, n_jobs)


def _fit_stack(task: Task, plan: Plan, n_jobs: int | None) -> Stack:
    library = plan.library
    members = plan.library.members
    shape = (len(task.y), len(members), task.classes) if task.classes else (len(task.y), len(members))
    stack = Stack(library, np.full(shape, np.nan), task.binomial, np.zeros(len(members)))
    skipped = skipped_members(library, task)
    stack.failures = [(index, SKIPPED, reason) for index, reason in skipped.items()]
    splits = {FINAL: None, **dict(enumerate(plan.splits))}
    folds = {number: _Fold(task, split, child_seed(plan.seed, 1, number + 1)) for number, split in splits.items()}
    if library.screeners:
        screened = parallel_map(partial(_screen, library), list(folds.values()), n_jobs)
        for fold, kept in zip(folds.values(), screened, strict=True):
            fold.kept = kept
    stack.kept = [None if isinstance(keep, Exception) else keep for keep in folds[FINAL].kept]

    def run(jobs: list[_Job]) -> None:
        jobs = [jobs[k] for k in starting_order([members[job.member].learner._cost for job in jobs], n_jobs)]
        outcomes = parallel_map(partial(_fit_member, library, folds), jobs, n_jobs)
        for (number, index), outcome in zip(jobs, outcomes, strict=True):
            stack.seconds[index] += outcome.seconds
            stack.notes.update((index, note) for note in outcome.notes)
            if outcome.error is not None:
                stack.failures.append((index, number, outcome.error))
            elif outcome.model is not None:
                stack.models[index] = outcome.model
            else:
                stack.Z[plan.splits[number][1], index] = outcome.held_out
        stack.failures.sort(key=lambda failure: (failure[0], failure[1] == FINAL, failure[1]))

    first = [number for number in folds if plan.refit_all or number != FINAL]
    run([_Job(number, index) for number in first for index in range(len(members)) if index not in skipped])
    held_out = np.sort(np.concatenate([rows for _, rows in plan.splits]))
    while True:  # a learner that fails in the final fit changes the weights
        stack.combine(plan.method, task, held_out, plan.seed)
        missing = [int(index) for index in np.flatnonzero(stack.combiner.needed) if index not in stack.models]
        if not missing:
            return stack
        run([_Job(FINAL, index) for index in missing])
        if all(index in stack.models for index in missing):
            return stack
