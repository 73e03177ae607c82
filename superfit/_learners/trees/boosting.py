"""Gradient boosting: R's gbm on our own trees, and XGBoost and LightGBM by their own libraries."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit, logit

from ..._data.design import Design
from ..._data.folds import tuning_splits
from ..._data.task import Task
from ..._errors import InputError, real_number, require, whole_number
from ..._kernels.trees.boosting import Course, boost
from ..._kernels.trees.tree import RIGHT_IF_SEEN, Rules, Trees
from ..._kernels.trees.tree_split import RankedColumns
from ..._running.interrupt import check
from ..._running.warnings import held_warnings
from ..._typing import Array, Seed
from ..base import Learner, Model, options
from .booster_params import Settings, lightgbm_params, with_constraints, xgboost_params
from .nursery import Nursery, make_table, sum_trees, tree_seeds, trimmed, weighted_sample

if TYPE_CHECKING:
    import lightgbm
    import xgboost


@dataclass
class BoostedTrees(Model):
    batches: list[Trees]
    start: float
    binomial: bool

    def predict(self, design: Design) -> Array:
        scores = self.start + sum_trees(self.batches, design)
        return expit(scores) if self.binomial else scores


def _starting_score(task: Task, rows: int) -> float:
    """The best constant for the first rows. It is finite even if they are all of one class."""
    mean = np.average(task.y[:rows], weights=task.weights[:rows])
    return float(logit(np.clip(mean, 1e-15, 1 - 1e-15)) if task.binomial else mean)


@options
class GBM(Learner):
    """Stochastic gradient boosting as in R's gbm, with the number of trees chosen by cross-validation.

    Parameters
    ----------
    gbm_trees : int
        The most trees.
    interaction_depth : int
        The number of splits in a tree.
    shrinkage : float
    bag_fraction : float
        The share of the rows that each tree is grown on.
    cv_folds : int
    n_minobsinnode : int
        The rows that a leaf needs, whatever their weights.
    n_cores : int, optional
        R's argument, which changes no prediction. Here the ensemble's `n_jobs` sets the cores.
    family, random_state
        As for `SuperLearner`.

    Examples
    --------
    >>> import superfit
    >>> boosted = superfit.learner("SL.gbm", gbm_trees=200, shrinkage=0.1).fit([[0], [1]] * 50, [2, 5] * 50)
    >>> boosted.predict([[0], [1]]).round(3)
    array([2., 5.])
    """

    _label = "SL.gbm"
    _cost = 7
    gbm_trees: int = 10_000
    interaction_depth: int = 2
    shrinkage: float = 0.001
    bag_fraction: float = 0.5
    cv_folds: int = 5
    n_minobsinnode: int = 10
    n_cores: int | None = None
    random_state: Seed = 0

    def _rules(self) -> Rules:
        leaf = whole_number(self.n_minobsinnode, "n_minobsinnode", 1, 2**31)
        splits = whole_number(self.interaction_depth, "interaction_depth")
        return Rules(0, min_split=2 * leaf, min_leaf=leaf, max_splits=splits, best_first=True, absent=RIGHT_IF_SEEN)

    def _check_options(self, task: Task) -> None:
        self._rules()
        whole_number(self.gbm_trees, "gbm_trees")
        real_number(self.shrinkage, "shrinkage")
        real_number(self.bag_fraction, "bag_fraction", 1e-6, 1)
        whole_number(self.cv_folds, "cv_folds", 2)
        whole_number(1 if self.n_cores is None else self.n_cores, "n_cores")

    def _bag(self, rows: int) -> int:
        return max(1, int(self.bag_fraction * rows))

    def _boost(self, task: Task, table: RankedColumns, training: int, seeds: Array) -> Iterator[tuple[Trees, Array]]:
        """Batches of trees fitted to the first rows, and the others' mean loss after each tree, times their number."""
        codes = task.design.level_codes()
        nursery = Nursery(table, self._rules())
        sample = weighted_sample(task.y, task.weights, np.zeros(len(task.y)))
        scores = np.full(len(task.y), _starting_score(task, training))
        held = sample.weights[training:]
        settings = training, self._bag(training), float(self.shrinkage), bool(task.binomial)
        for part, room in nursery.batches(seeds):
            course = Course(codes.columns, task.y, scores, *settings, np.empty(len(part)))
            boost(nursery.table, sample, course, nursery.rules, nursery.growth, room, part)
            yield room, course.losses / (held.mean() if held.size else 1)

    def _best_number(self, task: Task, table: RankedColumns, seed: int) -> int:
        losses = np.zeros(int(self.gbm_trees))
        for fold, (training, held_out) in enumerate(tuning_splits(task, self.cv_folds, seed), 1):
            seeds = tree_seeds([seed, fold], len(losses))
            rows = np.r_[training, held_out]  # all of them, so their ranks need no new sorting
            batches = self._boost(
                task.take(rows), table._replace(ranks=table.ranks.take(rows, 1)), len(training), seeds
            )
            losses += np.concatenate([loss for _, loss in batches])
        return int(np.where(np.isnan(losses), np.inf, losses).argmin()) + 1

    def _train(self, task: Task, seed: int) -> Model:
        rows = len(task.y)
        needed = self._rules().min_split
        start = _starting_score(task, rows)
        if self._bag(rows) < needed:
            model = BoostedTrees([], start, task.binomial)
            model.notes = (
                f"a split needs {needed} rows in the bag, so it predicts the mean; lower n_minobsinnode or raise "
                "bag_fraction",
            )
            return model
        table = make_table(task.design.level_codes(), task.design.variables)
        batches = self._boost(task, table, rows, tree_seeds([seed, 0], self._best_number(task, table, seed)))
        return BoostedTrees([trimmed(trees) for trees, _ in batches], start, task.binomial)


