"""The random forest of R's ranger."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._design import Design
from .._errors import one_of, whole_number
from .._kernels.forest import add_leaf_means, grow_forest
from .._kernels.tree_rows import alias_table
from .._task import Task
from .._typing import Array, Seed
from ._base import Learner, Model, options
from ._outside import fit_outside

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


@dataclass
class ForestModel(Model):
    batches: list[tuple[Array, Array, int]]  # links, values, number of trees
    scale: _Scale

    def predict(self, design: Design) -> Array:
        columns, sums = design.level_codes().columns, np.zeros(len(design))
        for links, values, trees in self.batches:
            add_leaf_means(links, values, trees, columns, sums)
        return self.scale.restore(sums / sum(trees for _, _, trees in self.batches))


@options
class Ranger(Learner):
    """A random forest grown as R's ranger grows it; `backend="sklearn"` uses scikit-learn's with those settings.

    Weights are sampling probabilities, and a factor is split in the order of its levels.
    By default `mtry` is the root of the number of variables, and `min_node_size` is 1 for a
    0/1 binomial outcome and otherwise 5.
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

    def _inputs(self, task: Task) -> tuple[_Scale, Any]:
        _, mtry, node_size = self._settings(task)
        scale = _Scale(float(task.y.min()), float(task.y.max()), len(task.y).bit_length())
        weights = task.weights if task.is_weighted else np.empty(0)
        ranks = task.design.level_codes().ranks()
        return scale, (*ranks, scale.unit_mass(task.y), scale.shift, *alias_table(weights), mtry, node_size)

    def _train(self, task: Task, seed: int) -> Model:
        trees, mtry, node_size = self._settings(task)
        if self.backend == "sklearn":
            from sklearn.ensemble import RandomForestRegressor

            forest = RandomForestRegressor(trees, max_features=mtry, min_samples_split=node_size + 1)
            return fit_outside(forest, task, seed, "codes")
        scale, inputs = self._inputs(task)
        most_nodes = 2 * len(task.y)
        step = min(trees, max(1, _NODES_A_BATCH // most_nodes))
        links, values = np.empty((step * most_nodes, 2), np.int32), np.empty(step * most_nodes)
        no_rows, no_sums = np.empty((len(task.design.variables), 0)), np.empty(0)
        batches = []
        for first in range(0, trees, step):
            count = min(step, trees - first)
            nodes = grow_forest(*inputs, seed, first, count, no_rows, no_sums, links, values, True)  # type: ignore[call-arg]
            batches.append((links[:nodes].copy(), values[:nodes].copy(), count))
        return ForestModel(batches, scale)

    def _train_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        if self.backend == "sklearn":
            return super()._train_and_predict(task, new, seed)
        scale, inputs = self._inputs(task)
        trees, sums = int(self.num_trees), np.zeros(len(new))
        no_links, no_values = np.empty((0, 2), np.int32), np.empty(0)
        grow_forest(*inputs, seed, 0, trees, new.level_codes().columns, sums, no_links, no_values, False)  # type: ignore[call-arg]
        return scale.restore(sums / trees), ()
