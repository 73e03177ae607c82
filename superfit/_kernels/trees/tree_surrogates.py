"""Where a tree sends a factor's level that a split never saw (Breiman, Friedman, Olshen and Stone 1984, 5.3)."""

import numpy as np

from ..._typing import Array
from ..support.jit import helper, hot, kernel
from .forest_split import Scan
from .tree import END, MASS, START, Growth
from .tree_prune import Ladder
from .tree_split import (
    ABSENT,
    LEFT,
    RIGHT,
    RankedColumns,
    Sample,
    allowed_cuts,
    clear_routes,
    midpoint,
    route,
    set_route,
    tally,
)


@hot
def _copy(ladder: Ladder, source: int, target: int) -> None:
    links = ladder.tree.links
    links[target, 0], links[target, 1] = links[source, 0], links[source, 1]
    ladder.tree.values[target] = ladder.tree.values[source]
    ladder.means[target] = ladder.means[source]
    ladder.strengths[target] = ladder.strengths[source]


@hot
def _mimic_number(running: Array, count: int, shift: int) -> tuple[int, int]:
    """The best cut's weight that agrees less that which does not (negative if it is reversed), and its position."""
    first, end = allowed_cuts(running, count, shift, 2)
    best = position = 0
    for k in range(first, end):
        lead = 2 * (running[k] >> shift) - (running[count - 1] >> shift)
        if abs(lead) > abs(best):
            best = lead
            position = k
    return best, position


@hot
def _mimic_factor(scan: Scan, count: int, shift: int, tied: int, routes: Array, start: int) -> int:
    """Route each level the way that most of its weight goes, and return the lead of the weight that agrees."""
    lead = before = sent_left = 0
    for k in range(count):
        mass = scan.running[0, k] - before
        before = scan.running[0, k]
        child = tied if mass >> shift == 0 else LEFT if mass > 0 else RIGHT
        set_route(routes, start, np.int64(scan.used[k]), child)
        lead += abs(mass >> shift)
        sent_left += (mass & ((1 << shift) - 1)) * (child == LEFT)
    return lead if 2 <= sent_left <= (before & ((1 << shift) - 1)) - 2 else 0


@helper
def _add_surrogates(
    ladder: Ladder, node: int, rows: Array, table: RankedColumns, sample: Sample, scan: Scan, most: int
) -> int:
    """Chain, from a node's third child, the splits that best mimic its own. Return the chain's open end, or -1."""
    tree = ladder.tree
    shift = sample.shift
    variables = table.sizes.size
    own = tree.links[node, 0]
    first = tree.links[node, 1]
    mask = (1 << shift) - 1
    signed = np.empty((1, sample.y.size), np.int64)
    total = np.zeros(1, np.int64)
    for row in rows:
        count = sample.mass[0, row] & mask
        weight = sample.mass[1, row] >> shift if len(sample.mass) == 2 else count
        side = route(tree.routes, np.int64(tree.values[node]), np.int64(table.ranks[own, row]))
        signed[0, row] = ((weight if side == LEFT else -weight) << shift) + count
        total[0] += signed[0, row]
    majority = total[0] >> shift
    tied = LEFT if majority > 0 or (majority == 0 and ladder.means[first] > ladder.means[first + 1]) else RIGHT
    leads = np.zeros(variables, np.int64)
    values = np.empty(variables)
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
        children = tree.filled[0]
        turned = np.int64(leads[best] < 0)
        tree.filled[0] += 2 + table.is_factor[best]
        _copy(ladder, node, slot)
        _copy(ladder, first, children + turned)
        _copy(ladder, first + 1, children + 1 - turned)
        tree.links[slot, 0] = best
        tree.links[slot, 1] = children
        tree.values[slot] = values[best]
        if not table.is_factor[best]:
            return -1
        slot = children + ABSENT
        leads[best] = 0
    return slot


@kernel
def route_absent_levels(ladder: Ladder, table: RankedColumns, sample: Sample, growth: Growth, surrogates: int) -> None:
    """Send a level that a split never saw by surrogates, else to the child with more rows, else nowhere."""
    tree = ladder.tree
    nodes = growth.nodes
    mask = (1 << sample.shift) - 1
    for node in range(tree.filled[0] - 1, -1, -1):  # children first, since they are copied
        variable, first = tree.links[node, 0], tree.links[node, 1]
        if ladder.strengths[node] == -np.inf or not table.is_factor[variable]:
            continue
        slot = first + ABSENT
        lacking = False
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
