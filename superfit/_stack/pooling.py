"""Stacking more than two classes, by a multinomial regression on the members' probabilities.

A class's score has two parts. The logarithmic pool (Genest and Zidek 1986) sums the members' log probabilities of that
class, each times one exponent of at least 0, so it can follow the best member and sharpen a timid one. A linear term in
all their probabilities, as in scikit-learn's StackingClassifier, mends a member that is good only at some classes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from .._data.design import Design
from .._data.task import Task
from .._learners.base import Model
from .._running.interrupt import check
from .._typing import Array
from .methods import TRIM, Method

# The precisions of normal priors, which keep the fit finite when the members separate the classes.
_EXPONENT_PRECISION = 10.0  # around equal shares: a standard deviation of about 0.3
_LINEAR_PRECISION = 1.0  # around 0, as in LogisticRegression's default


class ClassLogLoss(Method):
    """The loss of predictions with a column for each class, whose codes are in y."""

    def loss(self, prediction: Array, y: Array) -> Array:
        return -np.log(np.maximum(prediction[np.arange(len(y)), y.astype(int)], 1e-15))


def _logs(Z: Array) -> Array:
    return np.log(np.maximum(Z, TRIM))


def _scores(Z: Array, logs: Array, exponents: Array, linear: Array) -> Array:
    return exponents @ logs + Z.reshape(len(Z), -1) @ linear


@dataclass
class Pool(Model):
    """It reads a design with each member's classes side by side."""

    exponents: Array
    linear: Array  # (members times classes, classes)
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        Z = design.columns.T.reshape(len(design), len(self.exponents), -1)
        return softmax(_scores(Z, _logs(Z), self.exponents, self.linear), axis=1)


def _fit(Z: Array, task: Task) -> Pool:
    rows, members, classes = Z.shape
    logs = _logs(Z)
    counts = task.counts[:, None]
    observed = np.eye(classes)[task.y.astype(int)]
    sizes = [members, members * classes**2]
    centre = np.repeat([1 / members, 0], sizes)
    precision = np.repeat([_EXPONENT_PRECISION, _LINEAR_PRECISION], sizes)

    def objective(values: Array) -> tuple[float, Array]:
        check()
        fitted = log_softmax(_scores(Z, logs, values[:members], values[members:].reshape(-1, classes)), axis=1)
        excess = counts * (np.exp(fitted) - observed)
        slopes = np.r_[np.einsum("nmk,nk->m", logs, excess), (Z.reshape(rows, -1).T @ excess).ravel()]
        pull = precision * (values - centre)
        return pull @ (values - centre) / 2 - np.sum(counts * observed * fitted), slopes + pull

    bounds = [(0, None)] * sizes[0] + [(None, None)] * sizes[1]
    limits = {"maxiter": 2000, "ftol": 1e-15, "gtol": 1e-9, "maxcor": 30}
    found = minimize(objective, centre, jac=True, method="L-BFGS-B", bounds=bounds, options=limits).x
    return Pool(found[:members], found[members:].reshape(-1, classes))


def fit_pool(Z: Array, task: Task) -> tuple[Pool, Array]:
    """The pool of Z, of shape (rows, members, classes), and the positions of the members that it reads.

    A member whose exponent comes out 0 is left out altogether, so that no weight means no part in the prediction.
    """
    kept = np.arange(Z.shape[1])
    while True:
        pool = _fit(np.ascontiguousarray(Z[:, kept]), task)
        if pool.exponents.all() or not pool.exponents.any():
            return pool, kept
        kept = kept[pool.exponents > 0]
