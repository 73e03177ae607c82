"""Screeners: rules that choose the variables a learner sees. A factor is kept or dropped whole."""

import warnings
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._data.encoding import as_frame, learn_encoding, replay_encoding
from .._data.task import Task, is_binomial, make_task, root_seed
from .._errors import InputError, SuperfitWarning, one_of, real_number, whole_number
from .._learners.base import options
from .._learners.linear.lasso_path import PathSettings, linear_predictors, penalty_path, row_losses
from .._learners.linear.penalised import GlmnetOptions
from .._learners.linear.regression import glm_kernel
from .._learners.outside.names import first_that_works, namings
from .._learners.outside.parts import seeded_clone, takes_missing
from .._typing import Array, Seed, Table


@options
class Screener(BaseEstimator):
    family: str | None = None
    _label: ClassVar[str]

    def fit(self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        task = make_task(learn_encoding(self, X), y, sample_weight, is_binomial(self.family or "gaussian"))
        self._check(task)
        self.support_ = self._screen(task.with_positive_weights(), root_seed(getattr(self, "random_state", 0)))
        return self

    def get_support(self, indices: bool = False) -> Array:
        check_is_fitted(self)
        return np.flatnonzero(self.support_) if indices else self.support_

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        return np.array([variable.name for variable in self._variables], dtype=object)[self.get_support()]

    def transform(self, X: Table) -> Array | pd.DataFrame:
        design = replay_encoding(self, X)
        frame = as_frame(X)
        if frame is not None and self._named:
            return frame[list(self.get_feature_names_out())]
        return design.select(self.support_).columns.T

    def _check(self, task: Task) -> None:
        """Refuse, before any fitting, what the screener cannot take."""

    def _takes_missing(self) -> bool:
        return False

    def _screen(self, task: Task, seed: int) -> Array:
        """Mark the variables to keep."""
        raise NotImplementedError


def _best(scores: Array, count: int, name: str) -> Array:
    """Mark the `count` lowest scores; the first wins a tie."""
    keep = np.zeros(len(scores), dtype=bool)
    keep[np.argsort(scores, kind="stable")[: whole_number(count, name)]] = True
    return keep


def _any_column(task: Task, marked: Array) -> Array:
    return np.bincount(task.design.owner, marked, len(task.design.variables)) > 0


def _association(task: Task, method: str = "pearson") -> tuple[Array, Array]:
    """Each variable's p-value by the F test, which for one column is Pearson's; and a score to rank by."""
    from scipy.stats import rankdata

    columns = task.design.columns
    y = task.y
    counts = task.counts
    if one_of(method, "method", ["pearson", "spearman"]) == "spearman":
        columns, y = rankdata(columns, axis=1), rankdata(y)
    null = glm_kernel(columns[:0], y, counts, False)[1]
    p_values, unexplained = np.ones(len(task.design.variables)), np.ones(len(task.design.variables))
    for index in range(len(p_values)):
        _, deviance, rank, _ = glm_kernel(columns[task.design.owner == index], y, counts, False)
        if rank > 1 and y.min() < y.max() and counts.sum() > rank:
            unexplained[index] = min(deviance / null, 1.0)
            p_values[index] = special.betainc((counts.sum() - rank) / 2, (rank - 1) / 2, unexplained[index])
    return p_values, np.where(p_values > 0, p_values, unexplained - 1)  # p underflows on large data


@options
class CorrelationP(Screener):
    """Variables whose correlation with y has a p-value of at most `minPvalue`, and at least the best `minscreen`."""

    _label = "screen.corP"
    method: str = "pearson"
    minPvalue: float = 0.1
    minscreen: int = 2

    def _screen(self, task: Task, seed: int) -> Array:
        p_values, scores = _association(task, self.method)
        return (p_values <= real_number(self.minPvalue, "minPvalue", 0, 1)) | _best(scores, self.minscreen, "minscreen")


@options
class CorrelationRank(Screener):
    """The `rank` variables most correlated with y."""

    _label = "screen.corRank"
    method: str = "pearson"
    rank: int = 2

    def _screen(self, task: Task, seed: int) -> Array:
        return _best(_association(task, self.method)[1], self.rank, "rank")


@options
class TwoSampleTest(Screener):
    """The `rank` variables that differ most between the classes, by the pooled-variance t test."""

    _label = "screen.ttest"
    rank: int = 2

    def _check(self, task: Task) -> None:
        if not task.binomial:
            raise InputError("screen.ttest needs family='binomial'. For a Gaussian outcome use screen.corRank.")

    def _screen(self, task: Task, seed: int) -> Array:
        return _best(_association(task)[1], self.rank, "rank")  # that t test is the test of correlation


def _at_least(task: Task, path: Array, owner: Array, chosen: int, count: int) -> Array:
    """The variables in the model at `chosen` on a penalty path, or at the first point with `count` of them."""
    kept = [np.bincount(owner, coef[1:] != 0, len(task.design.variables)) > 0 for coef in path]
    if kept[chosen].sum() >= count:
        return kept[chosen]
    enough = [keep for keep in kept if keep.sum() >= count]
    return enough[0] if enough else kept[-1] | _best(_association(task)[1], count, "minscreen")


@options
class LassoScreener(GlmnetOptions, Screener):
    """Variables that the cross-validated lasso keeps, and at least `minscreen`."""

    _label = "screen.glmnet"
    minscreen: int = 2

    def _check(self, task: Task) -> None:
        self._settings(task)

    def _screen(self, task: Task, seed: int) -> Array:
        choice, design = self._choose(task, seed)
        for note in choice.notes:
            warnings.warn(f"{self._label}: {note}.", SuperfitWarning, stacklevel=2)
        return _at_least(task, choice.path.coef, design.owner, choice.index, whole_number(self.minscreen, "minscreen"))


@options
class ForestScreener(Screener):
    """The `nVar` variables with the largest fall in impurity in a random forest."""

    _label = "screen.randomForest"
    nVar: int = 10
    ntree: int = 1000
    random_state: Seed = 0

    def _screen(self, task: Task, seed: int) -> Array:
        from sklearn.ensemble import RandomForestRegressor

        p = len(task.design.variables)
        if p <= whole_number(self.nVar, "nVar"):
            return np.ones(p, dtype=bool)
        forest = RandomForestRegressor(
            whole_number(self.ntree, "ntree"),
            max_features=max(p // 3, 1) if task.binomial else int(np.sqrt(p)),
            min_samples_split=2 if task.binomial else 6,
            random_state=seed,
        ).fit(task.design.level_codes().columns.T, task.y, task.relative_weights if task.is_weighted else None)
        return _best(-forest.feature_importances_, self.nVar, "nVar")


@options
class SureIndependence(Screener):
    """Sure independence screening (Fan and Lv 2008): the `nsis` best marginal fits, then the lasso by BIC."""

    _label = "screen.SIS"
    nsis: int | None = None
    minScreen: int = 5

    def _screen(self, task: Task, seed: int) -> Array:
        design, counts = task.design, task.counts
        n = counts.sum()
        least = whole_number(self.minScreen, "minScreen")
        marginal = [
            glm_kernel(design.columns[design.owner == index], task.y, counts, task.binomial)[1]
            for index in range(len(design.variables))
        ]
        default = max(least, int(n / (np.log(max(n, 2)) * (4 if task.binomial else 1))))
        keep = _best(np.array(marginal), default if self.nsis is None else self.nsis, "nsis")
        task = task.select(keep)
        path = penalty_path(task, PathSettings()).coef
        losses = row_losses(linear_predictors(path, task.design.columns), task.y, task.binomial)
        deviances = np.average(losses, axis=1, weights=task.weights)
        fit = deviances * n if task.binomial else n * np.log(np.maximum(deviances, 1e-300))
        chosen = int(np.argmin(fit + np.log(n) * (path != 0).sum(axis=1)))
        keep[keep] = _at_least(task, path, task.design.owner, chosen, least)
        return keep


@options
class OutsideSelector(Screener):
    selector: Any = None

    @property
    def _label(self) -> str:  # type: ignore[override]
        return type(self.selector).__name__

    def _takes_missing(self) -> bool:
        return bool(takes_missing(self.selector))

    def _screen(self, task: Task, seed: int) -> Array:
        selector = self.selector
        weights = {}
        inner = getattr(selector, "estimator", None)
        forwards = type(selector).__name__ in ("SelectFromModel", "RFE") and has_fit_parameter(inner, "sample_weight")
        if task.is_weighted and (forwards or has_fit_parameter(selector, "sample_weight")):
            weights["sample_weight"] = task.weights
        elif task.is_weighted:
            message = f"{self._label} cannot use sample weights, so it screens without them."
            warnings.warn(message, SuperfitWarning, stacklevel=2)

        def support(names: list[str] | None) -> Array:
            frame = task.design.numeric_frame()
            frame = frame if names is None else frame.set_axis(names, axis=1)
            return seeded_clone(selector, seed).fit(frame, task.y, **weights).get_support()

        attempts = (partial(support, names) for names in namings(selector, task.design.column_names))
        return _any_column(task, first_that_works(attempts))
