"""Drawing the rows of a tree, and dividing them between a node's children."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import hot, kernel
from ..support.scalar import draw


class Bagging(NamedTuple):
    """How rows are drawn for each tree."""

    unit_mass: Array  # of one copy of each row
    keep: Array  # see `alias_table`; empty for equal chances
    alias: Array


@kernel
def alias_table(weights: Array) -> tuple[Array, Array]:
    """Walker's tables: draw a row, keep it if 32 random bits are under `keep`, else take its alias."""
    n = weights.size
    keep, alias = np.empty(n), np.empty(n, np.uint32)
    small, large = np.empty(n, np.uint32), np.empty(n, np.uint32)
    n_small = n_large = 0
    mean = 0.0
    for i in range(n):
        mean += weights[i] / n
    for i in range(n):
        keep[i] = weights[i] / mean * 2.0**32
        alias[i] = i
        if keep[i] < 2.0**32:
            small[n_small] = i
            n_small += 1
        else:
            large[n_large] = i
            n_large += 1
    while n_small and n_large:
        n_small -= 1
        under = small[n_small]
        over = large[n_large - 1]
        alias[under] = over
        keep[over] -= 2.0**32 - keep[under]
        if keep[over] < 2.0**32:
            n_large -= 1
            small[n_small] = over
            n_small += 1
    return keep, alias


@hot
def low_bits_below(bits: np.uint64, limit: int) -> np.uint64:
    """Map the low 32 of some random bits to 0..limit-1."""
    return ((bits & np.uint64(0xFFFFFFFF)) * np.uint64(limit)) >> np.uint64(32)


@hot
def draw_counts(seed: np.uint64, bagging: Bagging, counts: Array) -> None:
    """Draw as many rows as there are, with replacement, and count how often each comes."""
    n = counts.size
    keep = bagging.keep
    alias = bagging.alias
    for i in range(n):
        counts[i] = 0
    if keep.size:
        for i in range(n):
            bits = draw(seed, i)
            row = low_bits_below(bits, n)
            counts[row if float(np.int64(bits >> np.uint64(32))) < keep[row] else np.uint64(alias[row])] += 1
    else:
        for i in range(n >> 1):
            bits = draw(seed, i)
            counts[low_bits_below(bits, n)] += 1
            counts[low_bits_below(bits >> np.uint64(32), n)] += 1
        counts[low_bits_below(draw(seed, n), n)] += n & 1


@hot
def partition(source: Array, target: Array, values: Array, limit: float) -> int:
    """Copy rows with values up to `limit` to the front of `target`, the rest to the back, without branching."""
    front = 0
    back = source.size - 1
    for row in source:
        target[np.uint64(front)] = row
        target[np.uint64(back)] = row
        goes_left = np.int64(values[row] <= limit)
        front += goes_left
        back += goes_left - 1
    return front
