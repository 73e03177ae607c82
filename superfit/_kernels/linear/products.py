"""A regression on all products of pairs of columns, without ever forming them.

Each entry of X'WX is a weighted sum of a product of four columns, and most such sums fill three entries.
Each is computed once, and only over the rows where its two sparsest columns are not zero.

The columns come sparsest first, and include one of ones. Term t is `columns[left[t]] * columns[right[t]]`.
"""

import numpy as np

from ..._typing import Array
from ..support.jit import helper, hot, kernel
from .glm import (
    PIVOT_TOLERANCE,
    ROUNDING,
    WELL_CONDITIONED,
    has_converged,
    mixing_weight,
    reweight,
    saturated_deviance,
    starting_predictor,
)
from .linalg import add_multiple, assign, dot, solve
from .tiles import BLOCK, add_cross_products, stopped, tiled_cholesky, workspace

_CHUNK = 4096  # rows at a time: enough that a sparse pair still fills a vector loop


@helper
def _combine(columns: Array, left: Array, right: Array, coef: Array, out: Array) -> None:
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        for i in range(block.size):
            block[i] = 0.0
        for t in range(left.size):
            factor = coef[t]
            a = columns[left[t], start:]
            b = columns[right[t], start:]
            for i in range(block.size if factor != 0 else 0):
                block[i] += factor * a[i] * b[i]


@kernel
def sum_of_products(columns: Array, left: Array, right: Array, coef: Array) -> Array:
    out = np.empty(columns.shape[1])
    _combine(columns, left, right, coef, out)
    return out


@helper
def _cross(columns: Array, left: Array, right: Array, vector: Array) -> Array:
    """X'vector."""
    out = np.zeros(left.size)
    for start in range(0, vector.size, BLOCK):
        block = vector[start : start + BLOCK]
        for t in range(left.size):
            a = columns[left[t], start:]
            b = columns[right[t], start:]
            total = 0.0
            for i in range(block.size):
                total += block[i] * a[i] * b[i]
            out[t] += total
    return out


@hot
def _non_zero(values: Array, rows: Array) -> int:
    count = 0
    for i in range(values.size):
        rows[count] = i
        count += values[i] != 0
    return count


@hot
def _gather(source: Array, rows: Array, target: Array) -> bool:
    """Copy the `rows`, and say whether any is not zero."""
    size = 0.0
    first = np.int64(rows[0])
    if rows[rows.size - 1] - first == rows.size - 1:
        assign(target[: rows.size], source[first:])
    else:
        for i in range(rows.size):
            target[i] = source[rows[i]]
    for i in range(rows.size):
        size += abs(target[i])
    return size != 0


@hot
def _add_entry(gram: Array, s: int, t: int, moment: float) -> None:
    if s >= 0 and t >= 0:
        gram[max(s, t), min(s, t)] += moment


@hot
def _spread_moments(gram: Array, term: Array, a: int, later: Array, moments: Array) -> None:
    """Enter the sums over columns a <= b <= c <= d, where b is the first of `later`, and clear them."""
    b = later[0]
    for j in range(later.size):
        for k in range(j + 1):
            c = later[k]
            d = later[j]
            moment = moments[j, k]
            if moment != 0:
                _add_entry(gram, term[a, b], term[c, d], moment)
                if b != c:
                    _add_entry(gram, term[a, c], term[b, d], moment)
                if a != b and c != d:
                    _add_entry(gram, term[a, d], term[b, c], moment)
    for j in range(later.size + 3):
        for k in range(later.size + 3):
            moments[j, k] = 0.0


