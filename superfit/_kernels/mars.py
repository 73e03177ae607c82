"""MARS (Friedman 1991, 1993): the forward and the pruning pass, choosing terms as earth does.

Each forward step fills a pair of *slots*, the second left empty if the step adds one term.
A term is its parent slot times a factor in one column: a hinge (+1 or -1), or the column
itself (LINEAR).
"""

import numpy as np

from .._typing import Array
from .jit import helper, kernel
from .linalg import add_multiple, assign, cholesky, dot, forward_substitute, inverse_factor
from .mars_search import best_knot, project_linear, spans

EMPTY, LINEAR = 0, 2
_TIE = 1 + 1e-10


@helper
def gcv(rss: float, terms: int, rows: int, penalty: float) -> float:
    """Generalised cross-validation, at `penalty` a knot."""
    cost = (terms + penalty * (terms - 1) / 2) / rows if penalty >= 0 else 0.0
    return rss / (rows * (1 - cost) ** 2) if cost < 1 else np.inf


@helper
def _extend_basis(orthonormal: Array, basis: Array, used: int, column: Array) -> int:
    """Add what is new in `column` to both layouts of the basis, and update the residual (entry 0)."""
    new = orthonormal[used]
    assign(new, column)
    length = dot(new, new)
    for _ in range(2):
        for k in range(1, used):
            add_multiple(new, -dot(new, orthonormal[k]), orthonormal[k])
    left = dot(new, new)
    if not left > 1e-20 * length:
        return used
    scale = 1 / np.sqrt(left)
    explained = dot(new, orthonormal[0]) * scale
    for i in range(new.size):
        new[i] *= scale
        orthonormal[0, i] -= explained * new[i]
        basis[i, 0], basis[i, used] = orthonormal[0, i], new[i]
    return used + 1


@helper
def _parent_order(gains: Array, searched_at: Array, queued: int, step: int) -> Array:
    """Fast MARS: rank parents by their last gain, add their age, and list the best first."""
    rank, order = np.zeros(queued, np.int64), np.empty(queued, np.int64)
    for a in range(queued):
        for b in range(queued):
            rank[a] += gains[b] > gains[a] or (gains[b] == gains[a] and b < a)
    for a in range(queued):
        place, aged = 0, rank[a] + step - searched_at[a]
        for b in range(queued):
            other = rank[b] + step - searched_at[b]
            place += other < aged or (other == aged and rank[b] < rank[a])
        order[place] = a
    return order


@helper
def _search_parent(
    x: Array, order: Array, centres: Array, has_knots: Array, basis: Array, used: int, values: Array,
    excluded: Array, interaction: bool, minspan: int, endspan: int, slot: int, limit: float,
) -> tuple[float, int, float, bool]:  # fmt: skip
    """The best gain under one parent, its column, its knot (NaN: linear), and whether it needs the linear part."""
    p, n = x.shape
    linear, sums = np.empty(used), np.empty((2, used))
    active = 0
    for i in range(n):
        active += values[i] > 0
    grid = spans(n, active, p, interaction, minspan, endspan)
    best, best_column, best_cut, best_is_new = 0.0, -1, np.nan, False
    for j in range(p):
        if excluded[j]:
            continue
        left = project_linear(basis, used, values, x[j], centres[j], linear)
        gain, cut = (linear[0] ** 2 / left if left > 0 else 0.0), np.nan
        if has_knots[j]:
            tolerance = 0.01 if slot + (left > 0) < 15 else 1e-5  # earth's two thresholds
            extra, cut = best_knot(
                basis, used, values, x[j], centres[j], order[j], linear, left, grid, tolerance, limit - gain, sums
            )
            gain += extra
        if gain > best * _TIE:
            best, best_column, best_cut, best_is_new = gain, j, cut, left > 0
    return best, best_column, best_cut, best_is_new


