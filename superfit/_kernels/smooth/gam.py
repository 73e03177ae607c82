"""An additive model of cubic smoothing splines, each of fixed degrees of freedom."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..linear.glm import centred_with_intercept, has_converged, reweight, saturated_deviance, starting_predictor
from ..linear.linalg import add_multiple, assign, cholesky, combine, dot, solve, weighted_gram
from ..linear.tiles import add_four, stopped, tiled_gram
from ..support.jit import helper, kernel
from .splines import choose_knots, locate, penalty_weight, roughness, spline_values

_KNOTS = 28
MOST_SPLINES = _KNOTS + 4
_PIVOT_TOLERANCE = 1e-13
_BLOCK = 2048  # rows whose splines stay in cache


class Smooth(NamedTuple):
    """The columns that get splines, each one's knots (padded), and its number of splines."""

    columns: Array
    knots: Array
    sizes: Array


@kernel
def place_knots(smooth: Array, order: Array) -> tuple[Array, Array]:
    """Each smooth column's knots (padded) and its number of splines."""
    knots = np.zeros((len(smooth), _KNOTS + 8))
    sizes = np.zeros(len(smooth), np.int64)
    distinct = np.empty(smooth.shape[1])
    for s in range(len(smooth)):
        count = 0
        for row in order[s]:
            if count == 0 or smooth[s, row] > distinct[count - 1]:
                distinct[count] = smooth[s, row]
                count += 1
        chosen = choose_knots(distinct[:count], _KNOTS)
        assign(knots[s, : chosen.size], chosen)
        sizes[s] = chosen.size - 4
    return knots, sizes


@helper
def _expand(smooth: Array, knots: Array, sizes: Array, offset: int) -> tuple[Array, Array]:
    """For each column and row: the coefficient index of its first non-zero spline, and the four values.

    Past the end knots the splines continue as straight lines.
    """
    m, n = smooth.shape
    first, values = np.empty((m, n), np.uint32), np.empty((m, n, 4))
    for s in range(m):
        own = knots[s, : sizes[s] + 4]
        low, high = own[0], own[sizes[s]]
        for i in range(n):
            x = smooth[s, i]
            index = locate(own, x)
            if x < low:
                slope = 3 * (x - low) / (own[4] - low)
                four = (1 - slope, slope, 0.0, 0.0)
            elif x > high:
                slope = 3 * (x - high) / (high - own[sizes[s] - 1])
                four = (0.0, 0.0, -slope, 1 + slope)
            else:
                four = spline_values(own, index, x)
            first[s, i] = offset + index
            values[s, i, 0], values[s, i, 1], values[s, i, 2], values[s, i, 3] = four
        offset += sizes[s]
    return first, values


@helper
def _add_splines(first: Array, values: Array, coef: Array, eta: Array) -> None:
    for s in range(len(first)):
        for i in range(eta.size):
            for a in range(4):
                eta[i] += coef[first[s, i] + np.uint32(a)] * values[s, i, a]


@helper
def _normal_equations(
    linear: Array, first: Array, values: Array, working: Array, response: Array, size: int
) -> tuple[Array, Array]:
    """X'WX (lower triangle) and X'response, using that a row has four splines a column."""
    gram, vector = np.zeros((size, size)), np.zeros(size)
    corner = weighted_gram(linear, working)
    for j in range(len(linear)):
        assign(gram[j, : j + 1], corner[j])
        vector[j] = dot(linear[j], response)
    for s in range(len(first)):
        for i in range(working.size):
            for a in range(4):
                row = first[s, i] + np.uint32(a)
                vector[row] += values[s, i, a] * response[i]
                weighted = values[s, i, a] * working[i]
                for j in range(len(linear)):
                    gram[row, j] += weighted * linear[j, i]
        for t in range(s + 1):
            for i in range(working.size):
                w = working[i]
                column = first[t, i]
                v0, v1, v2, v3 = values[t, i, 0], values[t, i, 1], values[t, i, 2], values[t, i, 3]
                for a in range(4):
                    row = first[s, i] + np.uint32(a)
                    weighted = values[s, i, a] * w
                    gram[row, column] += weighted * v0
                    gram[row, column + np.uint32(1)] += weighted * v1
                    gram[row, column + np.uint32(2)] += weighted * v2
                    gram[row, column + np.uint32(3)] += weighted * v3
    return gram, vector


@helper
def _add_spline_pairs(gram: Array, first: Array, values: Array, working: Array, stop: Array) -> None:
    """For two columns, a row adds a 4 by 4 block. Those of the same two intervals are summed, then placed."""
    cells = np.zeros((_KNOTS + 1, _KNOTS + 1, 4, 4))
    line = _KNOTS + 1
    lows = [first[s].min() for s in range(len(first))]
    highs = [first[s].max() for s in range(len(first))]
    for s in range(len(first)):
        for t in range(0 if stopped(stop) else s + 1):
            own = values[s]
            other = values[t]
            rows = first[s]
            columns = first[t]
            corner = np.int64(lows[s]) * line + np.int64(lows[t])
            for i in range(working.size):
                at = 16 * (np.int64(rows[i]) * line + np.int64(columns[i]) - corner)
                w = working[i]
                for a in range(4):
                    add_four(cells, at + 4 * a, w * own[i, a], other, 4 * i)
            for j in range(np.int64(highs[s]) - np.int64(lows[s]) + 1):
                for k in range(np.int64(highs[t]) - np.int64(lows[t]) + 1):
                    for a in range(4):
                        at = (np.int64(lows[s]) + j + a) * len(gram) + np.int64(lows[t]) + k
                        add_four(gram, at, 1.0, cells, 16 * (j * line + k) + 4 * a)
                        for b in range(4):
                            cells[j, k, a, b] = 0.0


