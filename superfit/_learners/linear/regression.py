"""The mean and the generalised linear models."""

from dataclasses import dataclass
from itertools import combinations
from typing import Protocol

import numpy as np
from scipy.special import expit
from sklearn.utils import Tags

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import InputError, real_number, whole_number
from ..._kernels.linear.bayesglm import Prior, fit_bayesglm
from ..._kernels.linear.glm import Rule, fit_glm
from ..._kernels.linear.products import sum_of_products
from ..._running.interrupt import is_large, run_sized
from ..._typing import Array
from ..base import Constant, Learner, Model, options
from ..size import Size
from .products import fit_all_products

NOT_CONVERGED = ("the fit did not converge, as when a predictor separates the outcome",)
_MOST_TERMS = 15_000  # their cross-products take 1.8 GB
_FEW_PRODUCTS = 100  # more are not worth holding in memory
_RS_RULE = Rule()


def step_work(columns: int, rows: int) -> float:
    """The multiplications in one step of a regression."""
    return float(rows * ((columns + 1) ** 2 + 50) + columns**3 // 3)


def glm_kernel(
    columns: Array, y: Array, weights: Array, binomial: bool, rule: Rule = _RS_RULE
) -> tuple[Array, float, int, bool]:
    """`fit_glm`, by default with R's start and stopping rule."""
    return run_sized(fit_glm, step_work(*columns.shape), np.ascontiguousarray(columns), y, weights, binomial, rule)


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
        if isinstance(self.basis, Terms) and len(self.basis.left) > _FEW_PRODUCTS:
            eta = self.basis.linear_predictor(self.coef, design.columns)
        else:
            eta = linear_predictor(self.coef, design.columns if self.basis is None else self.basis.expand(design))
        return expit(eta) if self.binomial else eta


def fit_linear_model(task: Task, basis: Basis | None = None, max_iter: int = 25) -> LinearModel:
    columns = task.design.columns if basis is None else basis.expand(task.design)
    coef, _, _, converged = glm_kernel(columns, task.y, task.weights, task.binomial, Rule(max_iter))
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

    def linear_predictor(self, coef: Array, columns: Array) -> Array:
        mains, products = np.split(coef, [len(self.mains) + 1])
        left, right, columns = map(np.ascontiguousarray, (self.left, self.right, columns))
        return linear_predictor(mains, columns[self.mains]) + sum_of_products(columns, left, right, products)


def main_terms(design: Design) -> list[tuple[int, ...]]:
    return [(j,) for j in range(len(design.variables))]


def pair_terms(design: Design) -> list[tuple[int, ...]]:
    return list(combinations(range(len(design.variables)), 2))


def _product_count(design: Design) -> int:
    return (len(design.columns) ** 2 - int((np.bincount(design.owner) ** 2).sum())) // 2


def _leading_terms(design: Design, count: int) -> Terms:
    """The main terms, and R's first pairs of variables, to at least `count` columns."""
    widths = np.bincount(design.owner, minlength=len(design.variables))
    terms = main_terms(design)
    room = count - len(design.columns)
    for j, k in combinations(range(len(design.variables)), 2):
        if room <= 0:
            break
        terms.append((j, k))
        room -= widths[j] * widths[k]
    return Terms.of(design, terms)


@options
class Mean(Learner):
    """The weighted mean of the outcome."""

    _label = "SL.mean"

    def _takes_missing(self) -> bool:
        return True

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

    def _size(self, task: Task) -> Size:
        return Size(len(task.design.columns) + 1, len(task.design.columns) + 1)

    def _train(self, task: Task, seed: int) -> Model:
        return fit_linear_model(task, None, int(self.maxit))


class SpeedGLM(GLM):
    """The same fit as SL.glm."""

    _label = "SL.speedglm"


class InteractionGLM(GLM):
    """Linear or logistic regression on main terms and the products of all pairs of variables."""

    _label = "SL.glm.interaction"
    _cost = 1

    def _size(self, task: Task) -> Size:
        count = 1 + len(task.design.columns) + _product_count(task.design)
        return Size(count, min(count, _MOST_TERMS))

    def _train(self, task: Task, seed: int) -> Model:
        design = task.design
        max_iter = int(self.maxit)
        products = _product_count(task.design)
        count = len(design.columns) + products
        large = products > _FEW_PRODUCTS // 2
        large = large and is_large(len(design) * products**2)
        if large and (model := _saturated_model(task, min(count // 2, _MOST_TERMS), max_iter)):
            return model
        if count > _MOST_TERMS:
            raise InputError(f"it would need {products} products, over the limit of {_MOST_TERMS}; add a screener")
        terms = _leading_terms(design, count)
        if large and (found := fit_all_products(task, terms.left, terms.right, max_iter)):
            return LinearModel(found[0], task.binomial, terms, () if found[1] else NOT_CONVERGED)
        return fit_linear_model(task, terms, max_iter)


def _saturated_model(task: Task, most: int, max_iter: int) -> LinearModel | None:
    """The fit, if `most` leading columns already fit every row: all later ones are then aliased."""
    count = len(task.y) + len(task.y) // 8
    distinct = 0
    while count <= most:
        terms = _leading_terms(task.design, count)
        coef, _, rank, converged = glm_kernel(
            terms.expand(task.design), task.y, task.weights, task.binomial, Rule(max_iter)
        )
        distinct = distinct or len(np.unique(task.design.columns + 0.0, axis=1).T)
        if rank >= distinct:
            return LinearModel(coef, task.binomial, terms, () if converged else NOT_CONVERGED)
        count *= 2
    return None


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

    def _size(self, task: Task) -> Size:
        return Size(0, len(task.design.columns) + 1)

    def _train(self, task: Task, seed: int) -> Model:
        variance = 1.0 if task.binomial else float(task.y.var(ddof=1))
        (slope_scale, intercept_scale, df, max_iter) = self._settings()
        columns = task.design.columns
        prior = Prior(slope_scale, intercept_scale, df, variance)
        coef, converged = run_sized(
            fit_bayesglm, step_work(*columns.shape), columns, task.y, task.weights, task.binomial, prior, max_iter
        )
        return LinearModel(coef, task.binomial, None, () if converged else NOT_CONVERGED)
