"""Methods that turn out-of-fold predictions into an ensemble."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.special import expit, logit

from .._data.task import Task
from .._errors import InputError, suggest
from .._typing import Array, Estimator

TRIM = 0.001
_NEGLIGIBLE = 1e-4


class Method:
    """Base of the combining methods. For your own, subclass it and define `compute_coef`.

    Examples
    --------
    >>> import numpy as np
    >>> from superfit import Method, SuperLearner
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> class Equal(Method):
    ...     def compute_coef(self, Z, y, weights):
    ...         return np.full(Z.shape[1], 1 / Z.shape[1])
    >>> SuperLearner(["SL.mean", "SL.glm"], method=Equal()).fit(X, X[:, 0]).coef_.tolist()
    [0.5, 0.5]
    """

    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        """Return one weight a learner. They are used as they are.

        Parameters
        ----------
        Z : array of shape (n_rows, n_learners)
            Out-of-fold predictions.
        y, weights : array of shape (n_rows,)
        """
        raise NotImplementedError

    def compute_pred(self, Z: Array, coef: Array) -> Array:
        """Combine the predictions of the learners whose weight is not zero.

        Parameters
        ----------
        Z : array of shape (n_rows, n_learners)
        coef : array of shape (n_learners,)
        """
        return (Z * coef).sum(axis=1)

    def loss(self, prediction: Array, y: Array) -> Array:
        """Each row's loss: squared error, unless overridden.

        Parameters
        ----------
        prediction, y : array of shape (n_rows,)
        """
        return (prediction - y) ** 2

    def risk(self, prediction: Array, y: Array, weights: Array) -> float:
        """The risk of one learner's predictions: the mean of weight times loss, unless overridden.

        Parameters
        ----------
        prediction, y, weights : array of shape (n_rows,)
        """
        return float(np.mean(weights * self.loss(prediction, y)))

    def _check(self, task: Task) -> None:
        """Refuse, before any fitting, an outcome that the method cannot take."""


MethodLike: TypeAlias = str | Method | Callable[[Array, Array, Array], ArrayLike] | Estimator


def _normalised(coef: Array) -> Array:
    return coef / coef.sum() if coef.any() else coef


def _non_negative_fit(Z: Array, y: Array, weights: Array) -> Array:
    roots = np.sqrt(weights)
    scaled = Z * roots[:, None]
    target = y * roots
    lengths = np.linalg.norm(scaled, axis=0)
    lengths[lengths == 0] = 1.0
    size = np.linalg.norm(target) or 1.0
    return nnls(scaled / lengths, target / size, maxiter=100 * Z.shape[1])[0] * size / lengths


def _simplex_fit(Z: Array, y: Array, weights: Array) -> Array:
    """On the simplex the error is |E a|, with E = Z - y. NNLS on [E; 1] finds a multiple of its minimiser."""
    errors = (Z - y[:, None]) * np.sqrt(weights)[:, None]
    lengths = np.linalg.norm(errors, axis=0)
    if not lengths.all():
        return np.eye(len(lengths))[lengths.argmin()]
    system = np.vstack([errors / lengths.min(), np.ones(len(lengths))])
    return _normalised(_non_negative_fit(system, np.r_[np.zeros(len(y)), 1.0], np.ones(len(system))))


def _without_negligible(coef: Array) -> Array:
    return _normalised(np.where(coef < _NEGLIGIBLE, 0.0, coef))


class NNLS(Method):
    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        return _normalised(_non_negative_fit(Z, y, weights))


class ConvexLeastSquares(Method):
    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        return _without_negligible(_simplex_fit(Z, y, weights))


class Discrete(Method):
    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        return np.eye(Z.shape[1])[np.argmin([self.risk(column, y, weights) for column in Z.T])]


def _trimmed_logit(Z: Array) -> Array:
    return logit(np.clip(Z, TRIM, 1 - TRIM))


def _logit_loss(eta: Array, y: Array, weights: Array) -> float:
    return float(np.sum(weights * (np.logaddexp(0, eta) - y * eta)))


def _constrained_logistic(Z: Array, y: Array, weights: Array, solver: Callable[..., Array]) -> Array:
    """Damped Newton steps, each a constrained least-squares fit by `solver`."""
    logits = _trimmed_logit(Z)
    coef = np.full(Z.shape[1], 1 / Z.shape[1])
    for _ in range(100):
        eta = logits @ coef
        loss = _logit_loss(eta, y, weights)
        mean = expit(eta)
        variance = np.maximum(mean * (1 - mean), 1e-10)
        step = solver(logits, eta + (y - mean) / variance, weights * variance) - coef
        while (new_loss := _logit_loss(logits @ (coef + step), y, weights)) > loss * (1 + 1e-14):
            step /= 2
        coef = coef + step
        if loss - new_loss <= 1e-13 * loss:
            break
    return coef


class NonNegativeLikelihood(Method):
    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        return _normalised(_constrained_logistic(Z, y, weights, _non_negative_fit))

    def compute_pred(self, Z: Array, coef: Array) -> Array:
        return expit((_trimmed_logit(Z) * coef).sum(axis=1))

    def loss(self, prediction: Array, y: Array) -> Array:
        prediction = np.clip(prediction, 1e-15, 1 - 1e-15)
        return -y * np.log(prediction) - (1 - y) * np.log1p(-prediction)

    def _check(self, task: Task) -> None:
        if not task.binomial:
            raise InputError("The likelihood methods need family='binomial'. Set it, or use method='NNLS'.")


class ConvexLikelihood(NonNegativeLikelihood):
    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        return _without_negligible(_constrained_logistic(Z, y, weights, _simplex_fit))

    def risk(self, prediction: Array, y: Array, weights: Array) -> float:
        return 2 * _logit_loss(_trimmed_logit(prediction), y, weights)


class AUC(Method):
    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        """The AUC is a step function, so search: move towards or away from one learner, by ever smaller steps."""
        corners = np.eye(Z.shape[1])
        starts = [*corners, corners.mean(axis=0), _simplex_fit(Z, y, weights)]
        coef = min(starts, key=lambda start: self.risk(Z @ start, y, weights))
        least = self.risk(Z @ coef, y, weights)
        for step in np.repeat(0.5 ** np.arange(1, 8), 3):
            for move in np.vstack([corners, -corners]):
                trial = _normalised(np.maximum(coef + step * move, 0))
                if trial.any() and (risk := self.risk(Z @ trial, y, weights)) < least:
                    coef = trial
                    least = risk
        return coef

    def risk(self, prediction: Array, y: Array, weights: Array) -> float:
        rank = np.unique(prediction, return_inverse=True)[1]
        cases, controls = np.bincount(rank, weights * y), np.bincount(rank, weights * (1 - y))
        pairs = cases.sum() * controls.sum()
        return float(1 - cases @ (np.cumsum(controls) - controls / 2) / pairs) if pairs else np.nan

    def _check(self, task: Task) -> None:
        if not task.binomial or task.is_fractional or task.y.min() == task.y.max():
            raise InputError(
                "method='AUC' needs family='binomial' and a y of both 0s and 1s, not a fractional one. "
                "Use method='NNLS' or 'NNloglik'."
            )


class _Function(Method):
    def __init__(self, function: Callable[[Array, Array, Array], ArrayLike]) -> None:
        self.function = function

    def compute_coef(self, Z: Array, y: Array, weights: Array) -> Array:
        return np.asarray(self.function(Z, y, weights))


METHODS: dict[str, type[Method]] = {
    "NNLS": NNLS,
    "NNLS2": NNLS,  # R solves the same problem with another solver
    "CC_LS": ConvexLeastSquares,
    "NNloglik": NonNegativeLikelihood,
    "CC_nloglik": ConvexLikelihood,
    "AUC": AUC,
    "discrete": Discrete,
}
METHOD_NAMES = tuple(METHODS)


def resolve_method(method: object) -> Method:
    """A `Method` from its name, itself, or a function (Z, y, weights) -> coefficients."""
    if isinstance(method, str):
        name = method.removeprefix("method.")
        if name not in METHODS:
            raise InputError(f"There is no method {method!r}. {suggest(name, METHODS)}")
        return METHODS[name]()
    if isinstance(method, Method):
        return method
    if isinstance(method, type):
        raise InputError(f"method is the class {method.__name__}. Pass an instance: {method.__name__}().")
    if callable(method):
        return _Function(method)
    raise InputError(f"method must be a name, a Method, a function or a scikit-learn estimator, not {method!r}.")
