"""The best split of one node on one variable, for the trees of `tree.py`.

Sums are masses, as in `forest_split`, so equal splits tie exactly. Case weights, if there are any,
are a second mass. A factor is split by ordering its levels by their mean outcome, which finds the
best of all two-way partitions (Breiman, Friedman, Olshen and Stone 1984).
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import hot
from ..support.scalar import float_bits
from .forest_split import Column, Scan, accumulate

LEFT, RIGHT, ABSENT = 0, 1, 2  # the child that a factor's level goes to


class RankedColumns(NamedTuple):
    """The training predictors, one row a variable."""

    ranks: Array  # for a factor, the positions of its levels
    levels: Array  # the distinct values of each variable, end to end
    offsets: Array  # where each variable's distinct values start
    sizes: Array  # the number of distinct values, or of a factor's declared levels
    is_factor: Array


class Sample(NamedTuple):
    """What one tree is grown on."""

    y: Array
    weights: Array  # case weights, or bootstrap counts
    mass: Array  # (1 or 2, rows): the weighted outcome, then the case weight, each above a count of rows
    shift: int  # the bits of that count
    rows: Array  # (2, rows + 1): a node's rows are in the line that the parity of its depth gives


@hot
def route(routes: Array, start: int, level: int) -> np.int64:
    """The child that a level goes to. A split's routes take two bits a level, from the byte `start` on."""
    return (np.int64(routes[np.uint64(start + (level >> 2))]) >> ((level & 3) << 1)) & 3


@hot
def set_route(routes: Array, start: int, level: int, child: int) -> None:
    routes[start + (level >> 2)] ^= (route(routes, start, level) ^ child) << ((level & 3) << 1)


@hot
def clear_routes(routes: Array, start: int, levels: int, child: int) -> int:
    """Send every level to one child, and return the first byte after these routes."""
    end = start + ((levels + 3) >> 2)
    for byte in range(start, end):
        routes[byte] = child * 0b01010101
    return end


@hot
def midpoint(table: RankedColumns, variable: int, below: int, above: int, strict: bool) -> float:
    """The largest value that goes left. The midpoint itself goes right if `strict`."""
    low, high = table.levels[table.offsets[variable] + below], table.levels[table.offsets[variable] + above]
    middle = 0.5 * (low + high)
    middle = np.nextafter(middle, low) if strict else middle
    return middle if low <= middle < high else low


@hot
def tally(table: RankedColumns, variable: int, rows: Array, mass: Array, totals: Array, scan: Scan) -> int:
    """Fill `scan` for some rows whose masses sum to `totals`, and return their number of distinct values."""
    count = 0
    for kind in range(len(mass)):
        column = Column(table.ranks[variable], table.sizes[variable], rows, mass[kind], False)
        count = accumulate(column, totals[kind], scan, scan.running[kind])
        scan.running[kind, np.uint64(count - 1)] = totals[kind]
    return count


@hot
def order_levels(scan: Scan, count: int, weighted: bool, shift: int) -> None:
    """Put a tallied factor's levels in order of their mean outcome; of equals, the earlier comes first."""
    outcome = scan.running[0]
    weight = scan.running[1]
    used = scan.used
    means = scan.means
    for k in range(count - 1, 0, -1):
        outcome[k] -= outcome[k - 1]
        weight[k] -= weight[k - 1]
    for k in range(count):
        means[k] = (outcome[k] >> shift) / (weight[k] >> shift if weighted else outcome[k] & ((1 << shift) - 1))
    gap = count
    while gap > 1:  # Shell's sort
        gap = gap // 3 if gap > 12 else 1
        for k in range(gap, count):
            mean = means[k]
            level = used[k]
            own_outcome = outcome[k]
            own_weight = weight[k]
            at = k
            while at >= gap and (means[at - gap] > mean or (means[at - gap] == mean and used[at - gap] > level)):
                means[at], used[at] = means[at - gap], used[at - gap]
                outcome[at], weight[at] = outcome[at - gap], weight[at - gap]
                at -= gap
            means[at] = mean
            used[at] = level
            outcome[at] = own_outcome
            weight[at] = own_weight
    for k in range(1, count):
        outcome[k] += outcome[k - 1]
        weight[k] += weight[k - 1]


@hot
def allowed_cuts(running: Array, count: int, shift: int, least: int) -> tuple[int, int]:
    """The range of positions that leave at least `least` rows on each side."""
    mask = (1 << shift) - 1
    first = 0
    end = count - 1
    most = (running[count - 1] & mask) - least
    while first < end and running[first] & mask < least:
        first += 1
    while first < end and running[end - 1] & mask > most:
        end -= 1
    return first, end


@hot
def best_position(scan: Scan, count: int, sample: Sample, min_leaf: int, salt: int) -> tuple[int, int]:
    """The bits of the best cut's gain times the node's weight (-1 if none is allowed), and its position.

    The position rides in the lowest bits, so that one vectorised maximum finds both. The first
    of equal cuts wins if `salt` is 0, and a random one if it is random.
    """
    shift = sample.shift
    outcome = scan.running[0]
    weight = scan.running[1]
    mask = (1 << shift) - 1
    first, end = allowed_cuts(outcome, count, shift, min_leaf)
    if first >= end:
        return -1, 0
    total = float(outcome[count - 1] >> shift)
    salt = salt & mask
    best = 0
    if len(sample.mass) == 1:
        size = float(outcome[count - 1] & mask)
        for k in range(first, end):
            mass = outcome[np.uint64(k)]
            left = float(np.int32(mass & mask))
            excess = float(mass >> shift) * size - total * left
            best = max(best, (float_bits(excess * excess / (left * (size - left))) | mask) - (k ^ salt))  # type: ignore[call-arg]
    else:
        size = float(weight[count - 1] >> shift)
        for k in range(first, end):
            left = float(weight[np.uint64(k)] >> shift)
            excess = float(outcome[np.uint64(k)] >> shift) * size - total * left
            best = max(best, (float_bits(excess * excess / (left * (size - left))) | mask) - (k ^ salt))  # type: ignore[call-arg]
    return best & ~mask, (mask - (best & mask)) ^ salt
