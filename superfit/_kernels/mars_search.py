"""MARS (Friedman 1991): the best knot for one parent term and one column.

Rows are scaled by the root of their weight. `basis` holds the model's orthonormal columns,
one data row a line, with the current residual in its column 0 and the constant in column 1.
"""

import numpy as np

from .._typing import Array
from .jit import hot

_ALIASED = 1e-10


@hot
def spans(rows: int, active: int, p: int, interaction: bool, minspan: int, endspan: int) -> tuple[int, int, int]:
    """Rows between knots, rows at each end without one, and rows above the first knot.

    Zero asks for Friedman's equations 43 and 45 at alpha 0.05. As in earth, an interaction's
    end span is three times as long, and the grid of knots is centred.
    """
    if endspan == 0:
        endspan = int(3 - np.log2(0.05 / p))
    endspan = max(1, min(3 * endspan if interaction else endspan, rows // 2 - 1))
    if minspan == 0:
        minspan = int(-np.log2(-np.log1p(-0.05) / (p * max(active, 1))) / 2.5)
    minspan = max(minspan, 1)
    room = max(0, rows - 2 * endspan)
    slack = room % minspan if room > minspan else room
    if room > minspan and slack == 0:
        slack = minspan
    return minspan, endspan, max(1, endspan + slack // 2)


@hot
def project_linear(basis: Array, used: int, parent: Array, x: Array, centre: float, linear: Array) -> float:
    """Fill `linear` with parent (x - centre) dotted with the basis; return the squared length left over."""
    length = 0.0
    for k in range(used):
        linear[k] = 0.0
    for i in range(x.size):
        value = parent[i] * (x[i] - centre)
        length += value * value
        if value != 0:
            for k in range(used):
                linear[k] += value * basis[i, k]
    left = length
    for k in range(1, used):
        left -= linear[k] ** 2
    return left if left > _ALIASED * length else 0.0


@hot
def best_knot(
    basis: Array, used: int, parent: Array, x: Array, centre: float, order: Array, linear: Array,
    linear_left: float, grid: tuple[int, int, int], tolerance: float, limit: float, sums: Array,
) -> tuple[float, float]:  # fmt: skip
    """Return the largest fall in squared error under `limit` that one more hinge brings, and its knot.

    One sweep from the largest x down keeps running sums, from which the hinge's dot products
    with the basis follow at any knot. A hinge with under `tolerance` of its variance outside
    the basis and the linear term is passed over.
    """
    minspan, endspan, countdown = grid
    level, moment = sums[0], sums[1]
    for k in range(used):
        level[k] = moment[k] = 0.0
    mass = first = second = 0.0
    best, knot, top, tried = 0.0, np.nan, np.nan, np.nan
    for position in range(x.size - 1, endspan, -1):
        row = order[position]
        weight = parent[row]
        if weight == 0:
            continue
        value = x[row] - centre
        if mass == 0:
            top = x[row]
        mass += weight * weight
        first += weight * weight * value
        second += weight * weight * value * value
        for k in range(used):
            term = weight * basis[row, k]
            level[k] += term
            moment[k] += term * value
        cut = x[order[position - 1]]
        if weight < 0 or cut == top:
            continue
        countdown -= 1
        if countdown:
            continue
        countdown = minspan
        if cut == tried:
            continue
        tried, t = cut, cut - centre
        variance = second - 2 * t * first + t * t * mass - (moment[1] - t * level[1]) ** 2
        left, with_linear = variance, second - t * first - (moment[1] - t * level[1]) * linear[1]
        for k in range(2, used):
            projection = moment[k] - t * level[k]
            left -= projection * projection
            with_linear -= projection * linear[k]
        with_residual = moment[0] - t * level[0]
        if linear_left > 0:
            left -= with_linear * with_linear / linear_left
            with_residual -= with_linear * linear[0] / linear_left
        if variance > 0 and left > tolerance * variance:
            gain = with_residual * with_residual / left
            if best < gain < limit:
                best, knot = gain, cut
    return best, knot
