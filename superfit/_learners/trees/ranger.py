"""The random forest of R's ranger."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import one_of, whole_number
from ..._kernels.trees.forest import BITS, STACK_FIELDS, Forest, Output, Workspace, add_leaf_means, grow_forest
from ..._kernels.trees.forest_split import make_scan
from ..._kernels.trees.tree_rows import Bagging, alias_table
from ..._running.interrupt import check
from ..._typing import Array, Seed
from ..base import Learner, Model, options
from ..outside import fit_outside
from .nursery import STEPS_A_CALL

_NODES_A_BATCH = 2_000_000  # bounds the scratch memory of a stored forest


@dataclass
class _Scale:
    """The fixed-point form of the outcome: as many bits as sums over all rows leave room for."""

    low: float
    high: float
    shift: int

    @property
    def steps(self) -> float:
        return 2.0 ** min(62 - 2 * self.shift, 44)

    def unit_mass(self, y: Array) -> Array:
        return np.rint((y - self.low) / (self.high - self.low) * self.steps).astype(np.int64) << self.shift | 1

    def restore(self, means: Array) -> Array:
        return self.low + (self.high - self.low) * (means / self.steps)


def _scale(task: Task) -> _Scale:
    return _Scale(float(task.y.min()), float(task.y.max()), len(task.y).bit_length())


def _forest(task: Task, scale: _Scale, mtry: int, node_size: int) -> Forest:
    ranks, levels, offsets = task.design.level_codes().ranks()
    two_valued = np.flatnonzero(np.diff(offsets) <= 2)
    places = np.full(len(ranks), -1)
    bits = np.zeros((len(two_valued) // 64 + 1, len(task.y)), np.int64)
    for place, column in enumerate(two_valued):
        places[column] = place
        bits[place // 64] |= ranks[column].astype(np.int64) << 63 - place % 64  # a left shift makes it the sign
    bagging = Bagging(scale.unit_mass(task.y), *alias_table(task.weights if task.is_weighted else np.empty(0)))
    if np.diff(offsets).max() <= 2**16:
        ranks = ranks.astype(np.uint16)  # so that more of them stay in the cache
    return Forest(ranks, levels, offsets, places, bits, bagging, scale.shift, int(scale.steps), mtry, node_size)


@dataclass
class ForestModel(Model):
    batches: list[tuple[Array, Array, int]]  # links, values, number of trees
    scale: _Scale

    def predict(self, design: Design) -> Array:
        columns = design.level_codes().columns
        sums = np.zeros(len(design))
        for links, values, trees in self.batches:
            check()
            add_leaf_means(links, values, trees, columns, sums)
        return self.scale.restore(sums / sum(trees for _, _, trees in self.batches))


@options
class Ranger(Learner):
    """A random forest grown as R's ranger grows it; `backend="sklearn"` uses scikit-learn's with those settings.

    Weights are sampling probabilities, and a factor is split in the order of its levels.
    By default `mtry` is the root of the number of variables, and `min_node_size` is 1 for a
    0/1 binomial outcome and otherwise 5.

    Parameters
    ----------
    num_trees : int
    mtry : int, optional
        Variables drawn for each node.
    min_node_size : int, optional
        A node of this many rows or fewer is not split.
    backend : {"numba", "sklearn"}
    family, random_state
        As for `SuperLearner`.

    Examples
    --------
    >>> import superfit
    >>> superfit.learner("SL.ranger", num_trees=50).fit([[0], [1]] * 20, [2, 5] * 20).predict([[0], [1]])
    array([2., 5.])
    """

    _label = "SL.ranger"
    _cost = 5
    num_trees: int = 500
    mtry: int | None = None
    min_node_size: int | None = None
    backend: str = "numba"
    random_state: Seed = 0

    def _settings(self, task: Task) -> tuple[int, int, int]:
        p = len(task.design.variables)
        mtry = max(1, int(np.sqrt(p))) if self.mtry is None else whole_number(self.mtry, "mtry", 1, p)
        default_size = 1 if task.binomial and not task.is_fractional else 5
        node_size = default_size if self.min_node_size is None else whole_number(self.min_node_size, "min_node_size")
        return whole_number(self.num_trees, "num_trees"), mtry, node_size

    def _check_options(self, task: Task) -> None:
        one_of(self.backend, "backend", ["numba", "sklearn"])
        self._settings(task)

    def _grow(self, task: Task, scale: _Scale, out: Output, seed: int, most: int) -> Iterator[tuple[int, int]]:
        """Grow the trees into `out`, at most so many at a time. Yield each batch's numbers of trees and nodes."""
        trees, mtry, node_size = self._settings(task)
        forest = _forest(task, scale, mtry, node_size)
        rows = len(task.y)
        work = Workspace(
            records=np.zeros((BITS + len(forest.bits), rows), np.int64),
            counts=np.empty(rows, np.uint32),
            riders=np.empty((2, len(out.sums)), np.uint32),
            stack=np.empty((rows + 2, STACK_FIELDS), np.int64),
            deck=np.empty(len(forest.ranks), np.uint32),
            drawn=np.zeros((2, mtry + 4), np.uint32),
            scan=make_scan(int(np.diff(forest.offsets).max())),
        )
        step = max(1, min(most, STEPS_A_CALL // (20 * (rows * mtry + len(out.sums)))))
        for first in range(0, trees, step):
            check()
            count = min(step, trees - first)
            yield count, grow_forest(forest, work, out, seed, first, count)

    def _train(self, task: Task, seed: int) -> Model:
        trees, mtry, node_size = self._settings(task)
        if self.backend == "sklearn":
            from sklearn.ensemble import RandomForestRegressor

            forest = RandomForestRegressor(trees, max_features=mtry, min_samples_split=node_size + 1)
            return fit_outside(forest, task, seed, "codes")
        scale = _scale(task)
        most_nodes = 2 * len(task.y)
        most = min(trees, max(1, _NODES_A_BATCH // most_nodes))
        links, values = np.empty((most * most_nodes, 2), np.int32), np.empty(most * most_nodes)
        out = Output(links, values, np.empty((len(task.design.variables), 0)), np.empty(0))
        batches = self._grow(task, scale, out, seed, most)
        return ForestModel([(links[:nodes].copy(), values[:nodes].copy(), count) for count, nodes in batches], scale)

    def _train_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        if self.backend == "sklearn":
            return super()._train_and_predict(task, new, seed)
        scale = _scale(task)
        out = Output(np.empty((0, 2), np.int32), np.empty(0), new.level_codes().columns, np.zeros(len(new)))
        trees = sum(count for count, _ in self._grow(task, scale, out, seed, int(self.num_trees)))
        return scale.restore(out.sums / trees), ()
