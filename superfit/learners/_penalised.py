"""Penalised and constrained linear models."""

from typing import Any

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit, logit

from .._errors import InputError, real_number, whole_number
from .._folds import tuning_splits
from .._task import Task
from .._typing import Array
from ._base import Learner, Model, options, standardise
from ._linear import LinearModel


def _deviances(task: Task, path: Array) -> Array:
    """The weighted mean deviance of each row of coefficients."""
    eta = path[:, :1] + path[:, 1:] @ task.design.columns
    if task.binomial:
        eta = np.clip(eta, logit(1e-5), -logit(1e-5))
    losses = 2 * (np.logaddexp(0, eta) - task.y * eta) if task.binomial else (task.y - eta) ** 2
    return losses @ task.weights / task.weights.sum()


def _elastic_net(x: Array, y: Array, share: Array, penalties: Array, alpha: float, start: Array) -> Array:
    """Weighted least-squares coefficients, intercept first, by scikit-learn's coordinate descent."""
    from sklearn.linear_model import enet_path

    x_means, y_mean = x @ share / share.sum(), y @ share / share.sum()
    roots = np.sqrt(share * len(y))
    scaled, target = (x - x_means[:, None]) * roots, (y - y_mean) * roots
    slopes = enet_path(
        scaled.T, target, l1_ratio=alpha, alphas=penalties, precompute=scaled @ scaled.T, Xy=scaled @ target,
        coef_init=start[1:].copy(), check_input=False, tol=1e-7, max_iter=10_000,
    )[1].T  # fmt: skip
    return np.column_stack([y_mean - slopes @ x_means, slopes])


def _logistic_path(x: Array, y: Array, share: Array, penalties: Array, alpha: float) -> Array:
    """Proximal Newton steps at each penalty, from the last one's solution."""
    path = np.zeros((len(penalties), len(x) + 1))
    coef = np.r_[logit(np.clip(y @ share, 1e-9, 1 - 1e-9)), np.zeros(len(x))]
    for index in range(len(penalties)):
        for _ in range(25):
            eta = coef[0] + coef[1:] @ x
            mean = expit(eta)
            variance = np.maximum(mean * (1 - mean), 1e-5)
            last, response = coef, eta + (y - mean) / variance
            coef = _elastic_net(x, response, share * variance, penalties[index : index + 1], alpha, coef)[0]
            if np.abs(coef - last).max() < 1e-3:
                break
        path[index:] = coef
        if share @ (y - mean) ** 2 < 1e-5:  # separated: smaller penalties only inflate the coefficients
            break
    return path


def penalty_path(task: Task, alpha: float, penalties: Any) -> tuple[Array, Array, Array]:
    """glmnet's path: coefficients a penalty, the penalties, and the mean deviances.

    `penalties` is an array, or how many to space evenly in the log below the one that zeroes every slope.
    """
    means, scales = standardise(task)
    x, share = (task.design.columns - means) / scales, task.weights / task.weights.sum()
    if np.ndim(penalties) == 0:
        largest = np.abs(x @ (share * (task.y - task.mean))).max(initial=1e-12) / max(alpha, 1e-3)
        penalties = largest * (1 + 1e-9) * np.geomspace(1, 1e-4 if len(task.y) >= len(x) else 1e-2, penalties)
    if task.binomial:
        path = _logistic_path(x, task.y, share, penalties, alpha)
    else:
        spread = np.sqrt(share @ (task.y - task.mean) ** 2) or 1.0  # glmnet's penalty acts on a scaled y
        path = spread * _elastic_net(x, task.y / spread, share, penalties / spread, alpha, np.zeros(len(x) + 1))
    path[:, 1:] /= scales.T
    path[:, 0] -= path[:, 1:] @ means[:, 0]
    return path, penalties, _deviances(task, path)


def cross_validated_path(task: Task, alpha: Any, count: Any, folds: Any, seed: int) -> tuple[Array, Array, Array]:
    """The path on all rows, and each penalty's cross-validated deviance and its standard error."""
    alpha = real_number(alpha, "alpha", 0, 1)
    path, penalties, _ = penalty_path(task, alpha, whole_number(count, "nlambda", 2))
    splits = tuning_splits(task, folds, seed)
    by_fold = np.array([_deviances(task.take(b), penalty_path(task.take(a), alpha, penalties)[0]) for a, b in splits])
    sizes = [task.weights[held_out].sum() for _, held_out in splits]
    risks = np.average(by_fold, axis=0, weights=sizes)
    return path, risks, np.sqrt(np.average((by_fold - risks) ** 2, axis=0, weights=sizes) / (len(splits) - 1))


@options
class Glmnet(Learner):
    """The lasso or elastic net on glmnet's path of penalties, chosen by cross-validated deviance."""

    _label = "SL.glmnet"
    _cost = 4
    alpha: float = 1.0
    nfolds: int = 10
    nlambda: int = 100
    useMin: bool = True  # False: the largest penalty within one standard error of the best
    random_state: Any = 0

    def _check_options(self, task: Task) -> None:
        real_number(self.alpha, "alpha", 0, 1)
        whole_number(self.nfolds, "nfolds", 2)
        whole_number(self.nlambda, "nlambda", 2)

    def _train(self, task: Task, seed: int) -> Model:
        path, risks, errors = cross_validated_path(task, self.alpha, self.nlambda, self.nfolds, seed)
        best = risks.argmin()
        chosen = best if self.useMin else np.argmax(risks <= risks[best] + errors[best])
        return LinearModel(path[chosen], task.binomial)


@options
class Ridge(Learner):
    """Ridge regression with the penalty (from 1 to 20 by default) that has the least GCV, as MASS::lm.ridge."""

    _label = "SL.ridge"
    lambdas: Any = None

    def _penalties(self) -> Array:
        given = np.linspace(1, 20, 191) if self.lambdas is None else np.atleast_1d(self.lambdas)
        if not given.size:
            raise InputError("lambdas is empty. Give at least one penalty.")
        return np.array([real_number(value, "lambdas", 1e-12) for value in given.tolist()])

    def _check_options(self, task: Task) -> None:
        self._penalties()

    def _train(self, task: Task, seed: int) -> Model:
        means, scales = standardise(task)
        roots = np.sqrt(task.counts)
        target = (task.y - task.mean) * roots
        left, singular, right = np.linalg.svd(((task.design.columns - means) / scales * roots).T, full_matrices=False)
        effects, shrinkage = left.T @ target, singular / (singular**2 + self._penalties()[:, None])
        kept = shrinkage * singular
        rss = target @ target - (effects**2 * kept * (2 - kept)).sum(axis=1)
        best = np.argmin(rss / (task.counts.sum() - kept.sum(axis=1)) ** 2)
        slopes = right.T @ (shrinkage[best] * effects) / scales[:, 0]
        return LinearModel(np.r_[task.mean - slopes @ means[:, 0], slopes], False)


@options
class NonNegative(Learner):
    """Least squares with non-negative coefficients and no intercept."""

    _label = "SL.nnls"

    def _train(self, task: Task, seed: int) -> Model:
        roots = np.sqrt(task.weights)
        return LinearModel(np.r_[0.0, nnls((task.design.columns * roots).T, task.y * roots)[0]], False)
