"""Sorted orders of a subset of rows, from those of all rows, without sorting again."""

import numpy as np

from ..._typing import Array
from .jit import kernel


@kernel
def restrict_order(order: Array, rows: Array) -> Array:
    """Each column's order among the strictly increasing `rows`, as positions in `rows`."""
    position = np.zeros(order.shape[1], np.uint32)
    for k in range(rows.size):
        position[rows[k]] = k + 1
    restricted = np.empty(len(order) * rows.size + 1, np.uint32)
    count = np.uint64(0)
    for j in range(len(order)):
        for row in order[j]:  # without a branch, which folds would make unpredictable
            restricted[count] = position[row] - 1
            count += np.uint64(position[row] != 0)
    return restricted[:-1].reshape((len(order), rows.size))


@kernel
def dense_ranks(columns: Array, order: Array) -> tuple[Array, Array, Array]:
    """Ranks with ties sharing one; the distinct values, end to end; and where each column's start."""
    p, n = columns.shape
    ranks = np.empty((p, n), np.uint32)
    levels = np.empty(p * n)
    offsets = np.zeros(p + 1, np.int64)
    for j in range(p):
        count = offsets[j]
        for row in order[j]:
            if count == offsets[j] or columns[j, row] > levels[count - 1]:
                levels[count] = columns[j, row]
                count += 1
            ranks[j, row] = count - offsets[j] - 1
        offsets[j + 1] = count
    return ranks, levels[: offsets[p]], offsets


@kernel
def count_values(columns: Array, most: int) -> Array:
    """Each column's number of distinct values, up to `most`."""
    counts = np.zeros(len(columns), np.int64)
    seen = np.empty(most)
    for j in range(len(columns)):
        for start in range(0, columns.shape[1], 256):
            block = columns[j, start : start + 256]
            known = 0
            for k in range(counts[j]):
                for i in range(block.size):
                    known += block[i] == seen[k]
            for value in block[: block.size if known < block.size else 0]:
                is_new = counts[j] < most
                for k in range(counts[j]):
                    is_new &= value != seen[k]
                if is_new:
                    seen[counts[j]] = value
                    counts[j] += 1
            if counts[j] == most:
                break
    return counts
