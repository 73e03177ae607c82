"""What makes a grown tree one of rpart's: cost-complexity pruning, and surrogates for absent levels.

The methods are those of Breiman, Friedman, Olshen and Stone (1984). Where rpart's trees depart
from exact weakest-link pruning, these follow rpart's.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .forest_split import Scan
from .jit import helper, hot, kernel
from .tree import DEPTH, END, LEAF, MASS, START, Growth, Rules, Trees, mean_of, next_node, risk_of, rows_of
from .tree_split import (
    ABSENT,
    LEFT,
    RIGHT,
    Sample,
    Table,
    allowed_cuts,
    clear_routes,
    midpoint,
    route,
    set_route,
    tally,
)


class Ladder(NamedTuple):
    """A tree with all its pruned forms: at a price for each split, nodes of no greater strength are leaves."""

    tree: Trees
    means: Array
    strengths: Array  # never more than the parent's, and -inf for a leaf


@hot
def _strength(node: int, first: int, risks: Array, branch: Array, strengths: Array) -> float:
    """A node's fall in risk for each split, counting as a leaf each child that would be pruned before it.

    `branch` gets the risk and the number of splits of the subtree that is counted.
    """
    risk, splits = branch[first, 0] + branch[first + 1, 0], branch[first, 1] + branch[first + 1, 1] + 1
    weaker = first + (strengths[first + 1] < strengths[first])
    for child in (weaker, 2 * first + 1 - weaker):
        if strengths[child] < (risks[node] - risk) / splits:
            risk, splits = risk + (risks[child] - branch[child, 0]), splits - branch[child, 1]
    branch[node, 0], branch[node, 1] = risk, splits
    return (risks[node] - risk) / splits


@helper
def _find_strengths(ladder: Ladder, risks: Array, price: float) -> None:
    """Visit each node before, between and after its children, the one with the lower mean first."""
    links, strengths, count = ladder.tree.links, ladder.strengths, risks.size
    branch, ceilings = np.empty((count, 2)), np.empty(count)
    visits, path = np.zeros(count, np.int64), np.zeros(count, np.int64)
    ceilings[0], depth = np.inf, 0
    while depth >= 0:
        node = path[depth]
        first, hope = links[node, 1], risks[node]
        visits[node] += 1
        if links[node, 0] != LEAF and min(hope, ceilings[node]) > price:
            lower = first + (ladder.means[first + 1] < ladder.means[first])
            if visits[node] < 3:
                child = lower if visits[node] == 1 else 2 * first + 1 - lower
                if child != lower:  # the most that is left to gain, were the second child fitted perfectly
                    hope = max(hope - risks[lower], (hope - branch[lower, 0]) / (branch[lower, 1] + 1))
                depth += 1
                path[depth], ceilings[child] = child, min(hope, ceilings[node]) - price
                continue
            strengths[node] = _strength(node, first, risks, branch, strengths)
        if strengths[node] <= price:
            strengths[node], branch[node, 0], branch[node, 1] = -np.inf, risks[node], 0
        depth -= 1


@kernel
def rank_splits(ladder: Ladder, sample: Sample, growth: Growth, classes: bool, price: float) -> None:
    """Fill the ladder of a tree that has just been grown, and gather each node's rows in the sample's first line."""
    nodes, links, count = growth.nodes, ladder.tree.links, ladder.tree.filled[0]
    for node in range(count):
        if links[node, 0] == LEAF and nodes[node, DEPTH] & 1:
            for k, row in enumerate(rows_of(nodes[node], sample)):
                sample.rows[0, nodes[node, START] + k] = row
    risks = np.zeros(count)
    for node in range(count):
        rows = sample.rows[0, nodes[node, START] : nodes[node, END]]
        ladder.strengths[node] = -np.inf
        if rows.size:
            ladder.means[node], risks[node] = mean_of(rows, sample), risk_of(rows, sample, classes)
    _find_strengths(ladder, risks, price)
    for node in range(count):
        if links[node, 0] != LEAF:
            for child in range(links[node, 1], links[node, 1] + 2):
                ladder.strengths[child] = min(ladder.strengths[child], ladder.strengths[node])


@hot
def _copy(ladder: Ladder, source: int, target: int) -> None:
    links = ladder.tree.links
    links[target, 0], links[target, 1] = links[source, 0], links[source, 1]
    ladder.tree.values[target] = ladder.tree.values[source]
    ladder.means[target], ladder.strengths[target] = ladder.means[source], ladder.strengths[source]


@hot
def _mimic_number(running: Array, count: int, shift: int) -> tuple[int, int]:
    """The best cut's weight that agrees less that which does not (negative if it is reversed), and its position."""
    first, end = allowed_cuts(running, count, shift, 2)
    best = position = 0
    for k in range(first, end):
        lead = 2 * (running[k] >> shift) - (running[count - 1] >> shift)
        if abs(lead) > abs(best):
            best, position = lead, k
    return best, position


