"""An ensemble that another program cross-validates and combines, behind the interface of ours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._candidates.library import Library, Place, resolve_library
from .._data.folds import Split
from .._data.task import Task
from .._errors import FitError
from .._estimators.ensemble import SuperLearner
from .._learners.base import Learner, Model
from .._stack.combiner import Combiner
from .._stack.methods import resolve_method
from .._stack.stacking import FINAL, Stack
from .._typing import Array


@dataclass(frozen=True, kw_only=True)
class MemberReport:
    """What became of one member of the library. One that failed has `failures` and no `model`."""

    held_out: Array  # its out-of-fold predictions
    weight: float
    cv_risk: float
    seconds: float
    model: Model | None  # fitted on all rows, and on the variables that its screener kept
    failures: Sequence[tuple[int | None, str]] = ()  # the fold from 0, or None for the final fit; the error
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class EnsembleReport:
    """The other program's answer, in the order of the library's members and screeners."""

    members: Sequence[MemberReport]
    kept: Sequence[Array]  # for each screener, a mask of the variables that it kept on all rows
    notes: Sequence[str] = ()


class OutsideEnsemble(SuperLearner):
    """Subclass this and define `_wrap` and `_run`. Override `_check` to refuse a task before any fitting."""

    def _wrap(self, item: object) -> Learner:
        """Turn one learner or screener, as the library gives it, into a `Learner`."""
        raise NotImplementedError

    def _run(self, task: Task, library: Library, splits: list[Split], seed: int) -> EnsembleReport:
        """Cross-validate the library on `splits`, compute the weights, and fit on all rows."""
        raise NotImplementedError

    def _library(self) -> Library:
        return resolve_library(self.library, self._wrap, self._wrap)  # type: ignore[arg-type]

    def _places(self) -> dict[str, list[Place]]:
        return {}  # the names in its library are the other program's

    def _fit_stack(
        self, task: Task, splits: list[Split], seed: int, n_jobs: int | None, refit_all: bool = True
    ) -> Stack:
        library = self._library()
        report = self._run(task, library, splits, seed)
        members = report.members
        Z = np.array([member.held_out for member in members], dtype=float).T
        stack = Stack(library, Z, task.binomial, np.array([member.seconds for member in members]))
        stack.kept = list(report.kept)
        for index, member in enumerate(members):
            stack.notes.update((index, note) for note in member.notes)
            stack.failures += [(index, FINAL if fold is None else fold, error) for fold, error in member.failures]
            if member.model is not None:
                stack.models[index] = member.model
        coef = np.array([member.weight for member in members])
        usable = stack.usable
        if not np.isfinite(coef).all() or coef[~usable].any():
            raise self._failure(
                f"missing weights, or weight to a failed learner. {' '.join(stack.describe_failures())}"
            )
        stack.Z[:, ~usable] = np.nan
        stack.risks = np.where(usable, [member.cv_risk for member in members], np.nan)
        stack.combiner = Combiner(resolve_method(self.method), coef, coef != 0, task.binomial, None, (*report.notes,))
        return stack

    def _failure(self, answer: str) -> FitError:
        """The error for an `answer` that cannot be used."""
        return FitError(f"{type(self).__name__} gave {answer}")
