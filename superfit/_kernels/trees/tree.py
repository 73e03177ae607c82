"""One way to grow, store and walk a tree, for single trees, bagging, Breiman's forest and boosting.

Every split lowers the weighted squared error most. On a 0/1 outcome that is the Gini criterion.
"""

from typing import NamedTuple

import numba
import numpy as np

from ..._typing import Array
from ..support.jit import hot, kernel
from ..support.scalar import bits_float, draw
from .forest_split import Scan
from .tree_rows import Bagging, draw_counts, low_bits_below, partition
from .tree_split import (
    ABSENT,
    LEFT,
    RIGHT,
    RankedColumns,
    Sample,
    best_position,
    clear_routes,
    midpoint,
    order_levels,
    route,
    set_route,
    tally,
)

LEAF = -1
# Rules for the levels that a node lacks, besides a fixed child: randomForest's two, and gbm's.
AS_THE_MEAN = 3  # as if their outcome were 0, the mean of all rows
AS_A_CLASSIFIER = 4  # with the last level that it has, or past ten levels to the right
RIGHT_IF_SEEN = 5  # to the right, but to a third child if no row at all has them
_LANES = 32  # rows that walk a tree together, so that their memory reads overlap

# The columns of `Growth.nodes`. The masses take two each: the outcome's, then the weight's.
START, END, DEPTH, _CONSTANT, _VARIABLE, _CUT, _ABOVE, MASS, _LEFT_MASS, NODE_FIELDS = 0, 1, 2, 3, 4, 5, 6, 7, 9, 11


class Rules(NamedTuple):
    """How a tree grows."""

    mtry: int  # variables drawn for each node; 0 tries all, in order, and never makes a split that gains nothing
    min_split: int = 2  # the rows that a node needs to be split
    min_leaf: int = 1
    max_depth: int = 2**62
    max_splits: int = 2**62
    best_first: bool = False  # or else level by level, which matters only with `max_splits`
    strict: bool = True  # whether a value on a threshold goes right
    absent: int = RIGHT  # where a factor's levels go that a node lacks
    classes: bool = False  # a node's risk is its misclassified weight, not its squared error
    votes: bool = False  # a node's size counts repeated rows once, and ties are broken at random
    cp: float = -1.0  # if at least 0, nodes are left whole that pruning at this share of the root's risk must remove


class Trees(NamedTuple):
    """Stored trees. A node's children lie side by side."""

    roots: Array
    links: Array  # each node's variable and first child; for a leaf, LEAF and itself
    values: Array  # a leaf's prediction, a number's threshold, or where a factor's routes start
    routes: Array
    is_factor: Array
    filled: Array  # how many nodes, and bytes of routes, are in use


class Growth(NamedTuple):
    """The nodes of the tree that is growing, counted from its root, and scratch space."""

    nodes: Array
    gains: Array  # of the split that a node could make; -1 if it has none, or has made it
    spare: Array  # a number for each node, for the caller's use
    deck: Array
    scan: Scan


@numba.njit(inline="always")  # a `hot` function cannot return a view
def rows_of(node: Array, sample: Sample) -> Array:
    return sample.rows[node[DEPTH] & 1, node[START] : node[END]]


@hot
def mean_of(rows: Array, sample: Sample) -> float:
    first = sample.y[rows[0]]
    weight = excess = 0.0
    for row in rows:
        weight += sample.weights[row]
        excess += sample.weights[row] * (sample.y[row] - first)
    return first + excess / weight


@hot
def risk_of(rows: Array, sample: Sample, classes: bool) -> float:
    """The misclassified weight, or the weighted squared error."""
    if classes:
        ones = zeros = 0.0
        for row in rows:
            ones += sample.weights[row] * sample.y[row]
            zeros += sample.weights[row] * (1 - sample.y[row])
        return min(ones, zeros)
    mean = mean_of(rows, sample)
    risk = 0.0
    for row in rows:
        risk += sample.weights[row] * (sample.y[row] - mean) ** 2
    return risk


@hot
def _varies(rows: Array, y: Array) -> bool:
    k = 1
    while k < rows.size and y[rows[k]] == y[rows[0]]:
        k += 1
    return k < rows.size


@hot
def _write_routes(
    out: Trees, table: RankedColumns, variable: int, scan: Scan, count: int, cut: int, absent: int
) -> None:
    """Send the ordered levels up to position `cut` left, and the others right."""
    routes = out.routes
    start = out.filled[1]
    levels = table.sizes[variable]
    seen = table.levels[table.offsets[variable] : table.offsets[variable + 1]]
    if absent == RIGHT_IF_SEEN and seen.size == levels:
        absent = RIGHT
    elif absent == AS_THE_MEAN:
        absent = LEFT if scan.means[cut] + scan.means[cut + 1] > 0 else RIGHT
    elif absent == AS_A_CLASSIFIER:
        last = 0
        for k in range(count):
            last = k if scan.used[k] > scan.used[last] else last
        absent = LEFT if levels <= 10 and last <= cut else RIGHT
    clear_routes(routes, start, levels, ABSENT if absent == RIGHT_IF_SEEN else absent)
    if absent == RIGHT_IF_SEEN:
        for level in seen:
            set_route(routes, start, np.int64(level), RIGHT)
    for k in range(count):
        set_route(routes, start, np.int64(scan.used[k]), LEFT if k <= cut else RIGHT)


