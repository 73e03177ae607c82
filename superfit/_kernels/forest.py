"""A random forest grown as ranger grows it (Wright and Ziegler 2017).

For a binary outcome the Gini and squared-error criteria agree, so one tree serves both.
Each node's random draws depend only on its path from the root. A tree that is grown only
to predict given rows can therefore skip every branch that none of them reaches, and still
give what the whole tree would.
"""

from typing import Any

import numpy as np

from .._typing import Array
from .forest_split import SMALL_NODE, accumulate, best_cut
from .jit import hot, kernel
from .scalar import draw
from .tree_rows import bootstrap, low_bits_below, partition

_LEAF = -1
_LANES = 32  # rows that walk a tree together, so that their memory reads overlap


@hot
def _is_pure(rows: Array, unit_mass: Array, node_mass: int, count: int) -> bool:
    first = unit_mass[rows[0]]
    if first * count != node_mass:
        return False
    different = 0
    for row in rows:
        different |= unit_mass[row] ^ first
    return different == 0


@hot
def _best_split(
    ranks: Array, sizes: Array, rows: Array, mass: Array, node_mass: int, shift: int, mtry: int, seed: Any,
    constant: int, deck: Array, work: tuple[Array, ...],
) -> tuple[int, int, int, int, int]:  # fmt: skip
    """Try `mtry` columns drawn without replacement.

    Return the column (or _LEAF), the ranks on each side of the cut, the left mass, and the
    updated bit set of columns known to be constant in the node.
    """
    running, used = work[3], work[4]
    for j in range(deck.size):
        deck[j] = j
    best, column, below, above, left_mass = -1, _LEAF, 0, 0, 0
    for k in range(mtry):
        pick = np.uint64(k) + low_bits_below(draw(seed, k + 2), deck.size - k)
        j = deck[pick]
        deck[pick] = deck[k]
        bit = 1 << np.int64(j) if j < 63 else 0
        if constant & bit:
            continue
        count = accumulate(ranks[j], sizes[j], rows, mass, node_mass, work)
        if count < 2:
            constant |= bit
            continue
        score, position = best_cut(running, count, node_mass, shift)
        if score > best:
            best, column, left_mass = score, np.int64(j), running[position]
            below, above = np.int64(used[position]), np.int64(used[position + 1])
    if 0 <= column < 63 and sizes[column] == 2:
        constant |= 1 << column
    return column, below, above, left_mass, constant


@hot
def _push(stack: Array, top: int, entry: tuple[int, ...]) -> int:
    for k in range(9):
        stack[np.uint64(top), k] = entry[k]
    return top + 1


@kernel
def grow_forest(
    ranks: Array, levels: Array, offsets: Array, unit_mass: Array, shift: int, keep: Array, alias: Array,
    mtry: int, node_size: int, seed: int, first_tree: int, trees: int, new: Array, sums: Array, links: Array,
    values: Array, store: bool,
) -> int:  # fmt: skip
    """Grow `trees` trees of the forest `seed`, from number `first_tree` on, and return the number of nodes stored.

    With `store`, tree t has its root at node t; `links` holds each node's column and left
    child, and `values` its threshold, or a leaf's mean. Otherwise the leaf means for the
    rows of `new` are added to `sums`. `keep` is empty for equal sampling probabilities.
    """
    p, n = ranks.shape
    sizes, widest = np.empty(p, np.int64), SMALL_NODE
    for j in range(p):
        sizes[j] = offsets[j + 1] - offsets[j]
        widest = max(widest, sizes[j])
    work = (
        np.zeros(widest, np.int64), np.zeros((widest >> 6) + 1, np.int64), np.zeros((widest >> 12) + 1, np.int64),
        np.empty(widest + 1, np.int64), np.empty(widest + 1, np.uint32), np.empty(2 * SMALL_NODE + 32, np.int32),
    )  # fmt: skip
    mass, deck, stack = np.empty(n, np.int64), np.empty(p, np.uint32), np.empty((n + 2, 9), np.int64)
    # A node's rows are in one of two buffers, and its children's in the other.
    rows, new_rows = np.empty((2, n + 1), np.uint32), np.empty((2, sums.size), np.uint32)
    nodes = trees
    for tree in range(trees):
        tree_seed = draw(np.uint64(seed), first_tree + tree)
        count, total = bootstrap(draw(tree_seed, 0), unit_mass, keep, alias, mass, rows[0])
        for i in range(sums.size):
            new_rows[0, i] = i
        _push(stack, 0, (tree, 0, 0, count, 0, sums.size, total, np.int64(draw(tree_seed, 1)), 0))
        nodes = _grow_tree(
            ranks, sizes, levels, offsets, unit_mass, mass, shift, mtry, node_size, new, sums, links, values,
            store, nodes, rows, new_rows, stack, deck, work,
        )  # fmt: skip
    return nodes


