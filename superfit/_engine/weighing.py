"""The steps of an ensemble that need only predictions, for a caller that fits the learners itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._data.design import Design
from .._data.task import make_task
from .._errors import FitError
from .._estimators.nested import fold_risks
from .._stack.combiner import fit_combiner, loss_of, member_risks, resolve_combiner
from .._stack.methods import MethodLike
from .._typing import Array


@dataclass(frozen=True)
class Weighing:
    """Each learner's weight and risk: 0 and NaN for one that was not usable."""

    coef: Array
    risks: Array
    notes: tuple[str, ...]


def weigh(
    method: MethodLike, Z: Array, y: ArrayLike, weights: ArrayLike | None, binomial: bool, usable: Array
) -> Weighing:
    """Combine the `usable` columns of the out-of-fold predictions `Z`, of shape (rows, learners)."""
    task = make_task(Design.of_no_columns(len(Z)), y, weights, binomial)
    resolved = resolve_combiner(method, task)
    if not usable.any():
        raise FitError("Every learner failed.")
    risks = member_risks(resolved, Z, task, usable)
    combiner = fit_combiner(resolved, Z, task, usable, risks, 0)
    return Weighing(combiner.coef, risks, combiner.notes)


def risk_table(
    method: MethodLike, predictions: Array, y: ArrayLike, weights: ArrayLike | None, folds: Sequence[Array]
) -> tuple[Array, Array]:
    """Each column's risk in each of the held-out `folds`, and the standard error of its mean loss.

    Under the method "AUC" the risks are AUCs, as in R's table, and have no standard error.
    """
    task = make_task(Design.of_no_columns(len(predictions)), y, weights, False)
    loss = loss_of(resolve_combiner(method, None))
    by_fold, errors = zip(*(fold_risks(loss, column, task, folds) for column in predictions.T), strict=True)
    return np.array(by_fold), np.array(errors)
