"""Weakest-link pruning (Breiman, Friedman, Olshen and Stone 1984, 3.3).

At a price for each leaf, the best subtree is the smallest of those with the least risk plus price. The *link* of a
node is the risk that its branch saves, over the leaves that the branch adds. Cutting the weakest link, again and
again, gives the best subtree at every price.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import hot, kernel
from .tree import END, LEAF, START, Growth, Rules, Trees, mean_of, next_node, risk_of, rows_of
from .tree_split import Sample

_ROUNDING = 1e-12  # links that differ by less than this share of a node's risk are tied, and are cut together


class Ladder(NamedTuple):
    """One tree with all its pruned forms."""

    tree: Trees
    means: Array  # what each node would predict as a leaf
    strengths: Array  # the least price at which each node is no longer split; -inf if it never is


class _Branches(NamedTuple):
    """For each node, the branch that grows from it, as pruned so far."""

    node_risk: Array  # of the node as a leaf
    risk: Array  # of the branch's leaves
    leaves: Array
    link: Array  # infinite for a leaf
    weakest: Array  # the node of the branch with the least link


@hot
def _make_leaf(branches: _Branches, node: int) -> None:
    branches.risk[node] = branches.node_risk[node]
    branches.leaves[node] = 1
    branches.link[node] = np.inf
    branches.weakest[node] = node


@hot
def _join(branches: _Branches, node: int, left: int) -> None:
    """Describe a node's branch from those of its two children."""
    right = left + 1
    branches.risk[node] = branches.risk[left] + branches.risk[right]
    branches.leaves[node] = branches.leaves[left] + branches.leaves[right]
    branches.link[node] = (branches.node_risk[node] - branches.risk[node]) / (branches.leaves[node] - 1)
    weakest = node
    for child in (left, right):
        if branches.link[branches.weakest[child]] < branches.link[weakest]:
            weakest = branches.weakest[child]
    branches.weakest[node] = weakest


@hot
def _gather_rows(links: Array, count: int, sample: Sample, growth: Growth) -> None:
    """Copy the rows of every leaf to the first line of `sample.rows`, which then has those of every node."""
    for node in range(count):
        if links[node, 0] == LEAF:
            start = growth.nodes[node, START]
            for place, row in enumerate(rows_of(growth.nodes[node], sample)):
                sample.rows[0, start + place] = row


@kernel
def rank_splits(ladder: Ladder, sample: Sample, growth: Growth, classes: bool, least_price: float) -> None:
    """Fill in the means and strengths of the tree that has just grown. Splits not worth `least_price` count as none."""
    links = ladder.tree.links
    count = ladder.tree.filled[0]
    parents = np.zeros(count, np.int64)
    branches = _Branches(np.empty(count), np.empty(count), np.empty(count), np.empty(count), np.empty(count, np.int64))
    _gather_rows(links, count, sample, growth)
    for node in range(count - 1, -1, -1):  # children come after their parents
        rows = sample.rows[0, growth.nodes[node, START] : growth.nodes[node, END]]
        if not rows.size:  # the child kept for absent levels, which is no part of the branch
            continue
        ladder.means[node] = mean_of(rows, sample)
        branches.node_risk[node] = risk_of(rows, sample, classes)
        if links[node, 0] == LEAF:
            _make_leaf(branches, node)
        else:
            left = np.int64(links[node, 1])
            parents[left] = parents[left + 1] = node
            ladder.strengths[node] = np.inf
            _join(branches, node, left)

    price = least_price
    while branches.leaves[0] > 1:
        node = branches.weakest[0]
        if branches.link[node] > price + _ROUNDING * branches.node_risk[node]:
            price = branches.link[node]
        ladder.strengths[node] = price if price > least_price else -np.inf
        _make_leaf(branches, node)
        while node:
            node = parents[node]
            _join(branches, node, np.int64(links[node, 1]))

    for node in range(1, count):  # a split goes when one above it is cut
        ladder.strengths[node] = min(ladder.strengths[node], ladder.strengths[parents[node]])


@kernel
def add_errors(ladder: Ladder, rules: Rules, prices: Array, new: Array, y: Array, weights: Array, sums: Array) -> None:
    """Add to `sums` the error on new rows of the tree pruned at each of some falling prices."""
    for row in range(y.size):
        node = 0
        for k in range(prices.size):
            while ladder.strengths[node] > prices[k]:
                node = next_node(ladder.tree, node, new, row)
            prediction = 1.0 * (ladder.means[node] > 0.5) if rules.classes else ladder.means[node]
            sums[k] += weights[row] * (y[row] - prediction) ** 2
