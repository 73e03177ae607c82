"""Sorted orders of a subset of rows, from those of all rows, without sorting again."""

import numpy as np

from .._typing import Array
from .jit import kernel


@kernel
def restrict_order(order: Array, rows: Array) -> Array:
    """Each column's order among the strictly increasing `rows`, as positions in `rows`."""
    position = np.zeros(order.shape[1], np.uint32)
    for k in range(rows.size):
        position[rows[k]] = k + 1
    restricted = np.empty((len(order), rows.size), np.uint32)
    for j in range(len(order)):
        count = 0
        for row in order[j]:
            if position[row]:
                restricted[j, count] = position[row] - 1
                count += 1
    return restricted


@kernel
def dense_ranks(columns: Array, order: Array) -> tuple[Array, Array, Array]:
    """Ranks with ties sharing one; the distinct values, end to end; and where each column's start."""
    p, n = columns.shape
    ranks, levels, offsets = np.empty((p, n), np.uint32), np.empty(p * n), np.zeros(p + 1, np.int64)
    for j in range(p):
        count = offsets[j]
        for row in order[j]:
            if count == offsets[j] or columns[j, row] > levels[count - 1]:
                levels[count] = columns[j, row]
                count += 1
            ranks[j, row] = count - offsets[j] - 1
        offsets[j + 1] = count
    return ranks, levels[: offsets[p]], offsets
