"""Penalised and constrained linear models."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import InputError, one_of, real_number, whole_number
from ..._typing import Array, Seed
from ..base import Learner, Model, options, standardise
from ..dummies import without_intercept
from .lasso_path import LOSSES, Choice, PathSettings, Tuning, choose_penalty
from .regression import LinearModel


@options
class GlmnetOptions:
    """The arguments that SL.glmnet and screen.glmnet share."""

    alpha: float = 1.0
    nfolds: int = 10
    nlambda: int = 100
    useMin: bool = True
    loss: str = "deviance"
    foldid: ArrayLike | None = None
    lambda_min_ratio: float | None = None
    standardize: bool = True
    thresh: float = 1e-7
    random_state: Seed = 0

    def _settings(self, task: Task) -> tuple[PathSettings, Tuning]:
        ratio = self.lambda_min_ratio
        settings = PathSettings(
            alpha=real_number(self.alpha, "alpha", 0, 1),
            count=whole_number(self.nlambda, "nlambda", 2),
            least_ratio=None if ratio is None else real_number(ratio, "lambda_min_ratio", 1e-12, 0.999),
            standardise=flag(self.standardize, "standardize"),
            tolerance=real_number(self.thresh, "thresh", 1e-20, 1),
        )
        if one_of(self.loss, "loss", LOSSES) in ("class", "auc") and not task.binomial:
            raise InputError(f"loss={self.loss!r} needs family='binomial'. Use 'deviance', 'mse' or 'mae'.")
        tuning = Tuning(whole_number(self.nfolds, "nfolds", 2), self.foldid, self.loss, flag(self.useMin, "useMin"))
        if self.foldid is not None:
            tuning.given_folds(task)
        return settings, tuning

    def _choose(self, task: Task, seed: int) -> tuple[Choice, Design]:
        """The tuned path, and the columns that it is on."""
        design = without_intercept(task.design).apply(task.design)
        return choose_penalty(replace(task, design=design), *self._settings(task), seed), design


def flag(value: object, name: str) -> bool:
    if not (np.isscalar(value) and value in (True, False)):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


@options
class Glmnet(GlmnetOptions, Learner):
    """The lasso or elastic net on glmnet's path of penalties, chosen by cross-validation.

    Parameters
    ----------
    alpha : float
        From 1, the lasso, to 0, ridge regression.
    nfolds, foldid
        The number of random folds, or each row's fold. In an ensemble, give a label for each of its rows.
    nlambda, lambda_min_ratio
        The number of penalties, and the last one over the first.
    useMin : bool
        False takes the largest penalty within one standard error of the best.
    loss : {"deviance", "mse", "mae", "class", "auc"}
    standardize : bool
    thresh : float
        The tolerance of coordinate descent.
    random_state : int, optional

    Examples
    --------
    >>> from superfit import learner
    >>> lasso = learner("SL.glmnet", foldid=[0, 1, 2] * 10)
    >>> lasso.fit([[x] for x in range(30)], range(0, 60, 2)).predict([[14.5]]).round(6)
    array([29.])
    """

    _label = "SL.glmnet"
    _cost = 4

    def _check_options(self, task: Task) -> None:
        self._settings(task)

    def _train(self, task: Task, seed: int) -> Model:
        choice, design = self._choose(task, seed)
        return LinearModel(
            without_intercept(task.design).restore(choice.coef, design), task.binomial, notes=choice.notes
        )


@options
class Ridge(Learner):
    """Ridge regression with the penalty (from 1 to 20 by default) that has the least GCV, as MASS::lm.ridge."""

    _label = "SL.ridge"
    lambdas: ArrayLike | None = None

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
        effects = left.T @ target
        shrinkage = singular / (singular**2 + self._penalties()[:, None])
        kept = shrinkage * singular
        rss = target @ target - (effects**2 * kept * (2 - kept)).sum(axis=1)
        best = np.argmin(rss / (task.counts.sum() - kept.sum(axis=1)) ** 2)
        slopes = right.T @ (shrinkage[best] * effects) / scales[:, 0]
        return LinearModel(np.r_[task.mean - slopes @ means[:, 0], slopes], False)


@options
class NonNegative(Learner):
    """Least squares with non-negative coefficients and no intercept.

    Parameters
    ----------
    normalize : bool
        Divide the coefficients by their sum, as R does. That suits only columns that are themselves predictions.

    Examples
    --------
    >>> from superfit import learner
    >>> learner("SL.nnls", normalize=True).fit([[1, 0], [0, 1]], [3, 1]).predict([[1, 0]])
    array([0.75])
    """

    _label = "SL.nnls"
    normalize: bool = False

    def _check_options(self, task: Task) -> None:
        flag(self.normalize, "normalize")

    def _train(self, task: Task, seed: int) -> Model:
        roots = np.sqrt(task.weights)
        slopes = nnls((task.design.columns * roots).T, task.y * roots)[0]
        return LinearModel(np.r_[0.0, slopes / slopes.sum() if self.normalize and slopes.any() else slopes], False)
