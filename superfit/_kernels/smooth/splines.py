"""Cubic B-splines, their roughness penalty, and the penalty weight that gives a chosen trace.

Banded symmetric matrices have shape (size, 4): entry [j, d] is the element (j, j + d).
"""

import numpy as np

from ..._typing import Array
from ..support.jit import helper, hot

_CLOSEST_KNOTS = 5e-4  # of the range; closer knots would swamp the data in rounding error


@helper
def choose_knots(values: Array, count: int) -> Array:
    """Knots among sorted distinct `values`, with each end repeated four times.

    They are spread evenly over the mean of rank and position, so that both the bulk and a
    long tail get some.
    """
    m = values.size
    span = values[m - 1] - values[0]
    knots = np.empty(count + 8)
    for k in range(4):
        knots[k] = values[0]
    used = 4
    reached = 0.0
    for i in range(1, m - 1):
        progress = 0.5 * (i / (m - 1) + (values[i] - values[0]) / span)
        gap = min(values[i] - knots[used - 1], values[m - 1] - values[i])
        if (m <= count or progress - reached >= 1 / count) and gap > _CLOSEST_KNOTS * span:
            knots[used] = values[i]
            used = used + 1
            reached = progress
    for k in range(4):
        knots[used + k] = values[m - 1]
    return knots[: used + 4]


@hot
def locate(knots: Array, x: float) -> int:
    """The index of the first of the four splines that are non-zero at x."""
    first = 0
    for k in range(4, knots.size - 4):
        first += knots[k] <= x
    return first


@hot
def spline_values(knots: Array, first: int, x: float) -> tuple[float, float, float, float]:
    """The four non-zero splines at x, by the Cox-de Boor recursion."""
    l1 = x - knots[first + 3]
    l2 = x - knots[first + 2]
    l3 = x - knots[first + 1]
    r1 = knots[first + 4] - x
    r2 = knots[first + 5] - x
    r3 = knots[first + 6] - x
    a0 = r1 / (r1 + l1) / (r1 + l2)
    a1 = l1 / (r1 + l1) / (r2 + l1)
    b0 = r1 * a0 / (r1 + l3)
    b1 = (l2 * a0 + r2 * a1) / (r2 + l2)
    b2 = l1 * a1 / (r3 + l1)
    return r1 * b0, l3 * b0 + r2 * b1, l2 * b1 + r3 * b2, l1 * b2


@hot
def _curvature(knots: Array, j: int) -> tuple[float, float, float]:
    """Second derivatives of splines j, j + 1 and j + 2 at knot j + 3."""
    scale = 6 / (knots[j + 4] - knots[j + 2])
    left = scale / (knots[j + 4] - knots[j + 1])
    right = scale / (knots[j + 5] - knots[j + 2])
    return left, -left - right, right


@helper
def roughness(knots: Array) -> Array:
    """The banded matrix of integrated products of second derivatives, for a range of length 1."""
    size = knots.size - 4
    penalty = np.zeros((size, 4))
    start, end = np.zeros(4), np.zeros(4)
    unit = (knots[size] - knots[0]) ** 3
    for j in range(size - 3):
        start[0], start[1], start[2] = _curvature(knots, j)
        end[1], end[2], end[3] = _curvature(knots, j + 1)
        width = (knots[j + 4] - knots[j + 3]) * unit
        for a in range(4):
            for b in range(a, 4):
                same = start[a] * start[b] + end[a] * end[b]
                penalty[j + a, b - a] += width * (same / 3 + (start[a] * end[b] + end[a] * start[b]) / 6)
    return penalty


@helper
def _smoother_trace(gram: Array, penalty: Array, weight: float) -> float:
    """trace((G + weight P)^-1 G), from a banded LDL' and Takahashi's recursion for the inverse's band."""
    size = len(gram)
    factor, inverse = np.zeros((size + 3, 4)), np.zeros((size + 3, 4))
    for j in range(size):
        for d in range(4):
            factor[j, d] += gram[j, d] + weight * penalty[j, d]
        for d in range(1, 4):
            ratio = factor[j, d] / factor[j, 0]
            for e in range(d, 4):
                factor[j + d, e - d] -= ratio * factor[j, e]
    trace = 0.0
    for j in range(size - 1, -1, -1):
        for d in range(3, -1, -1):
            value = 1.0 if d == 0 else 0.0
            for e in range(1, 4):
                value -= factor[j, e] * inverse[j + min(d, e), abs(d - e)]
            inverse[j, d] = value / factor[j, 0]
            trace += (1 if d == 0 else 2) * inverse[j, d] * gram[j, d]
    return trace


@helper
def penalty_weight(gram: Array, penalty: Array, trace: float) -> float:
    """The weight at which the smoother has the given trace, by bisection then secants on its log."""
    mass = 0.0
    for j in range(len(gram)):
        mass += gram[j, 0]
    low = np.log(mass) - 30
    high = np.log(mass) + 3
    low_excess = high_excess = 0.0
    point = np.log(mass) - 6
    for _ in range(60):
        excess = _smoother_trace(gram, penalty, np.exp(point)) - trace
        if abs(excess) < 1e-9:
            break
        if excess > 0:
            low = point
            low_excess = excess
        else:
            high = point
            high_excess = excess
        point = 0.5 * (low + high)
        if high - low < 0.2 and low_excess > 0 > high_excess:
            point = low + (high - low) * low_excess / (low_excess - high_excess)
    return np.exp(point)
