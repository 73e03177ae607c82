"""A random forest grown as ranger grows it (Wright and Ziegler 2017).

For a binary outcome the Gini and squared-error criteria agree, so one tree serves both.
Each node's random draws depend only on its path from the root. A tree that is grown only
to predict given rows can therefore skip every branch that none of them reaches, and still
give what the whole tree would.

A row of the bootstrap sample is a record: its mass, its number, and its two-valued columns
as bits. A node's records lie side by side, so those columns are summed by vector instructions.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import hot, kernel
from ..support.scalar import draw
from .forest_split import Column, Scan, accumulate, best_cut, cut_score
from .tree_rows import Bagging, draw_counts, low_bits_below, partition

_LEAF = -1
_MASS, _ROW, BITS = 0, 1, 2  # the lines of `Workspace.records`; the bits take as many as they need
_FEW_RECORDS = 16
_LANES = 32  # rows that walk a tree together, so that their memory reads overlap
STACK_FIELDS = 9


class Forest(NamedTuple):
    """The training rows, and the rules of growth."""

    ranks: Array
    levels: Array  # the distinct values of each column, end to end
    offsets: Array  # where each column's distinct values start
    places: Array  # which bit holds each column, or -1 if it has over two values
    bits: Array  # (words, rows)
    bagging: Bagging
    shift: int
    top: int  # the largest outcome, in fixed point; the least is 0
    mtry: int
    node_size: int


class Workspace(NamedTuple):
    records: Array
    counts: Array  # of each row in the bootstrap sample; then scratch
    riders: Array  # (2, new rows): those of a node are in one line, and its children's in the other
    stack: Array
    deck: Array
    drawn: Array  # (2, mtry + 4): the turns on which columns of bits were drawn, and those of the others
    scan: Scan


class Output(NamedTuple):
    """Where trees go: into `links` and `values` if those have room, else into the `sums` of the rows of `new`.

    Tree t has its root at node t. `links` holds each node's column and left child, and `values`
    its threshold, or a leaf's mean.
    """

    links: Array
    values: Array
    new: Array
    sums: Array


@hot
def _bootstrap(seed: np.uint64, forest: Forest, work: Workspace) -> tuple[int, int]:
    """Make the records of a bootstrap sample, and return their number and total mass."""
    records, counts = work.records, work.counts
    draw_counts(seed, forest.bagging, counts)
    size = total = 0
    for row in range(counts.size):
        mass = np.int64(counts[row]) * forest.bagging.unit_mass[row]
        records[_MASS, np.uint64(size)] = mass
        records[_ROW, np.uint64(size)] = row
        size += mass != 0
        total += mass
    for word in range(len(forest.bits)):
        for i in range(size):
            records[BITS + word, i] = forest.bits[word, np.uint64(records[_ROW, i])]
    return size, total


@hot
def _must_be_leaf(forest: Forest, mass: int) -> bool:
    """Whether the mass alone shows that a node is too small, or all at one end of the outcome's range."""
    count = mass & ((1 << forest.shift) - 1)
    outcome = mass >> forest.shift
    return (count <= forest.node_size) | (outcome == 0) | (outcome == count * forest.top)


@hot
def _is_pure(forest: Forest, rows: Array, node_mass: int) -> bool:
    unit_mass = forest.bagging.unit_mass
    first = unit_mass[np.uint64(rows[0])]
    if first * (node_mass & ((1 << forest.shift) - 1)) != node_mass:
        return False
    different = 0
    for row in rows:
        different |= unit_mass[np.uint64(row)] ^ first
    return different == 0


