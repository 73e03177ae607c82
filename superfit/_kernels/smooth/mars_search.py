"""MARS (Friedman 1991): the best new factor under one parent term.

Rows are scaled by the root of their weight. The model is a growing list of orthonormal lines, which never
change. So each candidate keeps what is left of it outside the model, and a step only takes off the new lines.

Where knots may go (`knot_grid`, `_list_knots`):

1. With p columns, and m rows on which the parent is positive, Friedman's equations 43 and 45 at alpha = 0.05
   give the rows between knots and the rows at each end without one. Both are rounded down.
2. Under any parent but the intercept the end span is tripled. It leaves at least two rows between the ends.
3. As many whole gaps as fit strictly between the ends are laid out, and half of the spare rows go above them.
4. Going down a column, a row counts if the parent is positive on it and the next value is under the parent's
   largest. Each time the count reaches the grid, that next value is a knot.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..linear.tiles import stopped
from ..support.jit import helper, hot

TIE = 1 + 1e-10
_ALPHA = 0.05
_ALIASED = 1e-10
# A candidate's entries: its squared length (for a hinge, about its mean); the part of that outside the model;
# that part's product with y; and for a hinge, its product with the linear term, and its place in sorted order.
_LENGTH, _OUTSIDE, _WITH_Y, _WITH_LINEAR, _PLACE = range(5)


class Columns(NamedTuple):
    x: Array
    order: Array
    ascending: Array  # filled only where `has_knots`
    centres: Array
    has_knots: Array


class Candidates(NamedTuple):
    """The terms that one parent could have."""

    linear: Array  # one a column; of no length if the parent already has the column
    hinges: Array  # column by column, from the highest knot down
    starts: Array  # where each column's hinges start


@hot
def knot_grid(rows: int, active: int, p: int, interaction: bool, minspan: int, endspan: int) -> tuple[int, int, int]:
    """The gap between knots, the end span, and the count at the first knot. A span of 0 asks for Friedman's."""
    gap = minspan or max(1, int(np.log2(p * max(active, 1) / -np.log1p(-_ALPHA)) / 2.5))
    end = (endspan or int(3 + np.log2(p / _ALPHA))) * (3 if interaction else 1)
    end = max(1, min(end, rows // 2 - 1))
    between = max(0, rows - 2 * end)
    spare = between - gap * (max(between - 1, 0) // gap)
    return gap, end, end + spare // 2


@hot
def _list_knots(data: Columns, j: int, parent: Array, grid: tuple[int, int, int], hinges: Array) -> int:
    """Enter column j's hinges, before any line of the model is taken off, and return their number."""
    gap, end, due = grid
    ascending = data.ascending[j]
    order = data.order[j]
    centre = data.centres[j]
    highest = ascending.size - 1
    while highest > 0 and parent[order[highest]] == 0:
        highest -= 1
    found = 0
    counted = 0
    last = np.inf
    mass = first = second = 0.0
    for place in range(highest, end, -1):
        height = parent[order[place]]
        value = ascending[place] - centre
        knot = ascending[place - 1]
        mass += height * height
        first += height * height * value
        second += height * height * value * value
        counted += (height > 0) & (knot < ascending[highest])
        if counted == due:
            due += gap
            if knot < last:
                hinge = hinges[found]
                t = knot - centre
                last = knot
                hinge[_LENGTH] = hinge[_OUTSIDE] = second - 2 * t * first + t * t * mass
                hinge[_WITH_Y] = 0.0
                hinge[_WITH_LINEAR] = second - t * first
                hinge[_PLACE] = place - 1
                found += 1
    return found


@helper
def list_candidates(data: Columns, parent: Array, taken: Array, minspan: int, endspan: int) -> Candidates:
    """`taken` marks the columns in the parent."""
    p, n = data.x.shape
    active = 0
    interaction = False
    with_knots = 0
    for i in range(n):
        active += parent[i] > 0
    for j in range(p):
        interaction |= taken[j] != 0
        with_knots += data.has_knots[j]
    grid = knot_grid(n, active, p, interaction, minspan, endspan)
    linear, starts = np.zeros((p, 3)), np.zeros(p + 1, np.int64)
    hinges = np.empty((with_knots * (active // grid[0] + 1), 5))
    for j in range(p):
        starts[j + 1] = starts[j]
        if not taken[j]:
            x = data.x[j]
            centre = data.centres[j]
            length = 0.0
            for i in range(n):
                length += (parent[i] * (x[i] - centre)) ** 2
            linear[j, _LENGTH] = linear[j, _OUTSIDE] = length
            if data.has_knots[j]:
                starts[j + 1] += _list_knots(data, j, parent, grid, hinges[starts[j] :])
    return Candidates(linear, hinges, starts)


@hot
def _take_off(entry: Array, k: int, product: float, effect: float) -> None:
    """Line 0 is y, and is no part of the model. `effect` is line k's product with it."""
    if k == 0:
        entry[_WITH_Y] = product
    else:
        entry[_OUTSIDE] -= product * product
        entry[_WITH_Y] -= product * effect


@hot
def _take_off_two(data: Columns, j: int, found: Candidates, pair: Array, k: int, effects: Array) -> None:
    """Take lines k and k + 1 off column j's candidates. `pair` is those lines times the parent."""
    x = data.x[j]
    centre = data.centres[j]
    u = pair[0]
    v = pair[1]
    linear_u = linear_v = 0.0
    for i in range(x.size):
        linear_u += u[i] * (x[i] - centre)
        linear_v += v[i] * (x[i] - centre)
    _take_off(found.linear[j], k, linear_u, effects[k])
    _take_off(found.linear[j], k + 1, linear_v, effects[k + 1])
    # Sums from the top down give a hinge's product with a line at any knot.
    ascending = data.ascending[j]
    order = data.order[j]
    place = np.uint64(x.size - 1)
    sum_u = sum_v = moment_u = moment_v = 0.0
    for index in range(found.starts[j], found.starts[j + 1]):
        hinge = found.hinges[index]
        knot_place = np.uint64(hinge[_PLACE])
        while place > knot_place:
            row = order[place]
            value = ascending[place] - centre
            sum_u = sum_u + u[row]
            moment_u = moment_u + u[row] * value
            sum_v = sum_v + v[row]
            moment_v = moment_v + v[row] * value
            place -= np.uint64(1)
        t = ascending[place] - centre
        with_u = moment_u - t * sum_u
        with_v = moment_v - t * sum_v
        _take_off(hinge, k, with_u, effects[k])
        _take_off(hinge, k + 1, with_v, effects[k + 1])
        hinge[_WITH_LINEAR] -= with_v * linear_v + (with_u * linear_u if k else 0.0)
        if k == 0:  # line 1 is the constant
            hinge[_LENGTH] = hinge[_OUTSIDE]


@helper
def take_off_lines(
    data: Columns, found: Candidates, parent: Array, lines: Array, effects: Array, first: int, stop: Array | None
) -> None:
    """Bring the candidates up to date with the `lines` from `first` on."""
    pair = np.empty((2, parent.size))
    for k in range(first, len(lines), 2):
        for i in range(parent.size):
            pair[0, i] = parent[i] * lines[k, i]
            pair[1, i] = parent[i] * lines[k + 1, i] if k + 1 < len(lines) else 0.0
        for j in range(len(data.x)):
            if found.linear[j, _LENGTH] > 0 and not stopped(stop):
                _take_off_two(data, j, found, pair, k, effects)


@hot
def best_candidate(data: Columns, found: Candidates, slot: int, limit: float) -> tuple[float, int, float, bool]:
    """The largest fall in squared error, its column, its knot (NaN: none), and whether its linear part is new.

    A hinge is passed over if it would bring the fall to `limit`, or if too little of its variance is outside the
    model and the linear term: 1% if it would fill one of the first 15 slots, and 0.001% after that.
    """
    best = 0.0
    best_column = -1
    best_knot = np.nan
    best_is_new = False
    for j in range(len(data.x)):
        linear = found.linear[j]
        is_new = linear[_OUTSIDE] > _ALIASED * linear[_LENGTH] > 0
        inverse = 1 / linear[_OUTSIDE] if is_new else 0.0
        linear_gain = linear[_WITH_Y] ** 2 * inverse
        least_share = 0.01 if slot + is_new < 15 else 1e-5
        extra = 0.0
        knot = np.nan
        for index in range(found.starts[j], found.starts[j + 1]):
            hinge = found.hinges[index]
            slope = hinge[_WITH_LINEAR] * inverse
            outside = hinge[_OUTSIDE] - slope * hinge[_WITH_LINEAR]
            if outside > least_share * hinge[_LENGTH] > 0:
                gain = (hinge[_WITH_Y] - slope * linear[_WITH_Y]) ** 2 / outside
                if extra < gain < limit - linear_gain:
                    extra = gain
                    knot = data.ascending[j, int(hinge[_PLACE])]
        if linear_gain + extra > best * TIE:
            best = linear_gain + extra
            best_column = j
            best_knot = knot
            best_is_new = is_new
    return best, best_column, best_knot, best_is_new
