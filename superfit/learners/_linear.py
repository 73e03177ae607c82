"""The mean and the generalised linear models."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit
from sklearn.utils import Tags

from .._design import Design
from .._errors import InputError, real_number, whole_number
from .._kernels.bayesglm import fit_bayesglm
from .._kernels.glm import fit_glm
from .._task import Task
from .._typing import Array
from ._base import Constant, Learner, Model, options

NOT_CONVERGED = ("the fit did not converge, as when a predictor separates the outcome",)
_MAX_PRODUCTS = 5000


def glm_kernel(
    columns: Array, y: Array, weights: Array, binomial: bool, max_iter: int = 25
) -> tuple[Array, float, int, bool]:
    """`fit_glm` with R's start and stopping rule."""
    return fit_glm(np.ascontiguousarray(columns), y, weights, binomial, max_iter, 1e-8, False)


def linear_predictor(coef: Array, columns: Array) -> Array:
    """Without BLAS, so that a row's prediction does not depend on the other rows."""
    return coef[0] + np.einsum("j,jn->n", coef[1:], columns)


class Basis(Protocol):
    def expand(self, design: Design) -> Array:
        """Derived columns, of shape (columns, rows)."""


@dataclass
class LinearModel(Model):
    """Coefficients, the intercept first, on the design's columns or on `basis.expand(design)`."""

    coef: Array
    binomial: bool
    basis: Basis | None = None
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        eta = linear_predictor(self.coef, design.columns if self.basis is None else self.basis.expand(design))
        return expit(eta) if self.binomial else eta


def fit_linear_model(task: Task, basis: Basis | None = None, max_iter: int = 25) -> LinearModel:
    columns = task.design.columns if basis is None else basis.expand(task.design)
    coef, _, _, converged = glm_kernel(columns, task.y, task.weights, task.binomial, max_iter)
    return LinearModel(coef, task.binomial, basis, () if converged else NOT_CONVERGED)


@dataclass
class Terms:
    """Model terms, each one variable or the product of two, as in an R formula."""

    mains: Array
    left: Array
    right: Array

    @classmethod
    def of(cls, design: Design, terms: list[tuple[int, ...]]) -> "Terms":
        blocks: list[list[int]] = [[] for _ in design.variables]
        for column, variable in enumerate(design.owner.tolist()):
            blocks[variable].append(column)
        mains = [column for term in terms if len(term) == 1 for column in blocks[term[0]]]
        pairs = [(a, b) for term in terms if len(term) == 2 for b in blocks[term[1]] for a in blocks[term[0]]]
        left, right = np.array(pairs, dtype=int).reshape(-1, 2).T
        return cls(np.array(mains, dtype=int), left, right)

    def expand(self, design: Design) -> Array:
        columns = design.columns
        return np.concatenate([columns[self.mains], columns[self.left] * columns[self.right]])


def main_terms(design: Design) -> list[tuple[int, ...]]:
    return [(j,) for j in range(len(design.variables))]


def pair_terms(design: Design) -> list[tuple[int, ...]]:
    count = len(design.variables)
    return [(j, k) for j in range(count) for k in range(j + 1, count)]


@options
class Mean(Learner):
    """The weighted mean of the outcome."""

    _label = "SL.mean"

    def _train(self, task: Task, seed: int) -> Model:
        return Constant(task.mean)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True
        return tags


@options
class GLM(Learner):
    """Linear or logistic regression on main terms."""

    _label = "SL.glm"
    maxit: int = 25

    def _check_options(self, task: Task) -> None:
        whole_number(self.maxit, "maxit")

    def _train(self, task: Task, seed: int) -> Model:
        return fit_linear_model(task, None, int(self.maxit))


class SpeedGLM(GLM):
    """The same fit as SL.glm."""

    _label = "SL.speedglm"


class InteractionGLM(GLM):
    """Linear or logistic regression on main terms and the products of all pairs of variables."""

    _label = "SL.glm.interaction"
    _cost = 1

    def _train(self, task: Task, seed: int) -> Model:
        design = task.design
        products = (len(design.columns) ** 2 - int((np.bincount(design.owner) ** 2).sum())) // 2
        if products > _MAX_PRODUCTS:
            raise InputError(f"it would need {products} products, over the limit of {_MAX_PRODUCTS}; add a screener")
        return fit_linear_model(task, Terms.of(design, main_terms(design) + pair_terms(design)), int(self.maxit))


@options
class LeastSquares(Learner):
    """Least squares on main terms; under the binomial family, cut to [0, 1]."""

    _label = "SL.lm"

    def _train(self, task: Task, seed: int) -> Model:
        return LinearModel(glm_kernel(task.design.columns, task.y, task.weights, False)[0], False)


class SpeedLeastSquares(LeastSquares):
    """The same fit as SL.lm."""

    _label = "SL.speedlm"


@options
class BayesGLM(Learner):
    """Linear or logistic regression with the weak Cauchy priors of Gelman et al. (2008)."""

    _label = "SL.bayesglm"
    prior_scale: float = 2.5
    prior_scale_for_intercept: float = 10.0
    prior_df: float = 1.0
    maxit: int = 100

    def _settings(self) -> tuple[float, float, float, int]:
        return (
            real_number(self.prior_scale, "prior_scale", 1e-12),
            real_number(self.prior_scale_for_intercept, "prior_scale_for_intercept", 1e-12),
            real_number(self.prior_df, "prior_df", 1e-12),
            whole_number(self.maxit, "maxit"),
        )

    def _check_options(self, task: Task) -> None:
        self._settings()

    def _train(self, task: Task, seed: int) -> Model:
        variance = 1.0 if task.binomial else float(task.y.var(ddof=1))
        coef, converged = fit_bayesglm(
            task.design.columns, task.y, task.weights, task.binomial, *self._settings(), variance
        )
        return LinearModel(coef, task.binomial, None, () if converged else NOT_CONVERGED)
