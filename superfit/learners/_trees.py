"""Trees and bagged trees from scikit-learn, with the defaults of R's wrappers.

All are regression trees: on a 0/1 outcome they split as Gini trees do, and they take fractions too.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import real_number, whole_number
from .._folds import tuning_splits
from .._task import Task
from ._base import Learner, Model, options
from ._outside import fit_outside


@options
class RandomForest(Learner):
    """Breiman's forest, by scikit-learn: 1,000 trees; p/3 columns and node size 5, or for 0/1 data √p and 1."""

    _label = "SL.randomForest"
    _cost = 6
    ntree: int = 1000
    mtry: int | None = None
    nodesize: int | None = None
    maxnodes: int | None = None
    random_state: Any = 0

    def _estimator(self, task: Task) -> Any:
        from sklearn.ensemble import RandomForestRegressor

        p, classes = len(task.design.variables), task.binomial and not task.is_fractional
        mtry = max(int(np.sqrt(p)) if classes else p // 3, 1) if self.mtry is None else self.mtry
        nodesize = (1 if classes else 5) if self.nodesize is None else self.nodesize
        return RandomForestRegressor(
            whole_number(self.ntree, "ntree"),
            max_features=whole_number(mtry, "mtry", 1, max(p, 1)),
            min_samples_split=whole_number(nodesize, "nodesize") + 1,
            max_leaf_nodes=None if self.maxnodes is None else whole_number(self.maxnodes, "maxnodes", 2),
        )

    def _check_options(self, task: Task) -> None:
        self._estimator(task)

    def _train(self, task: Task, seed: int) -> Model:
        return fit_outside(self._estimator(task), replace(task, weights=task.relative_weights), seed, "codes")


@options
class Tree(Learner):
    """One regression tree, pruned of splits that gain less than `cp` of the total squared error."""

    _label = "SL.rpart"
    cp: float = 0.01
    minsplit: int = 20
    maxdepth: int = 30
    minbucket: int | None = None
    random_state: Any = 0

    def _settings(self, task: Task) -> dict[str, Any]:
        minsplit = whole_number(self.minsplit, "minsplit", 2)
        minbucket = max(1, round(minsplit / 3)) if self.minbucket is None else self.minbucket
        return {
            "ccp_alpha": real_number(self.cp, "cp") * np.average((task.y - task.mean) ** 2, weights=task.weights),
            "min_samples_split": minsplit,
            "min_samples_leaf": whole_number(minbucket, "minbucket"),
            "max_depth": whole_number(self.maxdepth, "maxdepth"),
        }

    def _check_options(self, task: Task) -> None:
        self._settings(task)

    def _train(self, task: Task, seed: int) -> Model:
        from sklearn.tree import DecisionTreeRegressor

        return fit_outside(DecisionTreeRegressor(**self._settings(task)), task, seed)


@options
class PrunedTree(Tree):
    """One regression tree, pruned to the size with the least cross-validated error."""

    _label = "SL.rpartPrune"
    _cost = 4
    cp: float = 0.001
    maxdepth: int = 20
    minbucket: int | None = 5
    xval: int = 10

    def _train(self, task: Task, seed: int) -> Model:
        from sklearn.tree import DecisionTreeRegressor

        tree = DecisionTreeRegressor(**self._settings(task), random_state=seed)
        steps = tree.cost_complexity_pruning_path(task.design.columns.T, task.y, task.weights).ccp_alphas
        steps = np.r_[tree.ccp_alpha, steps[steps > tree.ccp_alpha]]
        candidates = np.r_[np.sqrt(steps[1:] * steps[:-1]), 2 * steps[-1]][::-1]
        errors = np.zeros(len(candidates))
        for training, held_out in tuning_splits(task, self.xval, seed):
            train, test = task.take(training), task.take(held_out)
            for index, alpha in enumerate(candidates):
                prediction = fit_outside(tree.set_params(ccp_alpha=alpha), train, seed).predict(test.design)
                errors[index] += test.weights @ (prediction - test.y) ** 2
        return fit_outside(tree.set_params(ccp_alpha=candidates[errors.argmin()]), task, seed)


@options
class BaggedTrees(Tree):
    """The mean of `nbagg` trees of SL.rpart, each on a bootstrap sample."""

    _label = "SL.ipredbagg"
    _cost = 4
    nbagg: int = 100

    def _train(self, task: Task, seed: int) -> Model:
        from sklearn.ensemble import RandomForestRegressor

        bag = RandomForestRegressor(whole_number(self.nbagg, "nbagg"), max_features=1.0, **self._settings(task))
        return fit_outside(bag, replace(task, weights=task.relative_weights), seed)
