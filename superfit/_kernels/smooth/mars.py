"""MARS (Friedman 1991, 1993): the forward and the pruning pass. docs/provenance.md states their rules.

Each forward step fills a pair of *slots*, the second left empty if the step adds one term.
A term is its parent slot times a factor in one column: a hinge (+1 or -1), or the column
itself (LINEAR).
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..linear.linalg import add_multiple, assign, cholesky, dot, forward_substitute, inverse_factor
from ..linear.tiles import stopped
from ..support.jit import helper, kernel
from .mars_search import TIE, Candidates, Columns, best_candidate, list_candidates, take_off_lines

EMPTY, LINEAR = 0, 2
_LEAP = 10  # a hinge that gains this many times what the last step did is taken for rounding error
_OVERFIT = 11  # the forward pass ends before its GCV is this many times the intercept's


class Limits(NamedTuple):
    max_terms: int
    max_degree: int
    penalty: float
    threshold: float
    minspan: int
    endspan: int
    fast_k: int


@helper
def gcv(rss: float, terms: int, rows: int, penalty: float) -> float:
    """Generalised cross-validation, at `penalty` a knot."""
    cost = (terms + penalty * (terms - 1) / 2) / rows if penalty >= 0 else 0.0
    return rss / (rows * (1 - cost) ** 2) if cost < 1 else np.inf


@helper
def _add_line(lines: Array, effects: Array, used: int, column: Array, residual: Array) -> int:
    """Add what is new in `column` to the orthonormal `lines` (from 1), and take its effect off the residual."""
    new = lines[used]
    assign(new, column)
    length = dot(new, new)
    for _ in range(2):
        for k in range(1, used):
            add_multiple(new, -dot(new, lines[k]), lines[k])
    left = dot(new, new)
    if not left > 1e-20 * length:
        return used
    scale = 1 / np.sqrt(left)
    effects[used] = effect = dot(new, residual) * scale
    for i in range(new.size):
        new[i] *= scale
        residual[i] -= effect * new[i]
    return used + 1


@helper
def _parent_order(gains: Array, searched_at: Array, queued: int, step: int) -> Array:
    """Fast MARS: rank parents by their last gain, add their age, and list the best first."""
    rank = np.zeros(queued, np.int64)
    order = np.empty(queued, np.int64)
    for a in range(queued):
        for b in range(queued):
            rank[a] += gains[b] > gains[a] or (gains[b] == gains[a] and b < a)
    for a in range(queued):
        place = 0
        aged = rank[a] + step - searched_at[a]
        for b in range(queued):
            other = rank[b] + step - searched_at[b]
            place += other < aged or (other == aged and rank[b] < rank[a])
        order[place] = a
    return order


@helper
def _prepare(x: Array, order: Array, has_knots: Array) -> Columns:
    p, n = x.shape
    ascending, centres = np.empty((p, n)), np.empty(p)
    for j in range(p):
        centres[j] = x[j, order[j, n // 2]]
        for i in range(n if has_knots[j] else 0):
            ascending[j, i] = x[j, order[j, i]]
    return Columns(x, order, ascending, centres, has_knots)


@kernel
def forward_pass(
    x: Array, order: Array, has_knots: Array, y: Array, roots: Array, limits: Limits, stop: Array | None
) -> tuple[Array, Array, Array]:
    """Return, a slot a row: (parent, column, direction), the knot, and the term's values times `roots`."""
    (p, n) = x.shape
    data = _prepare(x, order, has_knots)
    size = limits.max_terms
    penalty = limits.penalty
    terms = np.zeros((size, 3), np.int64)
    knots = np.zeros(size)
    values = np.empty((size, n))
    contains, degrees = np.zeros((size, p), np.int64), np.zeros(size, np.int64)
    lines = np.empty((size + 2, n))
    effects = np.zeros(size + 3)
    residual = np.empty(n)
    gains = np.empty(size)
    searched_at = np.zeros(size, np.int64)
    lines_seen = np.zeros(size, np.int64)
    candidates = [Candidates(np.empty((0, 0)), np.empty((0, 0)), np.empty(0, np.int64)) for _ in range(size)]
    for i in range(n):
        values[0, i] = roots[i]
        residual[i] = roots[i] * y[i]
    used = _add_line(lines, effects, np.int64(1), values[0], residual)
    assign(lines[0], residual)
    effects[1] = 0.0
    terms[0, 2] = LINEAR
    gains[0] = np.inf
    null_rss = rss = last_gain = dot(residual, residual)
    negligible = max(limits.threshold, 1e-14) * null_rss
    slot = count = np.int64(1)
    while slot + 1 < size and rss > negligible:
        limit = min(1.01 * rss, _LEAP * last_gain)
        best = 0.0
        parent = 0
        column = 0
        knot = np.nan
        is_new = False
        queue = _parent_order(gains, searched_at, count, slot)
        for each in queue[: limits.fast_k or count]:
            if terms[each, 2] == EMPTY or degrees[each] >= limits.max_degree or stopped(stop):
                continue
            if not lines_seen[each]:
                candidates[each] = list_candidates(data, values[each], contains[each], limits.minspan, limits.endspan)
            take_off_lines(data, candidates[each], values[each], lines[:used], effects, lines_seen[each], stop)
            found = best_candidate(data, candidates[each], slot, limit)
            gains[each] = found[0]
            searched_at[each] = slot
            lines_seen[each] = used
            if found[0] > best * TIE:
                parent = each
                best, column, knot, is_new = found
        added = 2 if is_new and not np.isnan(knot) else 1
        overfits = gcv(rss - best, count + added, n, penalty) > _OVERFIT * gcv(null_rss, np.int64(1), n, penalty)
        if best <= negligible or (limits.threshold > 0 and overfits):
            break
        for k in range(added):
            direction = LINEAR if np.isnan(knot) else 1 - 2 * k
            terms[slot + k, 0] = parent
            terms[slot + k, 1] = column
            terms[slot + k, 2] = direction
            knots[slot + k] = knot
            degrees[slot + k] = degrees[parent] + 1
            for j in range(p):
                contains[slot + k, j] = contains[parent, j] | (j == column)
            for i in range(n):
                factor = x[column, i] if direction == LINEAR else max(direction * (x[column, i] - knot), 0.0)
                values[slot + k, i] = values[parent, i] * factor
            used = _add_line(lines, effects, used, values[slot + k], residual)
            gains[count + k] = np.inf
            searched_at[count + k] = slot + 2
        rss = dot(residual, residual)
        last_gain = best
        slot = slot + 2
        count = count + added
    return terms, knots, values