@helper
def _fill_gram(gram: Array, columns: Array, term: Array, weights: Array, stop: Array) -> None:
    """The lower triangle of X'WX. `term[a, b]` is the term of two columns, or -1."""
    p, n = columns.shape
    gram[:] = 0.0
    rows, live = np.empty(_CHUNK + 1, np.uint32), np.empty(p, np.int64)
    part = np.empty((p, _CHUNK + 8))
    part_weights = np.empty(_CHUNK)
    w = np.empty(BLOCK)
    plain = workspace(p)
    scaled = workspace(p)
    moments = np.zeros((p + 3, p + 3))
    for start in range(0, n, _CHUNK):
        for a in range(p):
            count = _non_zero(columns[a, start : start + _CHUNK], rows)
            m = 0
            if not count:
                continue
            _gather(weights[start:], rows[:count], part_weights)
            for b in range(a, p):
                live[m] = b
                m += _gather(columns[b, start:], rows[:count], part[m])
            for i in range(count):
                part_weights[i] *= part[0, i]
            for b in range(m):
                if stopped(stop):
                    return
                both = _non_zero(part[b, :count], rows)
                for first in range(0, both, BLOCK):
                    block = rows[first : min(first + BLOCK, both)]
                    _gather(part_weights, block, w)
                    for c in range(m - b):
                        _gather(part[b + c], block, plain[c])
                        for i in range(block.size):
                            scaled[c, i] = plain[c, i] * w[i] * plain[0, i]
                    add_cross_products(moments, scaled, plain, m - b, block.size)
                _spread_moments(gram, term, a, live[b:m], moments)


@helper
def _are_aliased(columns: Array, left: Array, right: Array, factor: Array, lengths: Array, weights: Array) -> bool:
    """Whether the terms that `factor` drops lie in the span of the others, as one mixture of them does."""
    coef = np.zeros(left.size)
    residual = np.empty(weights.size)
    for t in range(left.size):
        if factor[t, t] == 0 and lengths[t] > 0:
            coef[t] = mixing_weight(t) / np.sqrt(lengths[t])
    for _ in range(3):
        _combine(columns, left, right, coef, residual)
        weighted = residual * weights
        if dot(residual, weighted) <= ROUNDING:
            return True
        step = _cross(columns, left, right, weighted)
        solve(factor, step)
        add_multiple(coef, -1.0, step)
    return False


@kernel
def fit_products(
    columns: Array, pairs: Array, y: Array, weights: Array, binomial: bool, max_iter: int, stop: Array
) -> tuple[Array, Array, bool, bool]:
    """The steps of `fit_glm` from R's start, on the terms whose columns are in the two lines of `pairs`.

    Return the coefficients, which terms are aliased, whether it converged, and whether it could be
    done: nearly aliased terms need `fit_glm`.
    """
    left = pairs[0]
    right = pairs[1]
    size = pairs.shape[1]
    n = y.size
    term = np.full((len(columns), len(columns)), -1)
    for t in range(size):
        term[left[t], right[t]] = term[right[t], left[t]] = t
    working = np.empty(n)
    score = np.empty(n)
    factor = np.empty((size, size))
    coef = np.zeros(size)
    lengths = np.empty(size)
    aliased = np.zeros(size, np.bool_)
    eta = starting_predictor(y, weights, binomial)
    floor = saturated_deviance(y, weights, binomial)
    deviance = reweight(eta, y, weights, binomial, working, score) - floor
    for i in range(n):
        score[i] += working[i] * eta[i]
    converged = False
    for iteration in range(max_iter):
        if binomial or iteration == 0:
            _fill_gram(factor, columns, term, working, stop)
            for t in range(size):
                lengths[t] = factor[t, t]
            rank = tiled_cholesky(factor, PIVOT_TOLERANCE if iteration else WELL_CONDITIONED, n, stop)
        if iteration == 0:
            if rank < n and not _are_aliased(columns, left, right, factor, lengths, working):
                return coef, aliased, False, False
            for t in range(size):
                if factor[t, t] == 0:
                    aliased[t] = True
                    term[left[t], right[t]] = term[right[t], left[t]] = -1
        step = _cross(columns, left, right, score)
        solve(factor, step)
        previous = deviance
        length = 1.0
        add_multiple(coef, 1.0, step)
        for _ in range(40):
            _combine(columns, left, right, coef, eta)
            deviance = reweight(eta, y, weights, binomial, working, score) - floor
            converged = has_converged(deviance, previous, weights, 1e-8)
            if iteration == 0 or not binomial or converged or deviance < previous or stopped(stop):
                break
            length /= 2
            add_multiple(coef, -length, step)
        if not binomial:
            converged = iteration > 0
        if converged or stopped(stop):
            break
    return coef, aliased, converged, True
