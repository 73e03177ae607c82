"""The best split of one node on one column.

A row's *mass* is one integer: its bootstrap count in the low `shift` bits, and that count
times its fixed-point outcome above them. One addition then updates both sums, exactly, so
tied splits tie on every machine. Columns arrive as ranks, and a node is sorted by adding
masses into a bin a rank and walking a bitmap of the bins in use, with no comparisons.
"""

import numpy as np

from .._typing import Array
from .jit import hot
from .scalar import count_below, float_bits, lowest_bit

SMALL_NODE = 96
_INDEX_BITS = (1 << 28) - 1


@hot
def _bin_two(ranks: Array, rows: Array, mass: Array, node_mass: int, running: Array, used: Array) -> int:
    upper = 0
    for row in rows:
        upper += mass[row] * np.int64(ranks[row])
    running[0], used[0], used[1] = node_mass - upper, 0, 1
    return 2 if upper != 0 and upper != node_mass else 1


@hot
def _drain(word: int, base: int, bins: Array, running: Array, used: Array, count: int, left: int) -> tuple[int, int]:
    """Move the bins marked in one word of the bitmap to the running sums."""
    while word:
        rank = np.uint64(base + lowest_bit(word))  # type: ignore[call-arg]
        left += bins[rank]
        bins[rank] = 0
        running[np.uint64(count)], used[np.uint64(count)] = left, rank
        count += 1
        word &= word - 1
    return count, left


@hot
def _bin_few(ranks: Array, rows: Array, mass: Array, bins: Array, running: Array, used: Array) -> int:
    word = 0
    for row in rows:
        bins[ranks[row]] += mass[row]
        word |= 1 << np.int64(ranks[row])
    return _drain(word, 0, bins, running, used, 0, 0)[0]


@hot
def _bin_small(ranks: Array, rows: Array, mass: Array, bins: Array, keys: Array, running: Array, used: Array) -> int:
    """Rank up to SMALL_NODE rows among themselves, so that the bins in use lie side by side."""
    m = rows.size
    for i in range(m):
        keys[i] = ranks[rows[i]]
    for i in range(32):
        keys[np.uint64(m + i)] = 0x7FFFFFFF
    rank_at = keys[SMALL_NODE + 32 :]
    for i in range(m):
        place = count_below(keys, 0, keys[i])  # type: ignore[call-arg]
        for start in range(32, m, 32):
            place += count_below(keys, start, keys[i])  # type: ignore[call-arg]
        bins[np.uint64(place)] += mass[rows[i]]
        rank_at[np.uint64(place)] = keys[i]
    count = left = 0
    for place in range(m):
        value = bins[place]
        bins[place] = 0
        left += value
        running[np.uint64(count)], used[np.uint64(count)] = left, rank_at[place]
        count += value != 0
    return count


@hot
def _bin_dense(ranks: Array, size: int, rows: Array, mass: Array, bins: Array, running: Array, used: Array) -> int:
    for row in rows:
        bins[ranks[row]] += mass[row]
    count = left = 0
    for rank in range(size):
        value = bins[rank]
        bins[rank] = 0
        left += value
        running[np.uint64(count)], used[np.uint64(count)] = left, rank
        count += value != 0
    return count


@hot
def _bin_sparse(
    ranks: Array, size: int, rows: Array, mass: Array, bins: Array, words: Array, summary: Array,
    running: Array, used: Array,
) -> int:  # fmt: skip
    for row in rows:
        rank = np.int64(ranks[row])
        bins[rank] += mass[row]
        words[rank >> 6] |= 1 << (rank & 63)
        summary[rank >> 12] |= 1 << ((rank >> 6) & 63)
    count = left = 0
    for block in range((size + 4095) >> 12):
        marked = summary[block]
        summary[block] = 0
        while marked:
            index = (block << 6) + lowest_bit(marked)  # type: ignore[call-arg]
            count, left = _drain(words[np.uint64(index)], index << 6, bins, running, used, count, left)
            words[np.uint64(index)] = 0
            marked &= marked - 1
    return count


@hot
def accumulate(ranks: Array, size: int, rows: Array, mass: Array, node_mass: int, work: tuple[Array, ...]) -> int:
    """List the node's distinct ranks in `used`, and the mass up to each in `running`; return their number."""
    bins, words, summary, running, used, keys = work
    if size <= 2:
        return _bin_two(ranks, rows, mass, node_mass, running, used)
    if rows.size * 6 > size:
        return _bin_dense(ranks, size, rows, mass, bins, running, used)
    if size <= 64:
        return _bin_few(ranks, rows, mass, bins, running, used)
    if rows.size <= SMALL_NODE:
        return _bin_small(ranks, rows, mass, bins, keys, running, used)
    return _bin_sparse(ranks, size, rows, mass, bins, words, summary, running, used)


@hot
def best_cut(running: Array, count: int, node_mass: int, shift: int) -> tuple[int, int]:
    """Return a score that orders splits by their fall in squared error, and the first best position.

    The position rides in the score's lowest bits, so that one vectorised maximum finds both.
    """
    mask = (1 << shift) - 1
    n, outcome = float(node_mass & mask), float(node_mass >> shift)
    best = 0
    for k in range(count - 1):
        left_n = float(running[k] & mask)
        excess = float(running[k] >> shift) * n - outcome * left_n
        gain = excess * excess / (left_n * (n - left_n))
        best = max(best, (float_bits(gain) | _INDEX_BITS) - k)  # type: ignore[call-arg]
    return best | _INDEX_BITS, _INDEX_BITS - (best & _INDEX_BITS)
