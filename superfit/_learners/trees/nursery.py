"""Between a task and the tree kernel: its inputs, its room to work in, and the trees that it gives back."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._data.design import Design, Variable
from ..._data.task import Task
from ..._kernels.trees.forest_split import make_scan
from ..._kernels.trees.tree import NODE_FIELDS, Growth, Rules, Trees, add_leaves, grow_trees
from ..._kernels.trees.tree_rows import Bagging, alias_table
from ..._kernels.trees.tree_split import RankedColumns, Sample
from ..._running.interrupt import check
from ..._typing import Array
from ..base import Model

STEPS_A_CALL = 40_000_000  # about a tenth of a second, after which Ctrl-C is answered
_NODES_A_CALL = 2_000_000  # bounds the scratch memory
_NO_BAGGING = Bagging(np.empty(0, np.int64), np.empty(0), np.empty(0, np.uint32))


@dataclass
class TreeSum(Model):
    """The sum of some trees, over `divisor`."""

    batches: list[Trees]
    divisor: int = 1

    def predict(self, design: Design) -> Array:
        return sum_trees(self.batches, design) / self.divisor


def sum_trees(batches: Iterable[Trees], design: Design) -> Array:
    columns = design.level_codes().columns
    sums = np.zeros(len(design))
    step = max(1, STEPS_A_CALL // (20 * len(design) + 1))
    for trees in batches:
        for first in range(0, len(trees.roots), step):
            check()
            add_leaves(trees._replace(roots=trees.roots[first : first + step]), columns, sums)
    return sums


def make_table(codes: Design, variables: Sequence[Variable]) -> RankedColumns:
    """The table of a design's level codes. An ordered factor is split in the order of its levels, as a number is."""
    ranks, levels, offsets = codes.ranks()
    sizes = np.diff(offsets)
    is_factor = np.zeros(len(ranks), bool)
    for index, variable in enumerate(variables):
        if variable.levels is not None and not variable.ordered:
            ranks[index] = codes.columns[index]
            sizes[index] = len(variable.levels)
            is_factor[index] = True
    return RankedColumns(ranks, levels, offsets, sizes, is_factor)


def _fixed_point(values: Array, total: float, shift: int) -> Array:
    """Whole numbers in proportion to `values`, as large as sums of up to `total` leave room for.

    The scale is a power of two, so that whole numbers stay exact, and their ties stay ties.
    """
    return np.rint(np.ldexp(values, 61 - shift - np.frexp(total)[1])).astype(np.int64)


def weighted_sample(y: Array, weights: Array, outcome: Array) -> Sample:
    """Rows with case weights. Splits are chosen on `outcome`, which is `y` less a constant, or its negative."""
    shift = len(y).bit_length()
    if weights.min() == weights.max():
        weights = np.ones(len(y))
        mass = _fixed_point(outcome, np.abs(outcome).sum(), shift)[None]
    else:
        weights = np.ldexp(weights, -np.frexp(weights.max())[1])
        whole = np.maximum(_fixed_point(weights, weights.sum(), shift), 1)
        mass = np.array([_fixed_point(whole * outcome, float(whole @ np.abs(outcome)), shift), whole])
    return Sample(np.array(y), weights, mass << shift | 1, shift, np.empty((2, len(y) + 1), np.uint32))


def bootstrap_sample(task: Task, outcome: Array) -> tuple[Sample, Bagging]:
    """Rows to be drawn anew for each tree, in proportion to their weights."""
    sample = weighted_sample(task.y, np.ones(len(task.y)), outcome)
    unit_mass = _fixed_point(outcome, np.abs(outcome).max() * len(outcome), sample.shift) << sample.shift | 1
    return sample, Bagging(unit_mass, *alias_table(task.relative_weights if task.is_weighted else np.empty(0)))


class Nursery:
    """Room to grow trees by some rules on one table, a batch at a time."""

    def __init__(self, table: RankedColumns, rules: Rules) -> None:
        self.table = table
        self.rules = rules
        variables, rows = table.ranks.shape
        splits = min(rules.max_splits, rows // rules.min_leaf)
        self._nodes = 3 * splits + 1
        # Each node may write the routes of a split that it then does not make.
        self._routes = (2 * splits + 2) * ((int(table.sizes[table.is_factor].max(initial=0)) + 3) // 4)
        steps = rows * (rules.mtry or variables) * min(splits + 1, 20)
        self._batch = max(1, min(STEPS_A_CALL // steps, _NODES_A_CALL // max(self._nodes, self._routes // 16)))
        scan = make_scan(int(table.sizes.max()))
        nodes = np.empty((self._nodes, NODE_FIELDS), np.int64)
        self.growth = Growth(nodes, np.empty(self._nodes), np.empty(self._nodes), np.empty(variables, np.int64), scan)

    def room(self, trees: int) -> Trees:
        links, values = np.empty((trees * self._nodes, 2), np.int32), np.empty(trees * self._nodes)
        routes = np.empty(trees * self._routes, np.uint8)
        return Trees(np.empty(trees, np.int64), links, values, routes, self.table.is_factor, np.zeros(2, np.int64))

    def batches(self, seeds: Array) -> Iterator[tuple[Array, Trees]]:
        """Some seeds at a time, and room for their trees, which the next batch overwrites."""
        room = self.room(min(self._batch, len(seeds)))
        for first in range(0, len(seeds), self._batch):
            check()
            part = seeds[first : first + self._batch]
            room.filled[:] = 0
            yield part, room._replace(roots=room.roots[: len(part)])

    def grow(self, sample: Sample, seeds: Array, out: Trees, bagging: Bagging = _NO_BAGGING) -> Trees:
        grow_trees(self.table, sample, bagging, self.rules, self.growth, out, seeds)
        return out


def tree_seeds(seed: int | list[int], trees: int) -> Array:
    """A seed for each tree, whatever the number of trees."""
    return np.random.PCG64(seed).random_raw(trees)


def trimmed(trees: Trees, spare_nodes: int = 0, spare_routes: int = 0) -> Trees:
    """A copy that holds only what is in use, and this much more."""
    nodes, routes = trees.filled
    return Trees(
        trees.roots.copy(),
        np.concatenate([trees.links[:nodes], np.zeros((spare_nodes, 2), np.int32)]),
        np.concatenate([trees.values[:nodes], np.zeros(spare_nodes)]),
        np.concatenate([trees.routes[:routes], np.zeros(spare_routes, np.uint8)]),
        trees.is_factor,
        trees.filled.copy(),
    )