@hot
def _mimic_factor(scan: Scan, count: int, shift: int, tied: int, routes: Array, start: int) -> int:
    """Route each level the way that most of its weight goes, and return the lead of the weight that agrees."""
    lead = before = sent_left = 0
    for k in range(count):
        mass, before = scan.running[0, k] - before, scan.running[0, k]
        child = tied if mass >> shift == 0 else LEFT if mass > 0 else RIGHT
        set_route(routes, start, np.int64(scan.used[k]), child)
        lead += abs(mass >> shift)
        sent_left += (mass & ((1 << shift) - 1)) * (child == LEFT)
    return lead if 2 <= sent_left <= (before & ((1 << shift) - 1)) - 2 else 0


@helper
def _add_surrogates(ladder: Ladder, node: int, rows: Array, table: Table, sample: Sample, scan: Scan, most: int) -> int:
    """Chain, from a node's third child, the splits that best mimic its own. Return the chain's open end, or -1."""
    tree, shift, variables = ladder.tree, sample.shift, table.sizes.size
    own, first, mask = tree.links[node, 0], tree.links[node, 1], (1 << shift) - 1
    signed, total = np.empty((1, sample.y.size), np.int64), np.zeros(1, np.int64)
    for row in rows:
        count = sample.mass[0, row] & mask
        weight = sample.mass[1, row] >> shift if len(sample.mass) == 2 else count
        side = route(tree.routes, np.int64(tree.values[node]), np.int64(table.ranks[own, row]))
        signed[0, row] = ((weight if side == LEFT else -weight) << shift) + count
        total[0] += signed[0, row]
    majority = total[0] >> shift
    tied = LEFT if majority > 0 or (majority == 0 and ladder.means[first] > ladder.means[first + 1]) else RIGHT
    leads, values = np.zeros(variables, np.int64), np.empty(variables)
    for variable in range(variables):
        count = 0 if variable == own else tally(table, variable, rows, signed, total, scan)
        if count < 2:
            continue
        if table.is_factor[variable]:
            start = values[variable] = tree.filled[1]
            tree.filled[1] = clear_routes(tree.routes, start, table.sizes[variable], ABSENT)
            leads[variable] = _mimic_factor(scan, count, shift, tied, tree.routes, start)
        else:
            leads[variable], cut = _mimic_number(scan.running[0], count, shift)
            values[variable] = midpoint(table, variable, np.int64(scan.used[cut]), np.int64(scan.used[cut + 1]), True)
    slot = first + ABSENT
    for _ in range(most):
        best = 0
        for variable in range(variables):
            best = variable if abs(leads[variable]) > abs(leads[best]) else best
        if abs(leads[best]) <= abs(majority):
            break
        children, turned = tree.filled[0], np.int64(leads[best] < 0)
        tree.filled[0] += 2 + table.is_factor[best]
        _copy(ladder, node, slot)
        _copy(ladder, first, children + turned)
        _copy(ladder, first + 1, children + 1 - turned)
        tree.links[slot, 0], tree.links[slot, 1], tree.values[slot] = best, children, values[best]
        if not table.is_factor[best]:
            return -1
        slot, leads[best] = children + ABSENT, 0
    return slot


@kernel
def route_absent_levels(ladder: Ladder, table: Table, sample: Sample, growth: Growth, surrogates: int) -> None:
    """Send a level that a split never saw by surrogates, else to the child with more rows, else nowhere."""
    tree, nodes, mask = ladder.tree, growth.nodes, (1 << sample.shift) - 1
    for node in range(tree.filled[0] - 1, -1, -1):  # children first, since they are copied
        variable, first = tree.links[node, 0], tree.links[node, 1]
        if ladder.strengths[node] == -np.inf or not table.is_factor[variable]:
            continue
        slot, lacking = first + ABSENT, False
        for level in range(table.sizes[variable]):
            lacking |= route(tree.routes, np.int64(tree.values[node]), level) == ABSENT
        if lacking and surrogates:
            rows = sample.rows[0, nodes[node, START] : nodes[node, END]]
            slot = _add_surrogates(ladder, node, rows, table, sample, growth.scan, surrogates)
        lead = (nodes[first, MASS] & mask) - (nodes[first + 1, MASS] & mask)
        if slot >= 0:
            _copy(ladder, node if lead == 0 else first + (lead < 0), slot)
            if lead == 0:
                ladder.strengths[slot] = -np.inf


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
