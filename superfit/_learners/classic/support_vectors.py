"""Fitting one of scikit-learn's support vector machines, with its kernel computed by BLAS."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.model_selection import StratifiedKFold

from ..._data.design import Design
from ..._data.task import Task
from ..._running.interrupt import aside, check
from ..._typing import Array
from ..base import Model
from ..linear.regression import glm_kernel

_MOST_CELLS = 16_000_000  # of a kernel matrix that is held whole
_BLOCK = 50_000  # cells of one that is not, which stay in the cache


class Kernel(NamedTuple):
    """By libsvm's names."""

    name: str
    gamma: float
    degree: int
    coef0: float

    def between(self, first: Array, second: Array) -> Array:
        """Of two matrices with a row an observation."""
        products = first @ second.T
        if self.name == "rbf":
            products -= (first**2).sum(axis=1)[:, None] / 2
            products -= (second**2).sum(axis=1) / 2
            products *= 2 * self.gamma
            return np.exp(products, out=products)
        if self.name == "linear":
            return products
        products = self.gamma * products + self.coef0
        return products**self.degree if self.name == "poly" else np.tanh(products)


@dataclass
class SupportVectorModel(Model):
    kernel: Kernel
    vectors: Array
    coef: Array
    intercept: float
    platt: Array | None = None  # the intercept and slope that turn a score into log odds

    def scores(self, X: Array) -> Array:
        step = max(1, _BLOCK // max(len(self.vectors), 1))
        scores = np.empty(len(X))
        for start in range(0, len(X), step):
            check()
            scores[start : start + step] = self.kernel.between(X[start : start + step], self.vectors) @ self.coef
        return scores + self.intercept

    def predict(self, design: Design) -> Array:
        scores = self.scores(design.columns.T)
        return scores if self.platt is None else expit(self.platt[0] + self.platt[1] * scores)


def _platt(scores: Array, task: Task) -> Array:
    """A logistic regression on held-out scores, with the classes drawn in from 0 and 1 (Platt 1999)."""
    ones = task.weights @ task.y
    zeros = task.weights @ (1 - task.y)
    targets = np.where(task.y == 1, (ones + 1) / (ones + 2), 1 / (zeros + 2))
    return glm_kernel(scores[None], targets, task.weights, True)[0]


def fit_machine(machine: BaseEstimator, task: Task, seed: int) -> SupportVectorModel:
    """`machine` is used up."""
    X = np.array(task.design.columns.T, order="C")
    everyone = np.arange(len(task.y))
    gamma = 1 / X.shape[1] if machine.gamma == "auto" else machine.gamma
    kernel = Kernel(machine.kernel, gamma, machine.degree, machine.coef0)
    matrix = kernel.between(X, X) if len(X) ** 2 <= _MOST_CELLS else None
    machine.kernel = kernel.name if matrix is None else "precomputed"

    def fit(rows: Array) -> tuple[SupportVectorModel, Array]:
        data = X[rows] if matrix is None else matrix if len(rows) == len(X) else matrix[np.ix_(rows, rows)]
        with config_context(assume_finite=True, skip_parameter_validation=True):
            aside(lambda: machine.fit(data, task.y[rows], task.weights[rows]), len(X) * X.size)
        support = rows[machine.support_]
        return SupportVectorModel(kernel, X[support], machine.dual_coef_[0], float(machine.intercept_[0])), support

    model, _ = fit(everyone)
    if task.binomial:
        scores = np.empty(len(X))
        for training, held_out in StratifiedKFold(5, shuffle=True, random_state=seed).split(X, task.y):
            own, support = fit(training)
            known = None if matrix is None else matrix[np.ix_(held_out, support)]
            scores[held_out] = own.scores(X[held_out]) if known is None else known @ own.coef + own.intercept
        model.platt = _platt(scores, task)
    return model
