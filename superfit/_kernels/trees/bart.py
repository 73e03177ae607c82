"""Bayesian additive regression trees: one sweep of backfitting (Chipman, George and McCulloch 2010).

Each tree takes one Metropolis-Hastings step (their 1998 paper: grow, prune, change or swap), then new leaf values.
A tree is a list of nodes in pre-order, so that a node's left child follows it and its subtree is a slice. Trees are
small, so every pass over the rows serves one node and runs in vector instructions.

A predictor is held as the number of its cuts that lie below it. A row goes right if that passes the node's cut.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..linear.linalg import assign
from ..support.jit import hot, kernel
from ..support.scalar import draw

MAX_NODES = 255  # so that a byte names a row's leaf
LEAF = -1
# A tree's table has a row for each of these, and a column for each node.
COLUMN, _CUT, _RIGHT, _END, _DEPTH, _PARENT = range(FIELDS := 6)
_GROW_OR_PRUNE, _SWAP = 0.5, 0.1  # the chances of these moves; the rest are changes
_BLOCK = 2048  # rows predicted at a time


class Observations(NamedTuple):
    bins: Array  # (columns, rows)
    cut_counts: Array  # positive
    weights: Array


class TreePrior(NamedTuple):
    split_chances: Array  # by depth
    leaf_variance: float


class Chain(NamedTuple):
    trees: Array  # (trees, FIELDS, MAX_NODES)
    values: Array  # (trees, MAX_NODES), at the leaves
    masses: Array  # the same for each leaf's total weight
    leaves: Array  # (trees, rows)
    residuals: Array  # times the weights
    stream: Array  # a seed, and how many numbers it has given


@hot
def _uniform(stream: Array) -> float:
    stream[1] += np.uint64(1)
    return (np.int64(draw(stream[0], np.int64(stream[1])) >> np.uint64(12)) + 0.5) * 2.0**-52


@hot
def _below(stream: Array, count: int) -> int:
    return int(_uniform(stream) * count)


@hot
def _normal(stream: Array) -> float:
    return np.sqrt(-2 * np.log(_uniform(stream))) * np.cos(2 * np.pi * _uniform(stream))


@hot
def _link(tree: Array, size: int) -> None:
    """Fill in the shape of a tree from which of its nodes are leaves."""
    for node in range(size - 1, -1, -1):
        if tree[COLUMN, node] == LEAF:
            tree[_END, node] = node + 1
        else:
            right = tree[_RIGHT, node] = tree[_END, node + 1]
            tree[_END, node] = tree[_END, right]
            tree[_PARENT, node + 1] = tree[_PARENT, right] = node
    tree[_DEPTH, 0] = 0
    for node in range(1, size):
        tree[_DEPTH, node] = tree[_DEPTH, tree[_PARENT, node]] + 1


@hot
def _copy_rules(target: Array, start: int, source: Array, first: int, end: int) -> None:
    for node in range(first, end):
        target[COLUMN, start + node - first] = source[COLUMN, node]
        target[_CUT, start + node - first] = source[_CUT, node]


@hot
def _route(tree: Array, bins: Array, start: int, leaves: Array) -> None:
    """Find the leaves of the rows from `start`."""
    for i in range(leaves.size):
        leaves[i] = 0
    for node in range(tree[_END, 0]):
        if tree[COLUMN, node] != LEAF:
            column = bins[tree[COLUMN, node], start:]
            cut = np.int16(tree[_CUT, node])
            here = np.uint8(node)
            left = np.uint8(node + 1)
            right = np.uint8(tree[_RIGHT, node])
            for i in range(leaves.size):
                child = right if column[i] > cut else left
                leaf = leaves[i]
                leaves[i] = child if leaf == here else leaf


@hot
def _leaf_sum(values: Array, leaves: Array, node: int) -> float:
    result = 0.0
    here = np.uint8(node)
    for i in range(values.size):
        value = values[i]
        result += value if leaves[i] == here else 0.0
    return result


@hot
def _open_cuts(tree: Array, node: int, column: int, cut_counts: Array) -> tuple[int, int]:
    """The first cut of a column that the node's ancestors leave open, and how many they leave."""
    first = 0
    end = cut_counts[column]
    while node:
        parent = np.int64(tree[_PARENT, node])
        if tree[COLUMN, parent] == column:
            if node == parent + 1:
                end = min(end, tree[_CUT, parent])
            else:
                first = max(first, tree[_CUT, parent] + 1)
        node = parent
    return first, end - first


