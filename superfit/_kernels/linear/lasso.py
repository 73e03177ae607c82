"""Elastic-net paths by cyclic coordinate descent (Friedman, Hastie and Tibshirani 2010).

Descent stops short of the optimum, by 1e-3 or more on collinear columns. To give glmnet's answers there too, the
columns are visited in its order: a pass over the candidates, then passes over those that ever entered, in order of
entry. Candidates come from the strong rule (Tibshirani et al. 2012).

Columns are centred, weights sum to 1, and a Gaussian outcome is standardised. A path starts at the empty model.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import helper, hot, kernel
from ..support.scalar import logistic_terms
from .linalg import add_multiple, assign, dot, total, weighted_gram

MAX_PASSES = 100_000  # over a whole path, which ends at the last penalty that was solved


class Grid(NamedTuple):
    penalties: Array
    alpha: float
    tolerance: float


class Penalty(NamedTuple):
    absolute: float
    squared: float
    tolerance: float  # on the largest fall in the loss from one coordinate's move


class _Descent(NamedTuple):
    """A weighted least-squares problem, and where its descent stands."""

    columns: Array
    weights: Array
    residuals: Array  # times the weights
    curvatures: Array
    slopes: Array
    entered: Array  # columns that were ever in the model, in order of entry
    has_entered: Array
    counts: Array  # see below
    intercept: Array  # its value and its curvature, which is 0 if it is fixed


_ENTERED, _PASSES, _IN_GRAM, _PAID = range(4)


@hot
def _step(slope: float, gradient: float, curvature: float, penalty: Penalty) -> float:
    """The slope that minimises the penalised loss along one coordinate."""
    target = gradient + curvature * slope
    excess = abs(target) - penalty.absolute
    return np.copysign(excess, target) / (curvature + penalty.squared) if excess > 0 else 0.0


@hot
def _path_ends(explained: Array, index: int, binomial: bool) -> bool:
    gain = explained[index] - explained[index - 1]
    return index >= 4 and (explained[index] > 0.999 or gain < 1e-5 * (1.0 if binomial else explained[index]))


@hot
def _gram_pass(gram: Array, gradient: Array, slopes: Array, order: Array, penalty: Penalty) -> float:
    largest = 0.0
    for j in order:
        slope = _step(slopes[j], gradient[j], gram[j, j], penalty)
        if slope != slopes[j]:
            change = slope - slopes[j]
            slopes[j] = slope
            largest = max(largest, gram[j, j] * change * change)
            add_multiple(gradient, -change, gram[j])
    return largest


@kernel
def centre(columns: Array, rows: Array, weights: Array, scale: bool) -> tuple[Array, Array, Array]:
    """Some rows of the columns, centred and perhaps scaled; the means; the scales. A constant becomes exactly 0."""
    centred = np.empty((len(columns), rows.size))
    means = np.empty(len(columns))
    scales = np.ones(len(columns))
    for j in range(len(columns)):
        column = centred[j]
        first = columns[j, rows[0]]
        for i in range(rows.size):
            column[i] = columns[j, rows[i]] - first
        shift = dot(column, weights)
        variance = 0.0
        for i in range(rows.size):
            column[i] -= shift
            variance += weights[i] * column[i] * column[i]
        means[j] = first + shift
        if scale and variance > 0:
            scales[j] = np.sqrt(variance)
            inverse = 1 / scales[j]
            for i in range(rows.size):
                column[i] *= inverse
    return centred, means, scales


@kernel
def gram_path(columns: Array, weights: Array, gradient: Array, grid: Grid, stop: Array) -> Array:
    """A Gaussian path from X'WX and `gradient`, X'Wy: for each penalty solved, the intercept and the slopes."""
    penalties, alpha, tolerance = grid
    p = len(columns)
    gram = weighted_gram(columns, weights)
    products = gradient.copy()
    for j in range(p):
        for k in range(j):
            gram[k, j] = gram[j, k]
    path = np.zeros((penalties.size, p + 1))
    explained = np.zeros(penalties.size)
    slopes = np.zeros(p)
    everyone = np.arange(p)
    entered = np.empty(p, np.int64)
    has_entered = np.zeros(p, np.bool_)
    count = passes = 0
    for index in range(1, penalties.size):
        penalty = Penalty(alpha * penalties[index], (1 - alpha) * penalties[index], tolerance)
        while True:
            while count and passes <= MAX_PASSES:
                passes += 1
                if _gram_pass(gram, gradient, slopes, entered[:count], penalty) < tolerance:
                    break
            passes += 1
            if passes > MAX_PASSES or stop[0]:
                return path[:index]
            largest = _gram_pass(gram, gradient, slopes, everyone, penalty)
            for j in range(p):
                if slopes[j] != 0 and not has_entered[j]:
                    entered[count] = j
                    has_entered[j] = True
                    count += 1
            if largest < tolerance:
                break
        assign(path[index, 1:], slopes)
        explained[index] = dot(slopes, products) + dot(slopes, gradient)
        if _path_ends(explained, index, False):
            return path[: index + 1]
    return path


@hot
def _move_residuals(state: _Descent, change: float, column: Array) -> None:
    residuals, weights = state.residuals, state.weights
    for i in range(residuals.size):
        residuals[i] -= change * weights[i] * column[i]


@hot
def _move_intercept(state: _Descent, change: float) -> None:
    state.intercept[0] += change
    add_multiple(state.residuals, -change, state.weights)


@hot
def _residual_pass(state: _Descent, order: Array, penalty: Penalty) -> float:
    largest = 0.0
    state.counts[_PASSES] += 1
    for j in order:
        slope = _step(state.slopes[j], dot(state.columns[j], state.residuals), state.curvatures[j], penalty)
        if slope != state.slopes[j]:
            change = slope - state.slopes[j]
            state.slopes[j] = slope
            largest = max(largest, state.curvatures[j] * change * change)
            _move_residuals(state, change, state.columns[j])
            if not state.has_entered[j]:
                state.entered[state.counts[_ENTERED]] = j
                state.has_entered[j] = True
                state.counts[_ENTERED] += 1
    if state.intercept[1] > 0:
        change = total(state.residuals) / state.intercept[1]
        largest = max(largest, state.intercept[1] * change * change)
        _move_intercept(state, change)
    return largest


@helper
def _extend_gram(state: _Descent, gram: Array) -> None:
    """Complete X'WX for the intercept, then the columns that have entered."""
    columns = state.columns
    entered = state.entered
    scaled = np.empty(state.weights.size)
    for a in range(state.counts[_IN_GRAM], state.counts[_ENTERED]):
        column = columns[entered[a]]
        for i in range(scaled.size):
            scaled[i] = state.weights[i] * column[i]
        gram[0, a + 1] = gram[a + 1, 0] = total(scaled)
        for first in range(0, a + 1, 4):
            b0 = first
            b1 = min(first + 1, a)
            b2 = min(first + 2, a)
            b3 = min(first + 3, a)
            x0, x1, x2, x3 = columns[entered[b0]], columns[entered[b1]], columns[entered[b2]], columns[entered[b3]]
            s0 = s1 = s2 = s3 = 0.0
            for i in range(scaled.size):
                s0 += scaled[i] * x0[i]
                s1 += scaled[i] * x1[i]
                s2 += scaled[i] * x2[i]
                s3 += scaled[i] * x3[i]
            for b, value in ((b0, s0), (b1, s1), (b2, s2), (b3, s3)):
                gram[a + 1, b + 1] = gram[b + 1, a + 1] = value
    gram[0, 0] = state.intercept[1]
    state.counts[_IN_GRAM] = state.counts[_ENTERED]