def _is_for_classes(settings: Settings) -> bool:
    """Whether the objective that the user set, if any, is one for several classes."""
    return str(settings.get("objective", "multi")).startswith(("multi", "softmax"))


def _code_rows(design: Design) -> Array:
    return np.ascontiguousarray(design.level_codes().columns.T)


@dataclass
class _Booster(Model):
    """XGBoost's trees. Those stored by 0.1.0 split factors as dummies, and take the default here."""

    booster: "xgboost.Booster"
    categories: bool = False

    def predict(self, design: Design) -> Array:
        import xgboost

        rows = _code_rows(design) if self.categories else np.ascontiguousarray(design.columns.T)
        data = xgboost.DMatrix(rows, feature_types=self.booster.feature_types, enable_categorical=True, nthread=1)
        return self.booster.predict(data).astype(float)


@options
class XGBoost(Learner):
    """XGBoost, called as R's wrapper calls it: factors are categories, and weights are used as they are.

    Parameters
    ----------
    ntrees, max_depth : int
    shrinkage : float
        The learning rate.
    minobspernode : float
        XGBoost's ``min_child_weight``: a leaf's least sum of weights, for a binomial outcome each times p (1 - p).
    params : mapping, optional
        Further settings of XGBoost, which take the place of those above. One that it would not use is refused.
        Constraints name the columns, or list them in order.
    nthread, verbose : int
        XGBoost's threads and verbosity.
    save_period : None
        R's argument. Nothing is written to disk; pickle the fit.
    family, random_state
        As for `SuperLearner`.

    Examples
    --------
    >>> import superfit
    >>> superfit.learner("SL.xgboost", ntrees=100).fit([[0], [1]] * 50, [2, 5] * 50).predict([[0], [1]]).round(2)
    array([2., 5.])
    """

    _label = "SL.xgboost"
    _cost = 6
    ntrees: int = 1000
    max_depth: int = 4
    shrinkage: float = 0.1
    minobspernode: float = 10
    params: Mapping[str, object] | None = None
    nthread: int = 1
    verbose: int = 0
    save_period: None = None
    random_state: Seed = 0

    def _settings(self) -> dict[str, object]:
        return {
            "max_depth": whole_number(self.max_depth, "max_depth", 0),
            "eta": real_number(self.shrinkage, "shrinkage"),
            "min_child_weight": real_number(self.minobspernode, "minobspernode"),
            "nthread": whole_number(self.nthread, "nthread"),
            "verbosity": whole_number(_unflagged(self.verbose), "verbose", 0, 3),
            **xgboost_params(self.params),
        }

    def _check_options(self, task: Task) -> None:
        require("xgboost", "xgboost", "SL.xgboost")
        whole_number(self.ntrees, "ntrees")
        self._settings()
        if self.save_period is not None:
            raise InputError("SL.xgboost writes no files, so save_period must be None. Pickle the fit to keep it.")
        if self.params:
            self._refuse_unused(task.take(np.arange(min(2, len(task.y)))))

    def _refuse_unused(self, task: Task) -> None:
        """Only XGBoost knows which settings its parts read, and it says so in a warning."""
        import xgboost

        settings, data, _ = self._inputs(task, 0)
        settings |= {"verbosity": 1, "validate_parameters": True}
        if str(settings["objective"]).startswith("multi"):
            settings.setdefault("num_class", 3)
        with held_warnings() as held, xgboost.config_context(verbosity=1):
            try:
                xgboost.Booster(settings, [data]).save_config()
            except xgboost.core.XGBoostError as error:
                raise InputError(f"XGBoost refuses params: {str(error).splitlines()[0]}") from None
        unused = {name for _, text in held if "not used" in text for name in re.findall(r'"([^"]+)"', text)}
        if given := sorted(unused & xgboost_params(self.params).keys()):
            raise InputError(f"XGBoost would not use {given[0]!r} in params. Check its spelling, or leave it out.")

    def _takes_missing(self) -> bool:
        return True

    def _fits_all_classes(self) -> bool:
        return _is_for_classes(xgboost_params(self.params))

    def _inputs(self, task: Task, seed: int) -> tuple[Settings, "xgboost.DMatrix", bool]:
        """The settings, the data, and whether factors are categories in them."""
        import xgboost

        design = task.design
        settings: Settings = {"objective": "binary:logistic" if task.binomial else "reg:squarederror", "seed": seed}
        if task.classes:
            settings |= {"objective": "multi:softprob", "num_class": task.classes}
        settings |= self._settings()
        # Only the default method of growing trees splits categories.
        categories = settings.get("tree_method") != "exact" and settings.get("booster") != "gblinear"
        kinds = ["q" if variable.levels is None else "c" for variable in design.variables]
        data = xgboost.DMatrix(
            _code_rows(design) if categories else design.columns.T,
            task.y,
            weight=task.weights,
            feature_types=kinds if categories else None,
            enable_categorical=True,
            nthread=int(self.nthread),
        )
        owner = np.arange(len(kinds)) if categories else design.owner
        return with_constraints(settings, design, owner), data, categories

    def _train(self, task: Task, seed: int) -> Model:
        import xgboost

        settings, data, categories = self._inputs(task, seed)
        # XGBoost keeps a verbosity for the whole thread. At 0 it would hide its warnings.
        verbosity = settings.pop("verbosity")
        with xgboost.config_context(verbosity=verbosity or 1):
            booster = xgboost.Booster(settings, [data])
            booster.update(data, 0)
            # Each round would compare the same data's names and types again, which is a tenth of a small fit.
            vars(booster)["_assign_dmatrix_features"] = lambda data: None
            for index in range(1, int(self.ntrees)):
                check()
                booster.update(data, index)
            del vars(booster)["_assign_dmatrix_features"]
        model = _Booster(booster.reset() if hasattr(booster, "reset") else booster.copy(), categories)
        most = 0.25 if task.binomial else 1.0
        if most * task.weights.sum() < 2 * self.minobspernode <= most * len(task.y):
            model.notes = ("the weights are too small for any split; scale them up, or lower minobspernode",)
        return model