@hot
def _grow_tree(
    ranks: Array, sizes: Array, levels: Array, offsets: Array, unit_mass: Array, mass: Array, shift: int,
    mtry: int, node_size: int, new: Array, sums: Array, links: Array, values: Array, store: bool, nodes: int,
    rows: Array, new_rows: Array, stack: Array, deck: Array, work: tuple[Array, ...],
) -> int:  # fmt: skip
    """Grow, depth first, the tree whose root is on the stack; return the next free node."""
    top = 1
    while top:
        top -= 1
        entry = stack[np.uint64(top)]
        node, side, start, end, new_start, new_end = (entry[0], entry[1], entry[2], entry[3], entry[4], entry[5])
        node_mass, seed, constant = entry[6], np.uint64(entry[7]), entry[8]
        own, riders = rows[side, start:end], new_rows[side, new_start:new_end]
        count = node_mass & ((1 << shift) - 1)
        column = below = above = left_mass = _LEAF
        if count > node_size and not _is_pure(own, unit_mass, node_mass, count):
            column, below, above, left_mass, constant = _best_split(
                ranks, sizes, own, mass, node_mass, shift, mtry, seed, constant, deck, work
            )
        if column == _LEAF:
            mean = (node_mass >> shift) / count
            for row in riders:
                sums[row] += mean
            if store:
                links[node, 0], links[node, 1], values[node] = _LEAF, node, mean
            continue
        low, high = levels[offsets[column] + below], levels[offsets[column] + above]
        threshold = 0.5 * (low + high)
        threshold = threshold if threshold < high else low
        middle = start + partition(own, rows[1 - side, start:end], ranks[column], below)
        new_middle = new_start + partition(riders, new_rows[1 - side, new_start:new_end], new[column], threshold)
        if store:
            links[node, 0], links[node, 1], values[node] = column, nodes, threshold
            nodes += 2
        right = (nodes - 1, 1 - side, middle, end, new_middle, new_end, node_mass - left_mass)
        left = (nodes - 2, 1 - side, start, middle, new_start, new_middle, left_mass)
        _push(stack, top, right + (np.int64(draw(seed, 1)), constant))  # noqa: RUF005
        top += store | (new_middle < new_end)
        _push(stack, top, left + (np.int64(draw(seed, 0)), constant))  # noqa: RUF005
        top += store | (new_start < new_middle)
    return nodes


@kernel
def add_leaf_means(links: Array, values: Array, trees: int, new: Array, sums: Array) -> None:
    """Add each stored tree's leaf mean for each row of `new` to `sums`."""
    at = np.empty(_LANES, np.uint32)
    for tree in range(trees):
        for start in range(0, sums.size, _LANES):
            lanes = min(_LANES, sums.size - start)
            for lane in range(lanes):
                at[lane] = tree
            moving = True
            while moving:
                moving = False
                for lane in range(lanes):
                    node = at[lane]
                    inner = links[node, 0] != _LEAF
                    value = new[np.uint32(max(links[node, 0], 0)), np.uint64(start + lane)]
                    at[lane] = links[node, 1] + (inner & (value > values[node]))
                    moving |= inner
            for lane in range(lanes):
                sums[start + lane] += values[at[lane]]