@hot
def _open_columns(tree: Array, node: int, cut_counts: Array) -> int:
    """The number of columns with an open cut. Each is counted off at the ancestor that closed it."""
    count = cut_counts.size
    while node:
        parent = np.int64(tree[_PARENT, node])
        count -= _open_cuts(tree, node, tree[COLUMN, parent], cut_counts)[1] <= 0
        node = parent
    return count


@hot
def _rule_chance(tree: Array, node: int, cut_counts: Array) -> float:
    return 1 / (_open_columns(tree, node, cut_counts) * _open_cuts(tree, node, tree[COLUMN, node], cut_counts)[1])


@hot
def _draw_rule(tree: Array, node: int, cut_counts: Array, stream: Array) -> tuple[int, int]:
    while True:
        column = _below(stream, cut_counts.size)
        first, count = _open_cuts(tree, node, column, cut_counts)
        if count > 0:
            return column, first + _below(stream, count)


@hot
def _log_prior(tree: Array, top: int, cut_counts: Array, prior: TreePrior) -> float:
    """Of the subtree at `top`."""
    result = 0.0
    product = 1.0
    for node in range(top, tree[_END, top]):
        chance = prior.split_chances[tree[_DEPTH, node]]
        if tree[COLUMN, node] != LEAF:
            product *= chance * _rule_chance(tree, node, cut_counts)
        elif _open_columns(tree, node, cut_counts):
            product *= 1 - chance
        if product < 1e-100:
            result = result + np.log(product)
            product = 1.0
    return result + np.log(product)


_ANY_LEAF, _TWIG, _BRANCH, _LOWER_BRANCH = range(4)


@hot
def _is(kind: int, tree: Array, node: int) -> bool:
    size = tree[_END, node] - node
    if kind == _ANY_LEAF:
        return size == 1
    return size == 3 if kind == _TWIG else size > 1 and (kind == _BRANCH or node > 0)


@hot
def _count(kind: int, tree: Array) -> int:
    count = 0
    for node in range(tree[_END, 0]):
        count += _is(kind, tree, node)
    return count


@hot
def _pick(kind: int, tree: Array, stream: Array) -> int:
    """A random node of a kind, or -1."""
    left = _below(stream, _count(kind, tree))
    for node in range(tree[_END, 0]):
        left -= _is(kind, tree, node)
        if left < 0:
            return node
    return -1


@hot
def _growth_odds(small: Array, large: Array, node: int, cut_counts: Array) -> float:
    """The chance of proposing to prune `large` at the node, over that of proposing to grow it there from `small`."""
    grow = (1.0 if small[_END, 0] == 1 else 0.5) / _count(_ANY_LEAF, small) * _rule_chance(large, node, cut_counts)
    return 0.5 / _count(_TWIG, large) / grow