def _unflagged(verbose: int) -> int:
    return int(verbose) if isinstance(verbose, bool) else verbose


@dataclass
class LightGBMModel(Model):
    booster: "lightgbm.Booster"

    def predict(self, design: Design) -> Array:
        return np.asarray(self.booster.predict(_code_rows(design), num_threads=1), float)


@options
class LightGBM(Learner):
    """LightGBM with its own defaults, and factors as categories. R's SuperLearner has no wrapper to follow.

    Parameters
    ----------
    nrounds, num_leaves, min_data_in_leaf : int
    learning_rate : float
    max_depth : int
        -1 sets no limit.
    params : mapping, optional
        Further settings of LightGBM by any of their names, which take the place of those above. One that it does not
        know is refused.
    verbose : int
        LightGBM's verbosity.
    family, random_state
        As for `SuperLearner`.

    Examples
    --------
    >>> import superfit
    >>> superfit.learner("SL.lightgbm").fit([[0], [1]] * 50, [2, 5] * 50).predict([[0], [1]]).round(2)
    array([2., 5.])
    """

    _label = "SL.lightgbm"
    _cost = 5
    nrounds: int = 100
    learning_rate: float = 0.1
    num_leaves: int = 31
    min_data_in_leaf: int = 20
    max_depth: int = -1
    params: Mapping[str, object] | None = None
    verbose: int = -1
    random_state: Seed = 0

    def _settings(self) -> dict[str, object]:
        further = lightgbm_params(self.params)
        return {
            "num_iterations": whole_number(self.nrounds, "nrounds"),
            "learning_rate": real_number(self.learning_rate, "learning_rate", 1e-12),
            "num_leaves": whole_number(self.num_leaves, "num_leaves", 2, 131_072),
            "min_data_in_leaf": whole_number(self.min_data_in_leaf, "min_data_in_leaf", 0),
            "max_depth": whole_number(self.max_depth, "max_depth", -1),
            "verbosity": whole_number(_unflagged(self.verbose), "verbose", -1),
            "num_threads": 1,
            # Otherwise a trial against the clock picks the order of its sums.
            "deterministic": True,
            "force_col_wise": not further.get("force_row_wise"),
            **further,
        }

    def _check_options(self, task: Task) -> None:
        require("lightgbm", "lightgbm", "SL.lightgbm")
        self._settings()

    def _takes_missing(self) -> bool:
        return True

    def _fits_all_classes(self) -> bool:
        return _is_for_classes(lightgbm_params(self.params))

    def _train(self, task: Task, seed: int) -> Model:
        import lightgbm

        objective = "cross_entropy" if task.is_fractional else "binary" if task.binomial else "regression"
        settings: Settings = {"objective": objective, "seed": seed}
        if task.classes:
            settings |= {"objective": "multiclass", "num_class": task.classes}
        settings |= self._settings()
        variables = enumerate(task.design.variables)
        factors = [index for index, variable in variables if variable.levels is not None and not variable.ordered]
        weights = task.counts if (task.weights != 1).any() else None
        data = lightgbm.Dataset(_code_rows(task.design), task.y, weight=weights, categorical_feature=factors)
        return LightGBMModel(lightgbm.train(settings, data, callbacks=[lambda _: check()]))
