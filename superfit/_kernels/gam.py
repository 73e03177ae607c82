"""An additive model of cubic smoothing splines, each of fixed degrees of freedom."""

import numpy as np

from .._typing import Array
from .glm import centred_with_intercept, has_converged, reweight, saturated_deviance, starting_predictor
from .jit import helper, kernel
from .linalg import add_multiple, assign, cholesky, combine, dot, solve, weighted_gram
from .splines import choose_knots, locate, penalty_weight, roughness, spline_values

_KNOTS = 28
_PIVOT_TOLERANCE = 1e-13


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
                w, column = working[i], first[t, i]
                v0, v1, v2, v3 = values[t, i, 0], values[t, i, 1], values[t, i, 2], values[t, i, 3]
                for a in range(4):
                    row, weighted = first[s, i] + np.uint32(a), values[s, i, a] * w
                    gram[row, column] += weighted * v0
                    gram[row, column + np.uint32(1)] += weighted * v1
                    gram[row, column + np.uint32(2)] += weighted * v2
                    gram[row, column + np.uint32(3)] += weighted * v3
    return gram, vector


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
    plain: Array, smooth: Array, knots: Array, sizes: Array, y: Array, weights: Array, binomial: bool, df: float
) -> tuple[Array, bool]:
    """Return the coefficients (intercept, plain columns, splines), and whether the fit converged.

    Penalised IRLS on all columns at once, which is the fixed point of backfitting.
    """
    linear, means = centred_with_intercept(plain)
    p, n = linear.shape
    first, values = _expand(smooth, knots, sizes, p)
    size = p
    for count in sizes:
        size += count
    working, score, coef = np.empty(n), np.empty(n), np.zeros(size)
    eta = starting_predictor(y, weights, binomial)
    floor = saturated_deviance(y, weights, binomial)
    deviance = reweight(eta, y, weights, binomial, working, score) - floor
    converged = False
    for iteration in range(30):
        for i in range(n):
            score[i] += working[i] * eta[i]
        gram, step = _normal_equations(linear, first, values, working, score, size)
        start = p
        for s in range(sizes.size):
            _penalise(gram, start, knots[s, : sizes[s] + 4], df + 1)
            start += sizes[s]
        cholesky(gram, _PIVOT_TOLERANCE)
        solve(gram, step)
        add_multiple(step, -1.0, coef)
        add_multiple(coef, 1.0, step)
        previous, length = deviance, 1.0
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
