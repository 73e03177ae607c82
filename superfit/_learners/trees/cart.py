"""The trees of R's rpart, ipred and randomForest.

A 0/1 binomial outcome gets classification trees. Any other, fractions included, gets regression trees.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..._data.design import Design
from ..._data.folds import Split, tuning_splits
from ..._data.task import Task, label_codes
from ..._errors import InputError, one_of, real_number, whole_number
from ..._kernels.trees.tree import AS_A_CLASSIFIER, AS_THE_MEAN, LEAF, Rules, Trees
from ..._kernels.trees.tree_prune import Ladder, add_errors, rank_splits
from ..._kernels.trees.tree_split import ABSENT, RankedColumns, Sample
from ..._kernels.trees.tree_surrogates import route_absent_levels
from ..._running.interrupt import check
from ..._typing import Array, Seed
from ..base import Learner, Model, options
from .nursery import (
    Nursery,
    TreeSum,
    bootstrap_sample,
    make_table,
    sum_trees,
    tree_seeds,
    trimmed,
    weighted_sample,
)

_SURROGATES = 5  # the most that rpart keeps for a split


def _has_classes(task: Task) -> bool:
    return task.binomial and not task.is_fractional


@options
class RandomForest(Learner):
    """Breiman's forest, as R's randomForest grows it.

    Weights are sampling probabilities. A 0/1 binomial outcome is predicted by the share of votes.

    Parameters
    ----------
    ntree : int
    mtry : int, optional
        Variables drawn for each node: by default a third of them, or for classes their root.
    nodesize : int, optional
        A node of this many rows or fewer is not split: by default 5, or for classes 1.
    maxnodes : int, optional
        The most leaves in a tree, which then grows level by level.
    importance : bool
        R's argument, which changes no prediction. Importance is not computed, and True warns of that.
    family, random_state
        As for `SuperLearner`.

    Examples
    --------
    >>> import superfit
    >>> forest = superfit.learner("SL.randomForest", ntree=50).fit([[0], [1]] * 20, [2, 5] * 20)
    >>> forest.predict([[0], [1]])
    array([2., 5.])
    """

    _label = "SL.randomForest"
    _cost = 6
    ntree: int = 1000
    mtry: int | None = None
    nodesize: int | None = None
    maxnodes: int | None = None
    importance: bool = False
    random_state: Seed = 0

    def _rules(self, task: Task) -> Rules:
        p = len(task.design.variables)
        classes = _has_classes(task)
        mtry = max(int(np.sqrt(p)) if classes else p // 3, 1) if self.mtry is None else self.mtry
        nodesize = whole_number((1 if classes else 5) if self.nodesize is None else self.nodesize, "nodesize")
        return Rules(
            mtry=whole_number(mtry, "mtry", 1, max(p, 1)),
            min_split=nodesize + 1,
            max_splits=len(task.y) if self.maxnodes is None else whole_number(self.maxnodes, "maxnodes", 2) - 1,
            strict=False,
            absent=AS_A_CLASSIFIER if classes else AS_THE_MEAN,
            votes=classes,
        )

    def _check_options(self, task: Task) -> None:
        whole_number(self.ntree, "ntree")
        self._rules(task)

    def _grow(self, task: Task, seed: int) -> Iterator[Trees]:
        nursery = Nursery(make_table(task.design.level_codes(), task.design.variables), self._rules(task))
        sample, bagging = bootstrap_sample(task, task.y if _has_classes(task) else task.y - task.mean)
        for seeds, room in nursery.batches(tree_seeds(seed, int(self.ntree))):
            yield trimmed(nursery.grow(sample, seeds, room, bagging))

    def _notes(self) -> tuple[str, ...]:
        return ("it computes no importance; use sklearn.inspection.permutation_importance",) if self.importance else ()

    def _train(self, task: Task, seed: int) -> Model:
        model = TreeSum(list(self._grow(task, seed)), int(self.ntree))
        model.notes = self._notes()
        return model

    def _train_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        return sum_trees(self._grow(task, seed), new) / int(self.ntree), self._notes()


def _splitting_outcome(task: Task) -> Array:
    """Whole numbers stay whole. For classes, the sign orders levels with equal shares as rpart does."""
    return -task.y if _has_classes(task) else task.y - np.partition(task.y, len(task.y) // 2)[len(task.y) // 2]


def _ladder(grown: Trees, nursery: Nursery, sample: Sample, surrogates: int, price: float) -> Ladder:
    """Every pruned form, from `price` up, of the tree that has just been grown."""
    table = nursery.table
    count = grown.filled[0]
    variables = grown.links[:count, 0]
    on_factors = int(table.is_factor[variables[variables != LEAF]].sum())
    routes = int(((table.sizes[table.is_factor] + 3) // 4).sum()) if surrogates else 0
    tree = trimmed(grown, 3 * min(surrogates, len(table.sizes)) * on_factors, routes * on_factors)
    ladder = Ladder(tree, np.zeros(len(tree.values)), np.full(len(tree.values), -np.inf))
    rank_splits(ladder, sample, nursery.growth, nursery.rules.classes, float(price))
    if on_factors:
        route_absent_levels(ladder, table, sample, nursery.growth, surrogates)
    return ladder


def _pruned(ladder: Ladder, price: float = -np.inf) -> Trees:
    tree = ladder.tree
    leaves = np.flatnonzero(ladder.strengths <= price)
    tree.links[leaves, 0] = LEAF
    tree.links[leaves, 1] = leaves
    tree.values[leaves] = ladder.means[leaves]
    return tree


def _one_tree(table: RankedColumns, sample: Sample, rules: Rules, price: float) -> Ladder:
    check()
    nursery = Nursery(table, rules._replace(cp=price / (_root_risk(sample, rules.classes) or 1.0)))
    grown = nursery.grow(sample, np.zeros(1, np.uint64), nursery.room(1))
    return _ladder(grown, nursery, sample, _SURROGATES, price)


def _root_risk(sample: Sample, classes: bool) -> float:
    y, weights = sample.y, sample.weights
    return float(min(weights @ y, weights @ (1 - y)) if classes else weights @ (y - weights @ y / weights.sum()) ** 2)


@options
class Tree(Learner):
    """One tree, grown by the rules of R's rpart, and pruned at its weakest links.

    A level that a split never saw follows the surrogate splits, and failing those the majority.

    Parameters
    ----------
    cp : float
        Splits must lower the risk by more than this share of the root's. The risk is the squared
        error, or for classes the misclassified weight.
    minsplit : int
        The rows that a node needs to be split, whatever their weights.
    minbucket : int, optional
        The rows that a leaf needs: by default a third of `minsplit`.
    maxdepth : int
    xval : int
        R's argument, which changes no prediction. ``SL.rpartPrune`` prunes by cross-validation.
    family, random_state
        As for `SuperLearner`. Nothing here is random.

    Examples
    --------
    >>> import pandas as pd, superfit
    >>> X = pd.DataFrame({"site": ["a", "b", "c"] * 10})
    >>> superfit.learner("SL.rpart", maxdepth=1).fit(X, [1, 9, 2] * 10).predict(X[:3])
    array([1.5, 9. , 1.5])
    """

    _label = "SL.rpart"
    cp: float = 0.01
    minsplit: int = 20
    maxdepth: int = 30
    minbucket: int | None = None
    xval: int | ArrayLike = 0
    random_state: Seed = 0

    def _rules(self, task: Task) -> Rules:
        real_number(self.cp, "cp")
        minsplit = whole_number(self.minsplit, "minsplit")
        minbucket = round(minsplit / 3) if self.minbucket is None else whole_number(self.minbucket, "minbucket", 0)
        return Rules(
            mtry=0,
            min_split=max(minsplit, 2 * minbucket),
            min_leaf=max(minbucket, 1),
            max_depth=whole_number(self.maxdepth, "maxdepth"),
            absent=ABSENT,
            classes=_has_classes(task),
        )

    def _check_options(self, task: Task) -> None:
        self._rules(task)
        if np.ndim(self.xval) == 0:
            whole_number(self.xval, "xval", 0)

    def _train(self, task: Task, seed: int) -> Model:
        rules = self._rules(task)
        sample = weighted_sample(task.y, task.weights, _splitting_outcome(task))
        table = make_table(task.design.level_codes(), task.design.variables)
        return TreeSum([_pruned(_one_tree(table, sample, rules, self.cp * _root_risk(sample, rules.classes)))])


@options
class PrunedTree(Tree):
    """The tree of SL.rpart, pruned to the smallest size with the least cross-validated error.

    Parameters
    ----------
    xval : int or array
        The number of folds, or as in rpart a fold's label for each row.
    cp, minsplit, minbucket, maxdepth, family, random_state
        As for ``SL.rpart``.

    Examples
    --------
    >>> import superfit
    >>> x = [[k] for k in range(60)]
    >>> superfit.learner("SL.rpartPrune").fit(x, [0] * 30 + [4] * 30).predict([[10], [50]])
    array([0., 4.])
    """

    _label = "SL.rpartPrune"
    _cost = 3
    cp: float = 0.001
    maxdepth: int = 20
    minbucket: int | None = 5
    xval: int | ArrayLike = 10

    def _check_options(self, task: Task) -> None:
        self._rules(task)
        if np.ndim(self.xval) == 0:
            whole_number(self.xval, "xval", 2)
        else:
            self._folds(task, 0)

    def _folds(self, task: Task, seed: int) -> list[Split]:
        if np.ndim(self.xval) == 0:
            return tuning_splits(task, self.xval, seed) if task.unit_count > 1 else []
        count, positions = task.origin
        labels = label_codes(self.xval, "xval", count)[positions]
        if labels.min() == labels.max():
            raise InputError("xval puts every training row in one fold. Give more labels, or a number of folds.")
        return [(np.flatnonzero(labels != k), np.flatnonzero(labels == k)) for k in np.unique(labels)]

    def _train(self, task: Task, seed: int) -> Model:
        rules = self._rules(task)
        outcome = _splitting_outcome(task)
        sample = weighted_sample(task.y, task.weights, outcome)
        least = self.cp * _root_risk(sample, rules.classes)
        codes = task.design.level_codes()
        variables = task.design.variables
        ladder = _one_tree(make_table(codes, variables), sample, rules, least)
        prices = np.unique(np.r_[least, ladder.strengths[ladder.strengths > least]])[::-1]
        # Each size of tree stands for a range of prices, and is tried at their geometric mean. The root's has no end.
        tried = np.r_[np.inf, np.sqrt(prices[1:]) * np.sqrt(prices[:-1])]
        errors = np.zeros(len(prices))
        for training, held_out in self._folds(task, seed) if len(prices) > 1 else []:
            part = weighted_sample(task.y[training], sample.weights[training], outcome[training])
            share = part.weights.sum() / sample.weights.sum()
            grown = _one_tree(make_table(codes.take(training), variables), part, rules, least * share)
            new = codes.columns.take(held_out, axis=1)
            add_errors(grown, rules, tried * share, new, task.y[held_out], sample.weights[held_out], errors)
        return TreeSum([_pruned(ladder, prices[np.argmax(errors <= errors.min() * (1 + 1e-12))])])


@options
class BaggedTrees(Tree):
    """The mean of trees of SL.rpart on bootstrap samples, as in R's ipred.

    Weights are sampling probabilities. A level that a split never saw follows the majority.

    Parameters
    ----------
    nbagg : int
        The number of trees.
    control : mapping, optional
        The values of R's ``rpart.control``. They take the place of the arguments of the same names.
    cp, minsplit, minbucket, maxdepth, xval, family, random_state
        As for ``SL.rpart``.

    Examples
    --------
    >>> import superfit
    >>> bag = superfit.learner("SL.ipredbagg", control={"minsplit": 4}).fit([[0], [1]] * 20, [2, 5] * 20)
    >>> bag.predict([[0], [1]])
    array([2., 5.])
    """

    _label = "SL.ipredbagg"
    _cost = 4
    nbagg: int = 100
    control: Mapping[str, float] | None = None

    def _controlled(self) -> tuple[Tree, int]:
        """The settings of each tree, and its number of surrogates."""
        if not isinstance(self.control, Mapping | None):
            raise InputError(f"control must be a mapping, such as {{'cp': 0.05}}, not {self.control!r}.")
        own = ("cp", "minsplit", "minbucket", "maxdepth", "xval")
        control = dict(self.control or {})
        fixed = {"usesurrogate": 2, "surrogatestyle": 0}
        for name, value in control.items():
            one_of(name, "A name in control", [*own, *fixed, "maxsurrogate", "maxcompete"])
            if fixed.get(name, value) != value:
                raise InputError(f"control's {name} can only be rpart's default, {fixed[name]}. Leave it out.")
        tree = Tree().set_params(**{name: control.get(name, getattr(self, name)) for name in own})
        return tree, whole_number(control.get("maxsurrogate", 0), "maxsurrogate", 0)

    def _check_options(self, task: Task) -> None:
        whole_number(self.nbagg, "nbagg")
        self._controlled()[0]._check_options(task)

    def _train(self, task: Task, seed: int) -> Model:
        tree, surrogates = self._controlled()
        nursery = Nursery(
            make_table(task.design.level_codes(), task.design.variables), tree._rules(task)._replace(cp=float(tree.cp))
        )
        sample, bagging = bootstrap_sample(task, _splitting_outcome(task))
        trees = []
        for seeds in tree_seeds(seed, int(self.nbagg))[:, None]:
            check()
            grown = nursery.grow(sample, seeds, nursery.room(1), bagging)
            price = tree.cp * _root_risk(sample, nursery.rules.classes)
            trees.append(_pruned(_ladder(grown, nursery, sample, surrogates, price)))
        return TreeSum(trees, len(trees))