@hot
def _propose(
    node: Array, table: RankedColumns, sample: Sample, rules: Rules, growth: Growth, out: Trees, seed: int
) -> float:
    """Note a node's best split in it, and return the gain, or -1 if there is no split."""
    rows = rows_of(node, sample)
    scan = growth.scan
    deck = growth.deck
    weighted = len(sample.mass) == 2
    best = -1 if rules.mtry else 0
    chosen = LEAF
    for k in range(rules.mtry or deck.size):
        variable = k
        salt = 0
        if rules.mtry:
            bits = draw(seed, k)
            pick = np.uint64(k) + low_bits_below(bits, deck.size - k)
            variable = np.int64(deck[pick])
            salt = np.int64(bits >> np.uint64(32)) * rules.votes
            deck[pick] = deck[k]
            deck[k] = variable
        bit = 1 << variable if variable < 63 else 0
        if node[_CONSTANT] & bit:
            continue
        count = tally(table, variable, rows, sample.mass, node[MASS:], scan)
        if count < 2:
            node[_CONSTANT] |= bit
            continue
        if table.is_factor[variable]:
            order_levels(scan, count, weighted, sample.shift)
        score, cut = best_position(scan, count, sample, rules.min_leaf, salt)
        if score > best:
            best = score
            chosen = variable
            node[_LEFT_MASS], node[_LEFT_MASS + 1] = scan.running[0, cut], scan.running[1, cut]
            node[_CUT], node[_ABOVE] = scan.used[cut], scan.used[cut + 1]
            if table.is_factor[variable]:
                _write_routes(out, table, variable, scan, count, cut, rules.absent)
    if chosen == LEAF:
        return -1.0
    node[_VARIABLE] = chosen
    if table.is_factor[chosen]:
        node[_CUT] = out.filled[1]
        out.filled[1] += (table.sizes[chosen] + 3) >> 2
    weight = node[MASS + 1] >> sample.shift if weighted else node[MASS] & ((1 << sample.shift) - 1)
    return bits_float(best) / weight  # type: ignore[call-arg]


@hot
def _partition_levels(source: Array, target: Array, levels: Array, routes: Array, start: int) -> int:
    front = 0
    back = source.size - 1
    for row in source:
        target[np.uint64(front)] = row
        target[np.uint64(back)] = row
        goes_right = route(routes, start, np.int64(levels[row]))
        front += 1 - goes_right
        back -= goes_right
    return front


@hot
def _split(
    index: int, count: int, table: RankedColumns, sample: Sample, rules: Rules, growth: Growth, out: Trees
) -> int:
    """Make a node's proposed split, with children from `count` on. Return the new number of nodes."""
    node = growth.nodes[index]
    root = out.filled[0]
    variable = node[_VARIABLE]
    source = rows_of(node, sample)
    target = sample.rows[1 - (node[DEPTH] & 1), node[START] : node[END]]
    children = 2
    if table.is_factor[variable]:
        middle = node[START] + _partition_levels(source, target, table.ranks[variable], out.routes, node[_CUT])
        out.values[root + index] = node[_CUT]
        children = 2 + (rules.absent in (ABSENT, RIGHT_IF_SEEN))
    else:
        middle = node[START] + partition(source, target, table.ranks[variable], node[_CUT])
        out.values[root + index] = midpoint(table, variable, node[_CUT], node[_ABOVE], rules.strict)
    out.links[root + index, 0] = variable
    out.links[root + index, 1] = root + count
    for side in range(children):
        child = growth.nodes[count + side]
        child[START] = node[START] if side == LEFT else middle
        child[END] = node[END] if side == RIGHT else middle
        child[DEPTH] = node[DEPTH] + 1
        child[_CONSTANT] = node[_CONSTANT]
        for kind in range(2):
            left = node[_LEFT_MASS + kind]
            child[MASS + kind] = left if side == LEFT else node[MASS + kind] - left
    growth.gains[index] = -1.0
    return count + children


