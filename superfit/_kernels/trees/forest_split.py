"""The best split of one node on one column.

A row's *mass* is one integer: its bootstrap count in the low `shift` bits, and that count
times its fixed-point outcome above them. One addition then updates both sums, exactly, so
tied splits tie on every machine. Columns arrive as ranks, and a node is sorted by adding
masses into a bin a rank and walking a bitmap of the bins in use, with no comparisons.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import hot
from ..support.scalar import count_below, float_bits, lowest_bit

SMALL_NODE = 96
INDEX_BITS = (1 << 28) - 1


class Scan(NamedTuple):
    """Scratch space. After `accumulate`, `used` has a node's distinct ranks, and `running` the mass up to each."""

    running: Array  # a line for each kind of mass
    used: Array
    bins: Array
    words: Array  # a bit for each bin in use
    summary: Array  # a bit for each word in use
    keys: Array
    means: Array  # for a factor, the mean outcome of each level in `used`


def make_scan(most_ranks: int) -> Scan:
    size = max(most_ranks, SMALL_NODE) + 1
    return Scan(
        running=np.zeros((2, size), np.int64),
        used=np.zeros(size, np.uint32),
        bins=np.zeros(size, np.int64),
        words=np.zeros((size >> 6) + 1, np.int64),
        summary=np.zeros((size >> 12) + 1, np.int64),
        keys=np.empty(2 * SMALL_NODE + 32, np.int32),
        means=np.empty(size),
    )


class Column(NamedTuple):
    """One column in one node."""

    ranks: Array  # of all rows
    size: int  # the number of ranks
    rows: Array
    mass: Array
    aligned: bool  # whether `mass` is of the node's rows, in their order, or else of all rows


@hot
def _read(column: Column, i: int) -> tuple[np.uint64, int]:
    """The rank and the mass of the node's i-th row."""
    row = np.uint64(column.rows[i])
    return np.uint64(column.ranks[row]), column.mass[np.uint64(i) if column.aligned else row]


@hot
def _bin_two(column: Column, node_mass: int, running: Array, used: Array) -> int:
    upper = 0
    for i in range(column.rows.size):
        rank, mass = _read(column, i)
        upper += mass * np.int64(rank)
    running[0] = node_mass - upper
    used[0] = 0
    used[1] = 1
    return 2 if upper != 0 and upper != node_mass else 1


@hot
def _drain(word: int, base: int, scan: Scan, running: Array, count: int, left: int) -> tuple[int, int]:
    """Move the bins marked in one word of the bitmap to the running sums."""
    while word:
        rank = np.uint64(base + lowest_bit(word))  # type: ignore[call-arg]
        left += scan.bins[rank]
        scan.bins[rank] = 0
        running[np.uint64(count)] = left
        scan.used[np.uint64(count)] = rank
        count += 1
        word &= word - 1
    return count, left


@hot
def _bin_few(column: Column, scan: Scan, running: Array) -> int:
    """For up to 128 ranks, the bitmap stays in registers."""
    lower = upper = 0
    for i in range(column.rows.size):
        rank, mass = _read(column, i)
        scan.bins[rank] += mass
        bit = 1 << (np.int64(rank) & 63)
        is_upper = np.int64(rank) >> 6
        lower |= bit & (is_upper - 1)
        upper |= bit & -is_upper
    count, left = _drain(lower, 0, scan, running, 0, 0)
    return _drain(upper, 64, scan, running, count, left)[0]


@hot
def _bin_small(column: Column, scan: Scan, running: Array) -> int:
    """Rank up to SMALL_NODE rows among themselves, so that the bins in use lie side by side."""
    m = column.rows.size
    keys = scan.keys
    bins = scan.bins
    for i in range(m):
        keys[i] = _read(column, i)[0]
    for i in range(32):
        keys[np.uint64(m + i)] = 0x7FFFFFFF
    rank_at = keys[SMALL_NODE + 32 :]
    for i in range(m):
        place = count_below(keys, 0, keys[i])  # type: ignore[call-arg]
        for start in range(32, m, 32):
            place += count_below(keys, start, keys[i])  # type: ignore[call-arg]
        bins[np.uint64(place)] += _read(column, i)[1]
        rank_at[np.uint64(place)] = keys[i]
    count = left = 0
    for place in range(m):
        value = bins[place]
        bins[place] = 0
        left += value
        running[np.uint64(count)] = left
        scan.used[np.uint64(count)] = rank_at[place]
        count += value != 0
    return count


@hot
def _bin_dense(column: Column, scan: Scan, running: Array) -> int:
    for i in range(column.rows.size):
        rank, mass = _read(column, i)
        scan.bins[rank] += mass
    count = left = 0
    for place in range(column.size):
        value = scan.bins[place]
        scan.bins[place] = 0
        left += value
        running[np.uint64(count)] = left
        scan.used[np.uint64(count)] = place
        count += value != 0
    return count


@hot
def _bin_sparse(column: Column, scan: Scan, running: Array) -> int:
    words, summary = scan.words, scan.summary
    for i in range(column.rows.size):
        place, mass = _read(column, i)
        rank = np.int64(place)
        scan.bins[place] += mass
        words[rank >> 6] |= 1 << (rank & 63)
        summary[rank >> 12] |= 1 << ((rank >> 6) & 63)
    count = left = 0
    for block in range((column.size + 4095) >> 12):
        marked = summary[block]
        summary[block] = 0
        while marked:
            index = (block << 6) + lowest_bit(marked)  # type: ignore[call-arg]
            count, left = _drain(words[np.uint64(index)], index << 6, scan, running, count, left)
            words[np.uint64(index)] = 0
            marked &= marked - 1
    return count


@hot
def accumulate(column: Column, node_mass: int, scan: Scan, running: Array) -> int:
    """List the node's distinct ranks in `scan.used`, and the mass up to each in `running`; return their number."""
    size = column.size
    rows = column.rows.size
    if size <= 2 and not column.aligned:  # the forest holds such columns as bits
        return _bin_two(column, node_mass, running, scan.used)
    if rows * (1 if size <= 128 else 6) > size:
        return _bin_dense(column, scan, running)
    if size <= 128:
        return _bin_few(column, scan, running)
    if rows <= SMALL_NODE:
        return _bin_small(column, scan, running)
    return _bin_sparse(column, scan, running)


@hot
def cut_score(left_mass: int, node_mass: int, shift: int) -> int:
    """A score that orders a node's splits by their fall in squared error. Its lowest bits are set, and free for use."""
    mask = (1 << shift) - 1
    n, left_n = float(node_mass & mask), float(np.int32(left_mass & mask))
    excess = float(left_mass >> shift) * n - float(node_mass >> shift) * left_n
    return float_bits(excess * excess / (left_n * (n - left_n))) | INDEX_BITS  # type: ignore[call-arg]


@hot
def best_cut(running: Array, count: int, node_mass: int, shift: int) -> tuple[int, int]:
    """Return the best `cut_score`, and the first position that has it.

    The position rides in the score's lowest bits, so that one vectorised maximum finds both.
    """
    best = 0
    for k in range(count - 1):
        best = max(best, cut_score(running[k], node_mass, shift) - k)
    return best | INDEX_BITS, INDEX_BITS - (best & INDEX_BITS)
