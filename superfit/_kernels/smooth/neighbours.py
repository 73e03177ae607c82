"""Nearest neighbours by comparing every pair."""

import numpy as np

from ..._typing import Array
from ..support.jit import kernel

TIED = 1 + 1e-4  # squared distances within this ratio are equal, so that rounding does not choose among rows


@kernel
def neighbour_means(columns: Array, y: Array, new: Array, k: int) -> Array:
    """For each row of `new`, the mean of `y` over the k nearest rows and all that tie with the last."""
    means = np.empty(new.shape[1])
    squares = np.empty(y.size)
    nearest = np.empty(k)
    for row in range(new.shape[1]):
        for i in range(y.size):
            squares[i] = 0.0
        for j in range(len(columns)):
            column = columns[j]
            value = new[j, row]
            for i in range(y.size):
                squares[i] += (column[i] - value) ** 2
        for at in range(k):
            nearest[at] = np.inf
        for square in squares:
            if square < nearest[k - 1]:
                at = k - 1
                while at and nearest[at - 1] > square:
                    nearest[at] = nearest[at - 1]
                    at -= 1
                nearest[at] = square
        limit = nearest[k - 1] * TIED
        total = 0.0
        count = 0
        for i in range(y.size):
            total += y[i] * (squares[i] <= limit)
            count += squares[i] <= limit
        means[row] = total / count
    return means
