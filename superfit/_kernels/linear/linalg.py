"""Dense linear algebra. No BLAS, so results do not depend on its threads.

`stop` is the flag of `interrupt.run_sized`: None for a small problem.
"""

import numpy as np

from ..._typing import Array
from ..support.jit import helper, hot
from .tiles import stopped, tiled_cholesky, tiled_gram

_BLOCK = 512  # rows at a time, so that a block of every column stays in cache


@hot
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@hot
def add_multiple(target: Array, factor: float, source: Array) -> None:
    for i in range(target.size):
        target[i] += factor * source[i]


@hot
def assign(target: Array, source: Array) -> None:
    """`target[:] = source`, which takes seconds to compile as a slice assignment."""
    for i in range(target.size):
        target[i] = source[i]


@hot
def total(values: Array) -> float:
    result = 0.0
    for i in range(values.size):
        result += values[i]
    return result


@helper
def combine(columns: Array, coef: Array, out: Array) -> None:
    """Write the linear combination of `columns` to `out`."""
    for start in range(0, out.size, 4 * _BLOCK):
        block = out[start : start + 4 * _BLOCK]
        for i in range(block.size):
            block[i] = 0.0
        for j in range(len(columns)):
            if coef[j] != 0:
                add_multiple(block, coef[j], columns[j, start:])


@hot
def is_zero(values: Array) -> bool:
    for value in values:  # noqa: SIM110
        if value != 0:
            return False
    return True


@helper
def weighted_gram(columns: Array, weights: Array, stop: Array | None = None) -> Array:
    """The lower triangle of X'WX.

    Four columns stay in the nearest cache while each weighted column passes them. Columns of
    zeros are skipped: with 0/1 variables, many products are constant or aliased.
    """
    if stop is not None:
        return tiled_gram(columns, weights, weights, stop)[0]
    p, n = columns.shape
    gram = np.zeros((p, p))
    scaled, used = np.empty((p, min(n, _BLOCK))), np.empty(p, np.uint64)
    for start in range(0, n, _BLOCK):
        end = min(start + _BLOCK, n)
        first = np.uint64(start)
        count = 0
        rows = range(first, np.uint64(end))
        for j in range(p):
            if not is_zero(columns[j, start:end]):
                for i in rows:
                    scaled[j, i - first] = weights[i] * columns[j, i]
                used[count] = j
                count += 1
        for k in range(0, count, 4):
            k0, k1, k2, k3 = (
                used[k],
                used[min(k + 1, count - 1)],
                used[min(k + 2, count - 1)],
                used[min(k + 3, count - 1)],
            )
            for place in range(k, count):
                row = used[place]
                s0 = s1 = s2 = s3 = 0.0
                for i in rows:
                    value = scaled[row, i - first]
                    s0 += value * columns[k0, i]
                    s1 += value * columns[k1, i]
                    s2 += value * columns[k2, i]
                    s3 += value * columns[k3, i]
                gram[row, k0] += s0
                gram[row, k1] += s1 if k + 1 <= place else 0.0
                gram[row, k2] += s2 if k + 2 <= place else 0.0
                gram[row, k3] += s3 if k + 3 <= place else 0.0
    return gram


@helper
def normal_equations(columns: Array, weights: Array, vector: Array, stop: Array | None) -> tuple[Array, Array]:
    """The lower triangle of X'WX, and X'vector."""
    if stop is not None:
        return tiled_gram(columns, weights, vector, stop)
    return weighted_gram(columns, weights, None), cross(columns, vector)


@helper
def cross(columns: Array, vector: Array) -> Array:
    products = np.empty(len(columns))
    for j in range(len(columns)):
        products[j] = dot(columns[j], vector)
    return products


@helper
def cholesky(matrix: Array, tolerance: float, stop: Array | None = None) -> int:
    """Factor the lower triangle in place, and return the rank.

    A column whose pivot is at most `tolerance` times its diagonal gets a zero pivot, and
    `solve` then gives it a zero coefficient: of dependent columns, the later one goes.
    """
    if stop is not None:
        return tiled_cholesky(matrix, tolerance, len(matrix), stop)
    rank = 0
    for j in range(len(matrix)):
        row = matrix[j]
        if is_zero(row[: j + 1]):
            continue
        for k in range(j):
            pivot = matrix[k, k]
            row[k] = (row[k] - dot(row[:k], matrix[k])) / pivot if pivot > 0 else 0.0
        remainder = row[j] - dot(row[:j], row)
        if remainder > tolerance * row[j] and remainder > 0:
            row[j] = np.sqrt(remainder)
            rank += 1
        else:
            row[j] = 0.0
    return rank


@helper
def forward_substitute(factor: Array, vector: Array) -> None:
    for j in range(vector.size):
        pivot = factor[j, j]
        vector[j] = (vector[j] - dot(vector[:j], factor[j])) / pivot if pivot > 0 else 0.0


@helper
def solve(factor: Array, vector: Array) -> None:
    """Solve L L' x = vector in place."""
    forward_substitute(factor, vector)
    for j in range(vector.size - 1, -1, -1):
        vector[j] = vector[j] / factor[j, j] if factor[j, j] > 0 else 0.0
        add_multiple(vector[:j], -vector[j], factor[j])


@helper
def inverse_factor(factor: Array, stop: Array | None = None) -> Array:
    """Row j is L^-1 e_j, so the dot product of rows j and k is entry (j, k) of (L L')^-1."""
    inverse = np.zeros(factor.shape)
    for j in range(len(factor)):
        inverse[j, j] = 1.0
        if stop is None:
            forward_substitute(factor, inverse[j])
        elif not stopped(stop):
            for k in range(j, len(factor)):  # the entries before j stay zero
                left = inverse[j, k] - dot(inverse[j, j:k], factor[k, j:])
                inverse[j, k] = left / factor[k, k] if factor[k, k] > 0 else 0.0
    return inverse