@kernel
def forward_pass(
    x: Array, order: Array, has_knots: Array, y: Array, roots: Array, max_terms: int, max_degree: int,
    penalty: float, threshold: float, minspan: int, endspan: int, fast_k: int,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """Return, a slot a row: (parent, column, direction), the knot, and the term's values times `roots`."""
    p, n = x.shape
    terms, knots, values = np.zeros((max_terms, 3), np.int64), np.zeros(max_terms), np.zeros((max_terms, n))
    contains, degrees = np.zeros((max_terms, p), np.int64), np.zeros(max_terms, np.int64)
    orthonormal, basis = np.empty((max_terms + 2, n)), np.empty((n, max_terms + 2))
    gains, searched_at, centres = np.empty(max_terms), np.zeros(max_terms, np.int64), np.empty(p)
    for j in range(p):
        centres[j] = x[j, order[j, n // 2]]
    for i in range(n):
        values[0, i], orthonormal[0, i] = roots[i], roots[i] * y[i]
    used = _extend_basis(orthonormal, basis, np.int64(1), values[0])
    terms[0, 2], gains[0] = LINEAR, np.inf
    null_rss = rss = last_gain = dot(orthonormal[0], orthonormal[0])
    slot = count = np.int64(1)
    while slot + 1 < max_terms and rss > max(threshold, 1e-14) * null_rss:
        limit = min(1.01 * rss, 10 * last_gain)
        best, parent, column, cut, is_new, searched = 0.0, 0, 0, np.nan, False, 0
        # As in earth, the queue holds as many slots as there are terms, empty slots included.
        for candidate in _parent_order(gains, searched_at, count, slot):
            if searched >= fast_k > 0:
                break
            searched += 1
            if terms[candidate, 2] == EMPTY or degrees[candidate] >= max_degree:
                continue
            found = _search_parent(
                x, order, centres, has_knots, basis, used, values[candidate], contains[candidate],
                candidate > 0, minspan, endspan, slot, limit,
            )  # fmt: skip
            gains[candidate], searched_at[candidate] = found[0], slot
            if found[0] > best * _TIE:
                parent = candidate
                best, column, cut, is_new = found
        added = 2 if is_new and not np.isnan(cut) else 1
        overfits = gcv(rss - best, count + added, n, penalty) > 11 * gcv(null_rss, np.int64(1), n, penalty)
        if best <= max(threshold, 1e-14) * null_rss or (threshold > 0 and overfits):
            break
        for k in range(added):
            direction = LINEAR if np.isnan(cut) else 1 - 2 * k
            terms[slot + k, 0], terms[slot + k, 1], terms[slot + k, 2] = parent, column, direction
            knots[slot + k], degrees[slot + k] = cut, degrees[parent] + 1
            for j in range(p):
                contains[slot + k, j] = contains[parent, j] | (j == column)
            for i in range(n):
                factor = x[column, i] if direction == LINEAR else max(direction * (x[column, i] - cut), 0.0)
                values[slot + k, i] = values[parent, i] * factor
            used = _extend_basis(orthonormal, basis, used, values[slot + k])
            gains[count + k], searched_at[count + k] = np.inf, slot + 2
        rss, last_gain = dot(orthonormal[0], orthonormal[0]), best
        slot, count = slot + 2, count + added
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
def prune(values: Array, y: Array, roots: Array, penalty: float) -> Array:
    """Return the indices of the terms with the least GCV. Term 0 is the intercept; `values` is overwritten.

    Backward elimination. As in earth, the leading terms of each set on the way are candidates too.
    """
    size, n = values.shape
    mass = dot(roots, roots)
    response = np.empty(n)
    for i in range(n):
        response[i] = roots[i] * y[i]
    add_multiple(response, -dot(response, roots) / mass, roots)
    gram, products = np.zeros((size, size)), np.zeros(size)
    members, chosen = np.empty(size, np.int64), np.zeros(size, np.int64)
    for a in range(size):
        if a:
            add_multiple(values[a], -dot(values[a], roots) / mass, roots)
        members[a], products[a] = a, dot(values[a], response)
        for b in range(a + 1):
            gram[a, b] = dot(values[a], values[b])
    null_rss, best, best_size = dot(response, response), np.inf, 1
    for count in range(size, 0, -1):
        factor = _factor_subset(gram, members[:count])
        effects = np.empty(count)
        for a in range(count):
            effects[a] = products[members[a]]
        forward_substitute(factor, effects)
        inverse = inverse_factor(factor)
        rss, weakest, least = null_rss, 0, np.inf
        for a in range(count):
            rss -= effects[a] ** 2
            score = gcv(max(rss, 1e-13 * null_rss), a + 1, n, penalty)
            if score * _TIE < best:
                best, best_size = score, a + 1
                for b in range(a + 1):
                    chosen[b] = members[b]
            loss = dot(inverse[a], effects) ** 2 / dot(inverse[a], inverse[a]) if factor[a, a] > 0 else -1.0
            if a and loss < least:
                weakest, least = a, loss
        for a in range(weakest, count - 1):
            members[a] = members[a + 1]
    return chosen[:best_size]
