"""Nearest neighbours."""

from dataclasses import dataclass

import numpy as np

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import whole_number
from ..._kernels.smooth.neighbours import TIED, neighbour_means
from ..._running.interrupt import check
from ..._typing import Array
from ..base import Learner, Model, options
from ..outside import UNWEIGHTED

_STEPS_A_CALL = 100_000_000  # after which Ctrl-C is answered
_MANY_ROWS, _FEW_COLUMNS = 5000, 8  # with these, a k-d tree beats comparing every pair


@dataclass
class NeighbourMeans(Model):
    columns: Array
    y: Array
    k: int
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        means = np.empty(len(design))
        left = np.arange(len(design))
        if len(self.y) >= max(_MANY_ROWS, 2 * self.k) and len(self.columns) <= _FEW_COLUMNS:
            from scipy.spatial import KDTree

            distances, rows = KDTree(self.columns.T).query(design.columns.T, self.k + 1)
            means = self.y[rows[:, :-1]].mean(axis=1)
            left = np.flatnonzero(distances[:, -1] ** 2 <= TIED**2 * distances[:, -2] ** 2)  # the tree misses ties
        step = max(1, _STEPS_A_CALL // self.columns.size)
        for part in (left[start : start + step] for start in range(0, len(left), step)):
            check()
            means[part] = neighbour_means(self.columns, self.y, design.columns.take(part, axis=1), self.k)
        return means


@options
class Neighbours(Learner):
    """The mean outcome of the `k` nearest rows, and of all that tie with the last, on unscaled columns."""

    _label = "SL.knn"
    k: int = 10

    def _check_options(self, task: Task) -> None:
        whole_number(self.k, "k")

    def _train(self, task: Task, seed: int) -> Model:
        columns = np.array(task.design.columns, order="C")
        notes = UNWEIGHTED if task.is_weighted else ()
        return NeighbourMeans(columns, task.y.copy(), min(int(self.k), len(task.y)), notes)