@hot
def _propose(tree: Array, new: Array, cut_counts: Array, stream: Array) -> tuple[int, float]:
    """Write a proposal to `new`. Give the top of what changed (-1 for nothing), and the way back's relative chance."""
    size = np.int64(tree[_END, 0])
    move = _uniform(stream)
    _copy_rules(new, 0, tree, 0, size)
    if move < _GROW_OR_PRUNE and (size == 1 or move < _GROW_OR_PRUNE / 2):
        node = _pick(_ANY_LEAF, tree, stream)
        if size == MAX_NODES or not _open_columns(tree, node, cut_counts):
            return -1, 0.0
        _copy_rules(new, node + 2, tree, node, size)
        new[COLUMN, node], new[_CUT, node] = _draw_rule(tree, node, cut_counts, stream)
        new[COLUMN, node + 1] = LEAF
        _link(new, size + 2)
        return node, _growth_odds(tree, new, node, cut_counts)
    if move < _GROW_OR_PRUNE:
        node = _pick(_TWIG, tree, stream)
        _copy_rules(new, node, tree, node + 2, size)
        _link(new, size - 2)
        return node, 1 / _growth_odds(new, tree, node, cut_counts)
    swap = move < _GROW_OR_PRUNE + _SWAP
    node = _pick(_LOWER_BRANCH if swap else _BRANCH, tree, stream)
    if node < 0:
        return -1, 0.0
    _link(new, size)
    if not swap:
        new[COLUMN, node], new[_CUT, node] = _draw_rule(tree, node, cut_counts, stream)
        return node, _rule_chance(tree, node, cut_counts) / _rule_chance(new, node, cut_counts)
    parent = np.int64(tree[_PARENT, node])
    _copy_rules(new, parent, tree, node, node + 1)
    for child in (parent + 1, np.int64(tree[_RIGHT, parent])):  # both, if they share a rule
        if tree[COLUMN, child] == tree[COLUMN, node] and tree[_CUT, child] == tree[_CUT, node]:
            _copy_rules(new, child, tree, parent, parent + 1)
    return int(parent), 1.0


@hot
def _log_evidence(tree: Array, top: int, sums: Array, masses: Array, variances: tuple[float, float]) -> float:
    """The likelihood of the leaves under `top`, with their values integrated out."""
    (noise, leaf) = variances
    result = 0.0
    for node in range(top, tree[_END, top]):
        if tree[COLUMN, node] == LEAF:
            spread = noise + leaf * masses[node]
            result += np.log(noise / spread) + leaf * sums[node] ** 2 / (noise * spread)
    return result / 2


@hot
def _weigh_leaves(tree: Array, top: int, leaves: Array, weights: Array, masses: Array) -> bool:
    """False if a leaf under `top` is empty, which the prior rules out."""
    for node in range(top, tree[_END, top]):
        if tree[COLUMN, node] == LEAF:
            masses[node] = _leaf_sum(weights, leaves, node)
            if masses[node] == 0:
                return False
    return True


@hot
def _sum_leaves(tree: Array, top: int, leaves: Array, residuals: Array, sums: Array) -> None:
    for node in range(top, tree[_END, top]):
        if tree[COLUMN, node] == LEAF:
            sums[node] = _leaf_sum(residuals, leaves, node)


@hot
def _splice(old: Array, new: Array, tree: Array, proposal: Array, top: int) -> None:
    """Carry a number for each node over to the proposal, whose own under `top` are in `new`."""
    shift = proposal[_END, 0] - tree[_END, 0]
    for node in range(tree[_END, top], tree[_END, 0]):
        new[node + shift] = old[node]
    for node in range(top, proposal[_END, 0]):
        old[node] = new[node]


@hot
def _exchange(chain: Chain, weights: Array, removed: int, added: int) -> None:
    """Take one tree's values from the residuals, and give another's back."""
    residuals = chain.residuals
    out = chain.values[removed]
    back = chain.values[added]
    out_leaves, back_leaves = chain.leaves[removed], chain.leaves[added]
    for i in range(residuals.size):
        residuals[i] += weights[i] * (back[back_leaves[i]] - out[out_leaves[i]])


