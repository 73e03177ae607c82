"""Stepwise selection of model terms by an information criterion."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..._data.task import Task
from ..._errors import one_of, real_number, whole_number
from ..base import Learner, Model, options
from ..size import Size
from .regression import Terms, fit_linear_model, glm_kernel, main_terms, pair_terms

_Terms = list[tuple[int, ...]]


def _criterion(task: Task, terms: _Terms, penalty: float) -> tuple[float, int]:
    """AIC up to a constant, and the model's rank."""
    columns = Terms.of(task.design, terms).expand(task.design)
    _, deviance, rank, _ = glm_kernel(columns, task.y, task.weights, task.binomial)
    # An exact fit leaves rounding error, whose logarithm would decide the search.
    fit = deviance if task.binomial else task.weights.sum() * np.log(max(deviance, 1e-20 * task.y.var()))
    return fit + penalty * rank, rank


def _neighbours(terms: _Terms, scope: _Terms, direction: str) -> Iterator[_Terms]:
    """Models one term away, in which every product still has its main terms."""
    if direction != "forward":
        for term in terms:
            if not any(set(term) < set(other) for other in terms):
                yield [other for other in terms if other != term]
    if direction != "backward":
        for term in scope:
            if term not in terms and (len(term) == 1 or all((j,) in terms for j in term)):
                yield [*terms, term]


@options
class Step(Learner):
    """A regression whose main terms are chosen by AIC, starting from all of them."""

    _label = "SL.step"
    _cost = 3
    _starts_full: ClassVar[bool] = True
    _with_products: ClassVar[bool] = False
    direction: str = "both"
    k: float | None = 2.0  # None: log n
    steps: int = 1000

    def _check_options(self, task: Task) -> None:
        one_of(self.direction, "direction", ["both", "forward", "backward"])
        whole_number(self.steps, "steps", 0)
        if self.k is not None:
            real_number(self.k, "k")

    def _size(self, task: Task) -> Size:
        count = len(task.design.columns) + 1 if self._starts_full else 0
        return Size(count, count)

    def _train(self, task: Task, seed: int) -> Model:
        task = replace(task, weights=task.counts)
        penalty = np.log(task.weights.sum()) if self.k is None else self.k
        scope = main_terms(task.design) + (pair_terms(task.design) if self._with_products else [])
        terms = main_terms(task.design) if self._starts_full else []
        score, rank = _criterion(task, terms, penalty)
        for _ in range(int(self.steps)):
            moves = [(*_criterion(task, new, penalty), new) for new in _neighbours(terms, scope, self.direction)]
            aliased = [move for move in moves if move[1] == rank and len(move[2]) < len(terms)]
            better = [move for move in moves if move[1] != rank and move[0] < score]
            if not aliased and not better:
                break
            score, rank, terms = aliased[-1] if aliased else min(better, key=lambda move: move[0])
        return fit_linear_model(task, Terms.of(task.design, terms))


@options
class StepForward(Step):
    """A regression whose main terms are added by AIC, starting from the intercept."""

    _label = "SL.step.forward"
    _starts_full = False
    direction: str = "forward"


class StepInteraction(Step):
    """A regression whose main terms and pairwise products are chosen by AIC, starting from the main terms."""

    _label = "SL.step.interaction"
    _with_products = True


@options
class StepBIC(Step):
    """A regression whose main terms are chosen by BIC in at most 30 steps, starting from the intercept."""

    _label = "SL.stepAIC"
    _starts_full = False
    k: float | None = None
    steps: int = 30