@hot
def grow(table: RankedColumns, sample: Sample, size: int, rules: Rules, growth: Growth, out: Trees, seed: int) -> int:
    """Grow a tree on the first `size` of the sample's rows, and return its number of nodes.

    Its root is at `out.filled[0]`. The caller gives the leaves their values, and moves that mark.
    """
    nodes = growth.nodes
    gains = growth.gains
    root = out.filled[0]
    seed = np.uint64(seed)
    for field in range(NODE_FIELDS):
        nodes[0, field] = 0
    nodes[0, END] = size
    for kind in range(len(sample.mass)):
        total = 0
        for row in sample.rows[0, :size]:
            total += sample.mass[kind, row]
        nodes[0, MASS + kind] = total
    for variable in range(growth.deck.size):
        growth.deck[variable] = variable
    price = rules.cp * risk_of(sample.rows[0, :size], sample, rules.classes) if rules.cp >= 0 else 0.0
    price *= 1 - 1e-9  # so that rounding never decides what is for pruning to decide
    count = 1
    seen = 0
    splits = 0
    turn = 0
    while True:
        for index in range(seen, count):
            node = nodes[index]
            rows = rows_of(nodes[index], sample)
            out.links[root + index, 0] = LEAF
            out.links[root + index, 1] = root + index
            gains[index] = -1.0
            held = rows.size if rules.votes else node[MASS] & ((1 << sample.shift) - 1)
            if splits == rules.max_splits or node[DEPTH] == rules.max_depth or held < rules.min_split:
                continue
            if not _varies(rows, sample.y):
                continue
            if rules.cp >= 0 and risk_of(rows, sample, rules.classes) <= price:
                continue  # a branch saves at most its node's risk, so pruning would cut this one
            gains[index] = _propose(node, table, sample, rules, growth, out, draw(seed, index))
        seen = count
        while turn < count and gains[turn] < 0:
            turn += 1
        if turn == count or splits == rules.max_splits:
            return count
        chosen = turn
        for index in range(turn, count if rules.best_first else turn):
            chosen = index if gains[index] > gains[chosen] else chosen
        count = _split(chosen, count, table, sample, rules, growth, out)
        splits += 1


@hot
def _draw_rows(sample: Sample, bagging: Bagging, varied: bool, seed: np.uint64) -> int:
    """Put a tree's rows in the sample, and return their number. If `varied`, try for more than one outcome."""
    mass = sample.mass[0]
    rows = sample.rows[0]
    size = sample.y.size
    if not bagging.unit_mass.size:  # the sample is used as it stands
        for row in range(size):
            rows[row] = row
        return size
    for attempt in range(30):
        draw_counts(draw(seed, attempt), bagging, mass)
        size = 0
        for row in range(sample.y.size):
            rows[np.uint64(size)] = row
            sample.weights[row] = mass[row]
            size += mass[row] != 0
            mass[row] *= bagging.unit_mass[row]
        if not varied or _varies(rows[:size], sample.y):
            break
    return size


@hot
def _set_leaves(out: Trees, count: int, sample: Sample, nodes: Array, votes: bool, seed: np.uint64) -> None:
    root = out.filled[0]
    for index in range(count):
        rows = rows_of(nodes[index], sample)
        if out.links[root + index, 0] == LEAF and rows.size:
            value = mean_of(rows, sample)
            if votes:
                value = 1.0 * (value > 0.5 if value != 0.5 else np.int64(draw(seed, index)) < 0)
            out.values[root + index] = value


@kernel
def grow_trees(
    table: RankedColumns, sample: Sample, bagging: Bagging, rules: Rules, growth: Growth, out: Trees, seeds: Array
) -> None:
    """Add to `out` a tree for each seed. A leaf predicts its mean, or with `rules.votes` its commoner class."""
    for tree, seed in enumerate(seeds):
        out.roots[tree] = out.filled[0]
        size = _draw_rows(sample, bagging, rules.votes, draw(seed, 0))
        count = grow(table, sample, size, rules, growth, out, draw(seed, 1))
        _set_leaves(out, count, sample, growth.nodes, rules.votes, draw(seed, 2))
        out.filled[0] += count


@hot
def next_node(trees: Trees, node: int, new: Array, row: int) -> int:
    """Where a row of `new` goes from a node. It stays at a leaf."""
    variable = trees.links[node, 0]
    column = np.uint32(max(variable, 0))
    value = new[column, np.uint64(row)]
    inner = variable != LEAF
    step = np.int64(inner & (value > trees.values[node]))
    if trees.routes.size:  # with no branch on the kind of node, which cannot be foreseen
        routed = inner & trees.is_factor[column]
        child = route(trees.routes, np.int64(trees.values[node] if routed else 0.0), np.int64(value if routed else 0.0))
        step = child if routed else step
    return trees.links[node, 1] + step


@kernel
def add_leaves(trees: Trees, new: Array, sums: Array) -> None:
    """Add each tree's prediction for each row of `new` to `sums`."""
    at = np.empty(_LANES, np.uint32)
    for root in trees.roots:
        for start in range(0, sums.size, _LANES):
            lanes = min(_LANES, sums.size - start)
            for lane in range(lanes):
                at[lane] = root
            moving = True
            while moving:
                moving = False
                for lane in range(lanes):
                    at[lane] = next_node(trees, at[lane], new, start + lane)
                    moving |= trees.links[at[lane], 0] != LEAF
            for lane in range(lanes):
                sums[start + lane] += trees.values[at[lane]]