@kernel
def sweep(chain: Chain, sample: Observations, prior: TreePrior, noise: float) -> tuple[Array, Array]:
    """Update each tree, given the variance of the noise. Return all their nodes: columns, and cuts or values.

    The chain's last tree stays empty, to stand for no tree.
    """
    count = len(chain.trees) - 1
    stream = chain.stream
    cut_counts = sample.cut_counts
    proposal, new_leaves = np.empty((FIELDS, MAX_NODES), np.int32), np.empty(sample.weights.size, np.uint8)
    sums = np.zeros(MAX_NODES)
    new_sums = np.zeros(MAX_NODES)
    new_masses = np.zeros(MAX_NODES)
    variances = (noise, prior.leaf_variance)
    nodes = 0
    _exchange(chain, sample.weights, count, 0)
    for index in range(count):
        tree = chain.trees[index]
        leaves = chain.leaves[index]
        masses = chain.masses[index]
        _sum_leaves(tree, 0, leaves, chain.residuals, sums)
        top, odds = _propose(tree, proposal, cut_counts, stream)
        if top >= 0:
            _route(proposal, sample.bins, 0, new_leaves)
        if top >= 0 and _weigh_leaves(proposal, top, new_leaves, sample.weights, new_masses):
            _sum_leaves(proposal, top, new_leaves, chain.residuals, new_sums)
            gain = _log_prior(proposal, top, cut_counts, prior) - _log_prior(tree, top, cut_counts, prior)
            gain += _log_evidence(proposal, top, new_sums, new_masses, variances)
            gain -= _log_evidence(tree, top, sums, masses, variances)
            if np.log(_uniform(stream) / odds) < gain:
                _splice(sums, new_sums, tree, proposal, top)
                _splice(masses, new_masses, tree, proposal, top)
                _copy_rules(tree, 0, proposal, 0, proposal[_END, 0])
                _link(tree, proposal[_END, 0])
                assign(leaves, new_leaves)
        for node in range(tree[_END, 0]):
            if tree[COLUMN, node] == LEAF:
                variance = 1 / (masses[node] / noise + 1 / prior.leaf_variance)
                chain.values[index, node] = variance * sums[node] / noise + np.sqrt(variance) * _normal(stream)
        _exchange(chain, sample.weights, index, index + 1)
        nodes += tree[_END, 0]

    columns = np.empty(nodes, np.int32)
    numbers = np.empty(nodes, np.float32)
    place = 0
    for index in range(count):
        tree = chain.trees[index]
        for node in range(tree[_END, 0]):
            columns[place] = tree[COLUMN, node]
            numbers[place] = chain.values[index, node] if tree[COLUMN, node] == LEAF else tree[_CUT, node]
            place += 1
    return columns, numbers


def new_chain(sample: Observations, trees: int, seed: int) -> Chain:
    """Trees of one leaf, with the value 0. The caller sets the residuals."""
    tables, masses = np.zeros((trees + 1, FIELDS, MAX_NODES), np.int32), np.zeros((trees + 1, MAX_NODES))
    tables[:, COLUMN, 0] = LEAF
    tables[:, _END, 0] = 1
    masses[:, 0] = sample.weights.sum()
    leaves = np.zeros((trees + 1, len(sample.weights)), np.uint8)
    stream = np.array([seed, 0], np.uint64)
    return Chain(tables, np.zeros_like(masses), masses, leaves, np.zeros(len(sample.weights)), stream)


@hot
def _add_leaf(totals: Array, leaves: Array, node: int, value: float) -> None:
    here = np.uint8(node)
    zero = np.float32(0)
    for i in range(totals.size):
        totals[i] += value if leaves[i] == here else zero


@kernel
def sum_of_trees(columns: Array, numbers: Array, bins: Array) -> Array:
    """Each row's value in one draw, as `sweep` gave it."""
    totals = np.zeros(bins.shape[1], np.float32)
    tree, leaves = np.empty((FIELDS, MAX_NODES), np.int32), np.empty(_BLOCK, np.uint8)
    for start in range(0, totals.size, _BLOCK):
        block = totals[start : start + _BLOCK]
        first = 0
        while first < columns.size:
            size = 0
            unfinished = 1
            while unfinished:
                tree[COLUMN, size] = column = columns[first + size]
                tree[_CUT, size] = 0 if column == LEAF else numbers[first + size]
                size = size + 1
                unfinished = unfinished + (-1 if column == LEAF else 1)
            _link(tree, size)
            _route(tree, bins, start, leaves[: block.size])
            for node in range(size):
                if tree[COLUMN, node] == LEAF:
                    _add_leaf(block, leaves, node, numbers[first + node])
            first += size
    return totals