@helper
def _settle_by_gram(state: _Descent, gram: Array, penalty: Penalty) -> None:
    """The same moves as repeated `_residual_pass`, at a cost that does not depend on the number of rows."""
    _extend_gram(state, gram)
    count = state.counts[_ENTERED]
    slopes = np.zeros(count + 1)
    gradient = np.empty(count + 1)
    order = np.arange(1, count + 1)
    gradient[0] = total(state.residuals)
    for a in range(count):
        j = state.entered[a]
        slopes[a + 1] = state.slopes[j]
        gradient[a + 1] = dot(state.columns[j], state.residuals)
    largest = np.inf
    while largest >= penalty.tolerance and state.counts[_PASSES] <= MAX_PASSES:
        state.counts[_PASSES] += 1
        largest = _gram_pass(gram, gradient, slopes, order, penalty)
        if gram[0, 0] > 0:
            change = gradient[0] / gram[0, 0]
            slopes[0] += change
            largest = max(largest, gram[0, 0] * change * change)
            add_multiple(gradient, -change, gram[0])
    _move_intercept(state, slopes[0])
    for a in range(count):
        j = state.entered[a]
        if slopes[a + 1] != state.slopes[j]:
            _move_residuals(state, slopes[a + 1] - state.slopes[j], state.columns[j])
            state.slopes[j] = slopes[a + 1]


@helper
def _settle(state: _Descent, gram: Array, penalty: Penalty) -> None:
    """Descend among the columns that have entered. X'WX is built once passes have cost as much as it would."""
    counts = state.counts
    count = counts[_ENTERED]
    passes = 0
    while counts[_PASSES] <= MAX_PASSES:
        if passes >= 2 and count < len(gram) and 8 * counts[_PAID] >= count - counts[_IN_GRAM]:
            _settle_by_gram(state, gram, penalty)
            return
        passes += 1
        counts[_PAID] += 1
        if _residual_pass(state, state.entered[:count], penalty) < penalty.tolerance:
            return