@hot
def _sum_four(records: Array, start: int, end: int, places: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    """For each of four bits, the mass of the records that have it. One loop is cheaper than four on few rows."""
    a, b, c, d = places
    line_a, line_b = np.uint64(BITS + (a >> 6)), np.uint64(BITS + (b >> 6))
    line_c, line_d = np.uint64(BITS + (c >> 6)), np.uint64(BITS + (d >> 6))
    sum_a = sum_b = sum_c = sum_d = 0
    for i in range(np.uint64(start), np.uint64(end)):
        mass = records[_MASS, i]
        sum_a += mass & (records[line_a, i] << (a & 63) >> 63)
        sum_b += mass & (records[line_b, i] << (b & 63) >> 63)
        sum_c += mass & (records[line_c, i] << (c & 63) >> 63)
        sum_d += mass & (records[line_d, i] << (d & 63) >> 63)
    return sum_a, sum_b, sum_c, sum_d


@hot
def _pick(mask: int, new: int, old: int) -> int:
    """`new` if the mask is all ones, and `old` if it is 0, without a branch that could not be foreseen."""
    return old ^ ((old ^ new) & mask)


@hot
def _flag(column: int) -> np.int64:
    """A column's bit in a node's set of constant columns. Only the first 63 have one."""
    return np.int64(column < 63) << (column & 63)


@hot
def _draw_columns(forest: Forest, work: Workspace, seed: np.uint64, constant: int) -> tuple[int, int]:
    """Draw `mtry` columns to the front of the deck, and list in `drawn` those that may vary. Return their numbers."""
    deck, drawn = work.deck, work.drawn
    for j in range(deck.size):
        deck[j] = j
    in_bits = others = 0
    for turn in range(forest.mtry):
        pick = np.uint64(turn) + low_bits_below(draw(seed, turn + 2), deck.size - turn)
        column = deck[pick]
        deck[pick] = deck[turn]
        deck[turn] = column
        drawn[0, np.uint64(in_bits)] = drawn[1, np.uint64(others)] = turn
        varies = constant & _flag(np.int64(column)) == 0
        is_bit = forest.places[column] >= 0
        in_bits += varies & is_bit
        others += varies & (not is_bit)
    for spare in range(3):
        drawn[0, np.uint64(in_bits + spare)] = drawn[0, 0]
    return in_bits, others


@hot
def _best_split(
    forest: Forest, work: Workspace, span: tuple[int, int], node_mass: int, seed: np.uint64, constant: int
) -> tuple[int, int, int, int, int]:
    """Try `mtry` columns drawn without replacement; of equal splits, the first drawn wins.

    Return the column (or _LEAF), the ranks on each side of the cut, the left mass, and the
    updated bit set of columns known to be constant in the node.
    """
    (start, end) = span
    records = work.records
    deck = work.deck
    drawn = work.drawn
    scan = work.scan
    in_bits, others = _draw_columns(forest, work, seed, constant)
    best = -1
    chosen = _LEAF
    below = 0
    above = 1
    left_mass = 0
    for first in range(0, in_bits, 4):
        turns = drawn[0, first:]
        a, b, c, d = deck[turns[0]], deck[turns[1]], deck[turns[2]], deck[turns[3]]
        sums = _sum_four(records, start, end, (forest.places[a], forest.places[b], forest.places[c], forest.places[d]))
        for turn, column, upper in (
            (turns[0], a, sums[0]),
            (turns[1], b, sums[1]),
            (turns[2], c, sums[2]),
            (turns[3], d, sums[3]),
        ):
            is_constant = -np.int64((upper == 0) | (upper == node_mass))
            constant |= _flag(np.int64(column)) & is_constant
            score = (cut_score(node_mass - upper, node_mass, forest.shift) - np.int64(turn)) | is_constant
            better = -np.int64(score > best)
            best = max(best, score)
            chosen, left_mass = _pick(better, np.int64(column), chosen), _pick(better, node_mass - upper, left_mass)
    rows = records[_ROW, start:end]
    mass = records[_MASS, start:end]
    running = scan.running[0]
    for turn in drawn[1, :others]:
        column = deck[turn]
        size = forest.offsets[column + 1] - forest.offsets[column]
        count = accumulate(Column(forest.ranks[column], size, rows, mass, True), node_mass, scan, running)
        if count < 2:
            constant |= _flag(np.int64(column))
            continue
        score, position = best_cut(running, count, node_mass, forest.shift)
        score = score - np.int64(turn)
        used = scan.used[np.uint64(position) :]
        better = -np.int64(score > best)
        best = max(best, score)
        chosen = _pick(better, np.int64(column), chosen)
        left_mass = _pick(better, running[np.uint64(position)], left_mass)
        below, above = _pick(better, np.int64(used[0]), below), _pick(better, np.int64(used[1]), above)
    if chosen != _LEAF:
        constant |= _flag(chosen) * (forest.places[chosen] >= 0)
    return chosen, below, above, left_mass, constant


@hot
def _bring_forward(forest: Forest, work: Workspace, span: tuple[int, int], column: int, below: int, right: bool) -> int:
    """Swap one side's records to the front of a node, and return where they end.

    It should be the smaller side: a rare 0/1 column then moves few records.
    """
    records = work.records
    found = work.counts
    place = forest.places[column]
    count = 0
    start, end = np.uint64(span[0]), np.uint64(span[1])
    if span[1] - span[0] <= _FEW_RECORDS and len(records) == BITS + 1:  # one loop, which swaps whether needed or not
        ranks = forest.ranks[column]
        front = start
        for i in range(start, end):
            mass, row, word = records[_MASS, i], records[_ROW, i], records[BITS, i]
            for line in range(BITS + 1):
                records[line, i] = records[line, front]
            records[_MASS, front] = mass
            records[_ROW, front] = row
            records[BITS, front] = word
            goes_right = word << (place & 63) < 0 if place >= 0 else np.int64(ranks[np.uint64(row)]) > below
            front += np.uint64(goes_right == right)
        return span[0] + int(np.int64(front - start))
    if place >= 0:
        words = records[BITS + (place >> 6)]
        for i in range(start, end):
            found[np.uint64(count)] = i
            count += (words[i] << (place & 63) < 0) == right
    else:
        ranks = forest.ranks[column]
        rows = records[_ROW]
        for i in range(start, end):
            found[np.uint64(count)] = i
            count += (np.int64(ranks[np.uint64(rows[i])]) > below) == right
    for k in range(np.uint64(count)):
        front = start + k
        back = found[k]
        for line in range(BITS + 1):
            records[line, front], records[line, back] = records[line, back], records[line, front]
    for line in range(BITS + 1, len(records)):
        for k in range(np.uint64(count)):
            front = start + k
            back = found[k]
            records[line, front], records[line, back] = records[line, back], records[line, front]
    return span[0] + count


@hot
def _push(stack: Array, top: int, entry: tuple[int, ...]) -> None:
    for k in range(STACK_FIELDS):
        stack[np.uint64(top), k] = entry[k]


@hot
def _grow_tree(forest: Forest, work: Workspace, out: Output, nodes: int) -> int:
    """Grow, depth first, the tree whose root is on the stack; return the next free node."""
    stack = work.stack
    store = out.values.size > 0
    mask = (1 << forest.shift) - 1
    top = 1
    while top:
        top -= 1
        entry = stack[np.uint64(top)]
        node, side, start, end, new_start, new_end = (entry[0], entry[1], entry[2], entry[3], entry[4], entry[5])
        node_mass = entry[6]
        seed = np.uint64(entry[7])
        constant = entry[8]
        riders = work.riders[side, new_start:new_end]
        column = below = above = left_mass = _LEAF
        if not _must_be_leaf(forest, node_mass) and not _is_pure(forest, work.records[_ROW, start:end], node_mass):
            column, below, above, left_mass, constant = _best_split(
                forest, work, (start, end), node_mass, seed, constant
            )
        if column == _LEAF:
            mean = (node_mass >> forest.shift) / (node_mass & mask)
            for row in riders:
                out.sums[row] += mean
            if store:
                out.links[node, 0] = _LEAF
                out.links[node, 1] = node
                out.values[node] = mean
            continue
        low, high = forest.levels[forest.offsets[column] + below], forest.levels[forest.offsets[column] + above]
        threshold = 0.5 * (low + high)
        threshold = threshold if threshold < high else low
        new_middle = new_start + partition(riders, work.riders[1 - side, new_start:new_end], out.new[column], threshold)
        right_mass = node_mass - left_mass
        wants_left = new_start < new_middle
        wants_right = new_middle < new_end
        if store:
            out.links[node, 0] = column
            out.links[node, 1] = nodes
            out.values[node] = threshold
            nodes = nodes + 2
            wants_left = True
            wants_right = True
        right_first = right_mass & mask < left_mass & mask
        middle = start
        if (wants_left > _must_be_leaf(forest, left_mass)) | (wants_right > _must_be_leaf(forest, right_mass)):
            middle = _bring_forward(forest, work, (start, end), column, below, right_first)
        right_span, left_span = ((start, middle), (middle, end)) if right_first else ((middle, end), (start, middle))
        right = (nodes - 1, 1 - side, right_span[0], right_span[1], new_middle, new_end, right_mass)
        left = (nodes - 2, 1 - side, left_span[0], left_span[1], new_start, new_middle, left_mass)
        _push(stack, top, right + (np.int64(draw(seed, 1)), constant))  # noqa: RUF005
        top += wants_right
        _push(stack, top, left + (np.int64(draw(seed, 0)), constant))  # noqa: RUF005
        top += wants_left
    return nodes


@kernel
def grow_forest(forest: Forest, work: Workspace, out: Output, seed: int, first_tree: int, trees: int) -> int:
    """Grow `trees` trees of the forest `seed`, from number `first_tree` on, and return the number of nodes stored."""
    nodes = trees
    for tree in range(trees):
        tree_seed = draw(np.uint64(seed), first_tree + tree)
        size, total = _bootstrap(draw(tree_seed, 0), forest, work)
        for i in range(out.sums.size):
            work.riders[0, i] = i
        _push(work.stack, 0, (tree, 0, 0, size, 0, out.sums.size, total, np.int64(draw(tree_seed, 1)), 0))
        nodes = _grow_tree(forest, work, out, nodes)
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