@helper
def _add_spline_products(out: Array, first: Array, values: Array, column: Array, weights: Array, rows: Array) -> None:
    """Add each spline's weighted product with `column` over the `rows`, four entries an interval."""
    for i in rows:
        factor = weights[i] * column[i]
        for s in range(len(first)):
            add_four(out, 4 * np.int64(first[s, i]), factor, values, 4 * (s * weights.size + np.int64(i)))


@helper
def _large_normal_equations(
    linear: Array, first: Array, values: Array, working: Array, response: Array, size: int, stop: Array
) -> tuple[Array, Array]:
    """As `_normal_equations`, four products at a time, and only over rows where a plain column is not zero."""
    p, n = linear.shape
    gram, vector = np.zeros((size, size)), np.zeros(size)
    corner, products = tiled_gram(linear, working, response, stop)
    for j in range(p):
        assign(gram[j, : j + 1], corner[j])
        vector[j] = products[j]
    _add_spline_pairs(gram, first, values, working, stop)
    sums = np.zeros((p + 1, size, 4))
    rows = np.empty(_BLOCK + 1, np.uint32)
    for start in range(0, n, _BLOCK):
        for j in range(0 if stopped(stop) else p + 1):
            column = linear[j] if j < p else response
            count = 0
            for i in range(start, min(start + _BLOCK, n)):
                rows[count] = i
                count += column[i] != 0
            _add_spline_products(sums[j], first, values, column, working if j < p else linear[0], rows[:count])
    for row in range(p, size - 3):
        for a in range(4):
            vector[row + a] += sums[p, row, a]
            for j in range(p):
                gram[row + a, j] += sums[j, row, a]
    return gram, vector


@helper
def _restore_zeros(linear: Array, means: Array, plain: Array) -> None:
    """Undo the centring of columns that are mostly zero. They are well conditioned without it."""
    for j in range(len(plain)):
        zeros = 0
        for value in plain[j]:
            zeros += value == 0
        if zeros >= 0.3 * plain.shape[1]:
            assign(linear[j + 1], plain[j])
            means[j + 1] = 0.0


@helper
def _penalise(gram: Array, start: int, knots: Array, trace: float) -> None:
    """Add one column's penalty, weighted so that its own smoother has the given trace."""
    penalty = roughness(knots)
    size = len(penalty)
    band = np.zeros((size, 4))
    for j in range(size):
        for d in range(min(4, size - j)):
            band[j, d] = gram[start + j + d, start + j]
    weight = penalty_weight(band, penalty, trace)
    for j in range(size):
        for d in range(min(4, size - j)):
            gram[start + j + d, start + j] += weight * penalty[j, d]
    # The splines sum to 1, as the intercept does: a zero pivot fixes the first at 0.
    gram[start, start] = 0.0


@kernel
def fit_gam(
    plain: Array, smooth: Smooth, y: Array, weights: Array, binomial: bool, df: float, stop: Array | None
) -> tuple[Array, bool]:
    """Return the coefficients (intercept, plain columns, splines), and whether the fit converged.

    Penalised IRLS on all columns at once, which is the fixed point of backfitting.
    """
    linear, means = centred_with_intercept(plain)
    if stop is not None:
        _restore_zeros(linear, means, plain)
    (p, n) = linear.shape
    knots = smooth.knots
    sizes = smooth.sizes
    first, values = _expand(smooth.columns, knots, sizes, p)
    size = p
    for count in sizes:
        size += count
    working = np.empty(n)
    score = np.empty(n)
    coef = np.zeros(size)
    eta = starting_predictor(y, weights, binomial)
    floor = saturated_deviance(y, weights, binomial)
    deviance = reweight(eta, y, weights, binomial, working, score) - floor
    converged = False
    for iteration in range(30):
        for i in range(n):
            score[i] += working[i] * eta[i]
        if stop is None:
            gram, step = _normal_equations(linear, first, values, working, score, size)
        else:
            gram, step = _large_normal_equations(linear, first, values, working, score, size, stop)
        start = p
        for s in range(sizes.size):
            _penalise(gram, start, knots[s, : sizes[s] + 4], df + 1)
            start += sizes[s]
        cholesky(gram, _PIVOT_TOLERANCE, stop)
        if stopped(stop):
            break
        solve(gram, step)
        add_multiple(step, -1.0, coef)
        add_multiple(coef, 1.0, step)
        previous = deviance
        length = 1.0
        for _ in range(30):
            combine(linear, coef, eta)
            _add_splines(first, values, coef, eta)
            deviance = reweight(eta, y, weights, binomial, working, score) - floor
            # The penalties move, so the deviance may rise a little; a leap is divergence.
            if iteration == 0 or deviance <= 1.1 * previous + 1e-6:
                break
            length /= 2
            add_multiple(coef, -length, step)
        converged = not binomial or has_converged(deviance, previous, weights, 1e-7)
        if converged:
            break
    coef[0] -= dot(means, coef)
    return coef, converged


@kernel
def spline_predictor(smooth: Array, knots: Array, sizes: Array, coef: Array, offset: int) -> Array:
    """The smooth columns' part of the linear predictor; their coefficients start at `offset`."""
    eta = np.zeros(smooth.shape[1])
    first, values = _expand(smooth, knots, sizes, offset)
    _add_splines(first, values, coef, eta)
    return eta
