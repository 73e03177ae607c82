"""Local quadratic regression (Cleveland and Devlin 1988), solved afresh at each point."""

import numpy as np

from ..._typing import Array
from ..linear.linalg import add_multiple, dot
from ..support.jit import hot, kernel


@hot
def _multiply(target: Array, a: Array, b: Array) -> None:
    for i in range(target.size):
        target[i] = a[i] * b[i]


@hot
def _scale(values: Array, factor: float) -> None:
    for i in range(values.size):
        values[i] *= factor


@hot
def _triangulate(terms: Array, count: int, factor: Array) -> None:
    """R of the QR decomposition, by modified Gram-Schmidt. It is as accurate as by reflections, though Q is not."""
    for j in range(len(factor)):
        column = terms[j, :count]
        factor[j, j] = np.sqrt(dot(column, column))
        if factor[j, j] > 0:
            _scale(column, 1 / factor[j, j])
            for k in range(j + 1, len(terms)):
                factor[j, k] = dot(column, terms[k])
                add_multiple(terms[k, :count], -factor[j, k], column)


@kernel
def local_factors(columns: Array, y: Array, weights: Array, points: Array, squared_radii: Array) -> Array:
    """For each row of `points`, R and then Q'y of its weighted regression. The terms are centred there, 1 first."""
    p, n = columns.shape
    width = (p + 1) * (p + 2) // 2
    factors = np.zeros((len(points), width, width + 1))
    terms = np.empty((width + 1, n))
    offsets = np.empty((p, n))
    shares = np.empty(n)
    near = np.empty(n, np.uint64)
    for index in range(len(points)):
        point = points[index]
        count = 0
        for i in range(n):
            shares[i] = 0.0
        for j in range(p):
            for i in range(n):
                shares[i] += (columns[j, i] - point[j]) ** 2
        for i in range(n):
            near[count] = i
            count += shares[i] < squared_radii[index]
        for i in range(count):
            share = shares[near[i]] / squared_radii[index]
            terms[0, i] = np.sqrt(weights[near[i]] * max(1 - share * np.sqrt(share), 0.0) ** 3)
            terms[width, i] = terms[0, i] * y[near[i]]
        place = p + 1
        for j in range(p):
            for i in range(count):
                offsets[j, i] = columns[j, near[i]] - point[j]
            _multiply(terms[j + 1, :count], terms[0], offsets[j])
            for k in range(j + 1):
                _multiply(terms[place, :count], terms[j + 1], offsets[k])
                place += 1
        _triangulate(terms, count, factors[index])
    return factors