@helper
def _factor_subset(gram: Array, members: Array) -> Array:
    factor = np.zeros((members.size, members.size))
    for a in range(members.size):
        for b in range(a + 1):
            factor[a, b] = gram[members[a], members[b]]
    cholesky(factor, 1e-12)
    return factor


@kernel
def prune(values: Array, y: Array, roots: Array, penalty: float, stop: Array | None) -> Array:
    """Return the indices of the terms with the least GCV. Term 0 is the intercept; `values` is overwritten.

    Backward elimination. The leading terms of each set on the way are candidates too.
    """
    size, n = values.shape
    mass = dot(roots, roots)
    response = np.empty(n)
    for i in range(n):
        response[i] = roots[i] * y[i]
    add_multiple(response, -dot(response, roots) / mass, roots)
    gram, products = np.zeros((size, size)), np.zeros(size)
    members = np.empty(size, np.int64)
    chosen = np.zeros(size, np.int64)
    for a in range(size):
        if a:
            add_multiple(values[a], -dot(values[a], roots) / mass, roots)
        members[a] = a
        products[a] = dot(values[a], response)
        for b in range(0 if stopped(stop) else a + 1):
            gram[a, b] = dot(values[a], values[b])
    null_rss = dot(response, response)
    best = np.inf
    best_size = 1
    for count in range(size, 0, -1):
        if stopped(stop):
            break
        factor = _factor_subset(gram, members[:count])
        effects = np.empty(count)
        for a in range(count):
            effects[a] = products[members[a]]
        forward_substitute(factor, effects)
        inverse = inverse_factor(factor)
        rss = null_rss
        weakest = 0
        least = np.inf
        for a in range(count):
            rss -= effects[a] ** 2
            score = gcv(max(rss, 1e-13 * null_rss), a + 1, n, penalty)
            if score * TIE < best:
                best = score
                best_size = a + 1
                for b in range(a + 1):
                    chosen[b] = members[b]
            loss = dot(inverse[a], effects) ** 2 / dot(inverse[a], inverse[a]) if factor[a, a] > 0 else -1.0
            if a and loss < least:
                weakest = a
                least = loss
        for a in range(weakest, count - 1):
            members[a] = members[a + 1]
    return chosen[:best_size]