@helper
def _reweight(state: _Descent, y: Array, weights: Array) -> float:
    """Take the quadratic approximation to the logistic loss at the present slopes. Return that loss."""
    residuals = state.residuals
    working = state.weights
    loss = 0.0
    for i in range(y.size):
        residuals[i] = state.intercept[0]
    for j in state.entered[: state.counts[_ENTERED]]:
        if state.slopes[j] != 0:
            add_multiple(residuals, state.slopes[j], state.columns[j])
    for i in range(y.size):
        mean, variance, row_loss = logistic_terms(residuals[i], y[i])
        residuals[i] = weights[i] * (y[i] - mean)
        working[i] = weights[i] * variance
        loss += weights[i] * row_loss
    state.intercept[1] = total(working)
    state.counts[_IN_GRAM] = 0
    state.counts[_PAID] = 0
    return loss


@hot
def _curvature(column: Array, weights: Array) -> float:
    result = 0.0
    for i in range(column.size):
        result += weights[i] * column[i] * column[i]
    return result


@hot
def _admit(gradient: Array, least: float, is_candidate: Array, candidates: Array) -> int:
    """Make candidates of the columns whose gradient passes `least`. List them all in order, and count them."""
    count = 0
    for j in range(gradient.size):
        is_candidate[j] |= abs(gradient[j]) > max(least, 0.0)
        if is_candidate[j]:
            candidates[count] = j
            count += 1
    return count


@hot
def _has_moved(state: _Descent, before: Array, tolerance: float) -> bool:
    for j in state.entered[: state.counts[_ENTERED]]:
        if state.curvatures[j] * (state.slopes[j] - before[j + 1]) ** 2 >= tolerance:
            return True
    return state.intercept[1] * (state.intercept[0] - before[0]) ** 2 >= tolerance


@kernel
def residual_path(columns: Array, y: Array, weights: Array, least_loss: float, grid: Grid, stop: Array) -> Array:
    """As `gram_path`, from residuals. It is logistic if `least_loss`, the saturated model's, is not NaN."""
    penalties, alpha, tolerance = grid
    p, n = columns.shape
    binomial = not np.isnan(least_loss)
    entered = np.empty(p, np.int64)
    has_entered = np.zeros(p, np.bool_)
    counts = np.zeros(4, np.int64)
    state = _Descent(
        columns, weights.copy(), weights * y, np.empty(p), np.zeros(p), entered, has_entered, counts, np.zeros(2)
    )
    path = np.zeros((penalties.size, p + 1))
    explained = np.zeros(penalties.size)
    gradient = np.empty(p)
    candidates = np.empty(p, np.int64)
    is_candidate = np.zeros(p, np.bool_)
    size = min(p, 2 * n, 3000) + 1  # beyond this, X'WX saves little and takes much memory
    gram = np.empty((size, size))
    null_loss = 1.0
    loss = 1.0
    if binomial:
        path[0, 0] = state.intercept[0] = np.log(dot(weights, y) / dot(weights, 1 - y))
        null_loss = _reweight(state, y, weights)
        tolerance *= null_loss - least_loss
    for j in range(p):
        gradient[j] = dot(columns[j], state.residuals)
        state.curvatures[j] = _curvature(columns[j], state.weights)

    for index in range(1, penalties.size):
        penalty = Penalty(alpha * penalties[index], (1 - alpha) * penalties[index], tolerance)
        count = _admit(gradient, alpha * (2 * penalties[index] - penalties[index - 1]), is_candidate, candidates)
        coef = path[index]
        settle_first = not binomial and counts[_ENTERED] > 0
        assign(coef, path[index - 1])
        while True:
            if binomial:
                for j in candidates[:count]:
                    state.curvatures[j] = _curvature(columns[j], state.weights)
            while counts[_PASSES] <= MAX_PASSES:
                if not settle_first and _residual_pass(state, candidates[:count], penalty) < tolerance:
                    break
                _settle(state, gram, penalty)
                settle_first = False
            if counts[_PASSES] > MAX_PASSES or stop[0]:
                return path[:index]
            moved = binomial and _has_moved(state, coef, tolerance)
            coef[0] = state.intercept[0]
            assign(coef[1:], state.slopes)
            if binomial:
                loss = _reweight(state, y, weights)
                if not state.intercept[1] > 1e-9:  # every fitted probability is 0 or 1
                    return path[:index]
            if not moved:
                for j in range(p):
                    if not is_candidate[j]:
                        gradient[j] = dot(columns[j], state.residuals)
                before = count
                count = _admit(gradient, penalty.absolute, is_candidate, candidates)
                if count == before:
                    break
        if binomial:
            explained[index] = (null_loss - loss) / (null_loss - least_loss)
        else:
            explained[index] = 1 - dot(state.residuals, state.residuals / weights)
        if _path_ends(explained, index, binomial):
            return path[: index + 1]
    return path
