"""Small dense linear algebra. No BLAS, so results do not depend on its threads."""

import numpy as np

from .._typing import Array
from .jit import helper, hot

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
    for i in range(out.size):
        out[i] = 0.0
    for j in range(len(columns)):
        if coef[j] != 0:
            add_multiple(out, coef[j], columns[j])


@helper
def weighted_gram(columns: Array, weights: Array) -> Array:
    """The lower triangle of X'WX, four dot products a pass."""
    p, n = columns.shape
    gram = np.zeros((p, p))
    scaled = np.empty(_BLOCK)
    for start in range(0, n, _BLOCK):
        rows = range(np.uint64(start), np.uint64(min(start + _BLOCK, n)))
        first = np.uint64(start)
        for j in range(p):
            for i in rows:
                scaled[i - first] = weights[i] * columns[j, i]
            for k in range(0, j + 1, 4):
                k1, k2, k3 = min(k + 1, j), min(k + 2, j), min(k + 3, j)
                s0 = s1 = s2 = s3 = 0.0
                for i in rows:
                    value = scaled[i - first]
                    s0 += value * columns[np.uint64(k), i]
                    s1 += value * columns[np.uint64(k1), i]
                    s2 += value * columns[np.uint64(k2), i]
                    s3 += value * columns[np.uint64(k3), i]
                gram[j, k] += s0
                gram[j, k1] += s1 if k + 1 <= j else 0.0
                gram[j, k2] += s2 if k + 2 <= j else 0.0
                gram[j, k3] += s3 if k + 3 <= j else 0.0
    return gram


@helper
def cholesky(matrix: Array, tolerance: float) -> int:
    """Factor the lower triangle in place, and return the rank.

    A column whose pivot is at most `tolerance` times its diagonal gets a zero pivot, and
    `solve` then gives it a zero coefficient: of dependent columns, the later one goes.
    """
    rank = 0
    for j in range(len(matrix)):
        row = matrix[j]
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
def inverse_factor(factor: Array) -> Array:
    """Row j is L^-1 e_j, so the dot product of rows j and k is entry (j, k) of (L L')^-1."""
    inverse = np.zeros(factor.shape)
    for j in range(len(factor)):
        inverse[j, j] = 1.0
        forward_substitute(factor, inverse[j])
    return inverse
