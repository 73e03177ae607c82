"""Gradient boosting, with the defaults of R's wrappers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._design import Design
from .._errors import real_number, require, whole_number
from .._folds import tuning_splits
from .._task import Task
from .._typing import Array
from ._base import Learner, Model, options
from ._outside import fit_outside


@options
class GBM(Learner):
    """Stochastic gradient boosting, by scikit-learn, with the number of trees chosen by cross-validation."""

    _label = "SL.gbm"
    _cost = 7
    gbm_trees: int = 10_000
    interaction_depth: int = 2
    shrinkage: float = 0.001
    bag_fraction: float = 0.5
    cv_folds: int = 5
    n_minobsinnode: int = 10
    random_state: Any = 0

    def _estimator(self, task: Task) -> Any:
        from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

        return (GradientBoostingClassifier if task.binomial else GradientBoostingRegressor)(
            n_estimators=whole_number(self.gbm_trees, "gbm_trees"),
            max_leaf_nodes=whole_number(self.interaction_depth, "interaction_depth") + 1,  # gbm counts splits
            max_depth=None,
            learning_rate=real_number(self.shrinkage, "shrinkage"),
            subsample=real_number(self.bag_fraction, "bag_fraction", 1e-6, 1),
            min_samples_leaf=whole_number(self.n_minobsinnode, "n_minobsinnode"),
        )

    def _check_options(self, task: Task) -> None:
        self._estimator(task)
        whole_number(self.cv_folds, "cv_folds", 2)

    def _train(self, task: Task, seed: int) -> Model:
        booster = self._estimator(task)
        losses = np.zeros(booster.n_estimators)
        for training, held_out in tuning_splits(task, self.cv_folds, seed):
            train, test = task.take(training), task.take(held_out)
            if train.y.min() == train.y.max():
                continue
            fitted = fit_outside(booster, train, seed).estimator
            stages = fitted.staged_decision_function if task.binomial else fitted.staged_predict
            for index, eta in enumerate(map(np.ravel, stages(test.design.columns.T))):
                loss = np.logaddexp(0, eta) - test.y * eta if task.binomial else (eta - test.y) ** 2
                losses[index] += test.weights @ loss
        return fit_outside(booster.set_params(n_estimators=int(losses.argmin()) + 1), task, seed)


@dataclass
class _Booster(Model):
    booster: Any

    def predict(self, design: Design) -> Array:
        return self.booster.inplace_predict(np.ascontiguousarray(design.columns.T)).astype(float)


@options
class XGBoost(Learner):
    """XGBoost: 1,000 rounds of depth 4 at rate 0.1. `params` passes further settings."""

    _label = "SL.xgboost"
    _cost = 6
    ntrees: int = 1000
    max_depth: int = 4
    shrinkage: float = 0.1
    minobspernode: float = 10
    params: dict[str, Any] | None = None
    random_state: Any = 0

    def _settings(self) -> dict[str, Any]:
        return {
            "max_depth": whole_number(self.max_depth, "max_depth"),
            "eta": real_number(self.shrinkage, "shrinkage"),
            "min_child_weight": real_number(self.minobspernode, "minobspernode"),
            "nthread": 1,
            **(self.params or {}),
        }

    def _check_options(self, task: Task) -> None:
        require("xgboost", "xgboost", "SL.xgboost")
        whole_number(self.ntrees, "ntrees")
        self._settings()

    def _train(self, task: Task, seed: int) -> Model:
        import xgboost

        data = xgboost.DMatrix(task.design.columns.T, task.y, weight=task.counts, nthread=1)
        objective = "binary:logistic" if task.binomial else "reg:squarederror"
        return _Booster(
            xgboost.train({"objective": objective, "seed": seed, **self._settings()}, data, int(self.ntrees))
        )
