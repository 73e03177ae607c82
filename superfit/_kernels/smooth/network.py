"""A network with one layer of logistic units, trained by BFGS.

The parameters are, for each hidden unit, a bias and a weight a column; then the output's
bias and a weight a hidden unit.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..linear.linalg import add_multiple, assign, combine, dot, total
from ..linear.tiles import stopped
from ..support.jit import helper, hot, kernel
from ..support.scalar import clamp, exp, logistic_terms

LINEAR, LOGISTIC_SQUARED, LOGISTIC_LOG = 0, 1, 2  # the output unit and its loss
_BLOCK, _SHORT_BLOCK = 512, 128


class Inputs(NamedTuple):
    """The columns, in blocks of rows, of shape (blocks, columns, rows). A small problem is one block of `reals`.

    A large one takes as long as reading it does, so columns of small whole numbers stay unscaled, in bytes.
    """

    reals: Array
    counts: Array
    places: Array  # each column's line, with the counts after the reals
    means: Array  # that remain to be taken off each column
    scales: Array


class Problem(NamedTuple):
    inputs: Inputs
    y: Array
    weights: Array
    kind: int
    size: int
    decay: float


@hot
def _fill(values: Array, value: float) -> None:
    for i in range(values.size):
        values[i] = value


@hot
def _activate(unit: Array) -> None:
    for i in range(unit.size):
        unit[i] = 1 / (1 + exp(-clamp(unit[i], 40.0)))


@helper
def _forward(columns: Array, start: int, parameters: Array, hidden: Array, output: Array) -> None:
    """Fill the hidden activations and the output unit's input, for the block of rows at `start`."""
    p = len(columns)
    size = len(hidden)
    m = output.size
    last = size * (p + 1)
    for i in range(m):
        output[i] = parameters[last]
    for h in range(size):
        unit = hidden[h, :m]
        for i in range(m):
            unit[i] = parameters[h * (p + 1)]
        for j in range(p):
            add_multiple(unit, parameters[h * (p + 1) + 1 + j], columns[j, start:])
        _activate(unit)
        add_multiple(output, parameters[last + 1 + h], unit)


@hot
def _loss_and_slope(output: Array, y: Array, weights: Array, kind: int) -> float:
    """Return the loss, and replace each output by the loss's derivative in it."""
    loss = 0.0
    if kind == LINEAR:
        for i in range(output.size):
            error = output[i] - y[i]
            loss += weights[i] * error * error
            output[i] = 2 * weights[i] * error
    elif kind == LOGISTIC_SQUARED:
        for i in range(output.size):
            mean, variance, _ = logistic_terms(output[i], y[i])
            loss += weights[i] * (mean - y[i]) ** 2
            output[i] = 2 * weights[i] * (mean - y[i]) * variance
    else:
        for i in range(output.size):
            mean, _, row_loss = logistic_terms(clamp(output[i], 1e300), y[i])
            loss += weights[i] * row_loss
            output[i] = weights[i] * (mean - y[i])
    return loss


@helper
def _objective(problem: Problem, parameters: Array, gradient: Array, hidden: Array, scratch: Array) -> float:
    """Return the penalised loss and fill its gradient, a cache-sized block of rows at a time."""
    inputs, y, weights, kind, _, decay = problem
    columns = inputs.reals[0]
    p, n = columns.shape
    last = len(hidden) * (p + 1)
    loss = decay * dot(parameters, parameters)
    for k in range(parameters.size):
        gradient[k] = 2 * decay * parameters[k]
    for start in range(0, n, _BLOCK):
        slope = scratch[: min(_BLOCK, n - start)]
        _forward(columns, start, parameters, hidden, slope)
        loss += _loss_and_slope(slope, y[start:], weights[start:], kind)
        gradient[last] += total(slope)
        for h in range(len(hidden)):
            unit = hidden[h, : slope.size]
            outgoing = parameters[last + 1 + h]
            gradient[last + 1 + h] += dot(unit, slope)
            for i in range(slope.size):
                unit[i] = slope[i] * outgoing * unit[i] * (1 - unit[i])
            gradient[h * (p + 1)] += total(unit)
            for j in range(p):
                gradient[h * (p + 1) + 1 + j] += dot(unit, columns[j, start:])
    return loss


def arrange(columns: Array, means: Array, scales: Array, is_large: bool) -> Inputs:
    """`means` and `scales` have shape (columns, 1)."""
    p = len(columns)
    if not is_large:
        return Inputs(
            ((columns - means) / scales)[None], np.empty((0, 0, 0), np.uint8), np.arange(p), np.zeros(p), np.ones(p)
        )
    is_count = np.array([c.min() >= 0 and c.max() < 256 and (c == c.astype(np.uint8)).all() for c in columns])
    reals = _in_blocks((columns[~is_count] - means[~is_count]) / scales[~is_count], np.float64)
    places = np.where(is_count, reals.shape[1] + np.cumsum(is_count), np.cumsum(~is_count)) - 1
    remaining = np.where(is_count, means[:, 0], 0.0), np.where(is_count, scales[:, 0], 1.0)
    return Inputs(reals, _in_blocks(columns[is_count], np.uint8), places, *remaining)


def _in_blocks(columns: Array, kind: type[np.number]) -> Array:
    """Padded with zeros to whole blocks, and to fours of columns."""
    p, n = columns.shape
    padded = np.zeros((p + -p % 4, -(-n // _SHORT_BLOCK), _SHORT_BLOCK), kind)
    padded.reshape(len(padded), padded.shape[1] * _SHORT_BLOCK)[:p, :n] = columns
    return np.ascontiguousarray(padded.transpose(1, 0, 2))


@hot
def _four(block: Array, j: int, i: int) -> tuple[float, float, float, float]:
    return float(block[j, i]), float(block[j + 1, i]), float(block[j + 2, i]), float(block[j + 3, i])


@hot
def _feed_two_units(block: Array, first: int, incoming: Array, hidden: Array, h: int) -> None:
    one = hidden[h]
    two = hidden[h + 1]
    a = incoming[h, first:]
    b = incoming[h + 1, first:]
    for j in range(0, len(block), 4):
        a0 = a[j]
        a1 = a[j + 1]
        a2 = a[j + 2]
        a3 = a[j + 3]
        b0 = b[j]
        b1 = b[j + 1]
        b2 = b[j + 2]
        b3 = b[j + 3]
        for i in range(_SHORT_BLOCK):
            x0, x1, x2, x3 = _four(block, j, i)
            one[i] += a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3
            two[i] += b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3


@hot
def _add_two_gradients(block: Array, first: int, slopes: Array, sums: Array, h: int) -> None:
    one, two = slopes[h], slopes[h + 1]
    for j in range(0, len(block), 4):
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
        for i in range(_SHORT_BLOCK):
            x0, x1, x2, x3 = _four(block, j, i)
            a0 = a0 + one[i] * x0
            a1 = a1 + one[i] * x1
            a2 = a2 + one[i] * x2
            a3 = a3 + one[i] * x3
            b0 = b0 + two[i] * x0
            b1 = b1 + two[i] * x1
            b2 = b2 + two[i] * x2
            b3 = b3 + two[i] * x3
        for k, (a, b) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
            sums[h, first + j + k] += a
            sums[h + 1, first + j + k] += b


@helper
def _large_objective(problem: Problem, parameters: Array, gradient: Array, stop: Array) -> float:
    """As `_objective`, with each column read once for two hidden units."""
    (reals, counts, places, means, scales), y, weights, kind, size, decay = problem
    p = places.size
    even = size + size % 2
    first = reals.shape[1]
    last = size * (p + 1)
    loss = decay * dot(parameters, parameters)
    incoming = np.zeros((even, first + counts.shape[1]))
    biases = np.empty(size)
    sums, totals = np.zeros(incoming.shape), np.zeros(size)
    hidden = np.zeros((even, _SHORT_BLOCK))
    scratch = np.empty(_SHORT_BLOCK)
    for k in range(parameters.size):
        gradient[k] = 2 * decay * parameters[k]
    for h in range(size):
        biases[h] = parameters[h * (p + 1)]
        for j in range(p):
            incoming[h, places[j]] = parameters[h * (p + 1) + 1 + j] / scales[j]
            biases[h] -= incoming[h, places[j]] * means[j]
    for b in range(len(reals)):
        if stopped(stop):
            return 0.0
        start = b * _SHORT_BLOCK
        slope = scratch[: min(_SHORT_BLOCK, y.size - start)]
        _fill(slope, parameters[last])
        for h in range(size):
            _fill(hidden[h], biases[h])
        for h in range(0, size, 2):
            _feed_two_units(reals[b], 0, incoming, hidden, h)
            _feed_two_units(counts[b], first, incoming, hidden, h)
        for h in range(size):
            _activate(hidden[h])
            add_multiple(slope, parameters[last + 1 + h], hidden[h])
        loss += _loss_and_slope(slope, y[start:], weights[start:], kind)
        gradient[last] += total(slope)
        for h in range(size):
            unit = hidden[h, : slope.size]
            outgoing = parameters[last + 1 + h]
            gradient[last + 1 + h] += dot(unit, slope)
            for i in range(slope.size):
                unit[i] = slope[i] * outgoing * unit[i] * (1 - unit[i])
            totals[h] += total(unit)
        for h in range(0, size, 2):  # rows past the end are zero in the blocks
            _add_two_gradients(reals[b], 0, hidden, sums, h)
            _add_two_gradients(counts[b], first, hidden, sums, h)
    for h in range(size):
        gradient[h * (p + 1)] += totals[h]
        for j in range(p):
            gradient[h * (p + 1) + 1 + j] += (sums[h, places[j]] - means[j] * totals[h]) / scales[j]
    return loss


@helper
def _reset(inverse: Array, scale: float) -> None:
    for j in range(len(inverse)):
        for k in range(len(inverse)):
            inverse[j, k] = scale if j == k else 0.0


@helper
def _update_inverse_hessian(inverse: Array, move: Array, change: Array) -> bool:
    """The BFGS update; False if the curvature along the move is not positive."""
    curvature = dot(move, change)
    if not curvature > 0:
        return False
    product = np.empty(move.size)
    combine(inverse, change, product)
    stretch = 1 + dot(product, change) / curvature
    for j in range(move.size):
        add_multiple(inverse[j], (stretch * move[j] - product[j]) / curvature, move)
        add_multiple(inverse[j], -move[j] / curvature, product)
    return True


@helper
def _evaluate(problem: Problem, parameters: Array, gradient: Array, scratch: Array, stop: Array | None) -> float:
    if stop is None:
        return _objective(problem, parameters, gradient, scratch[1:], scratch[0])
    return _large_objective(problem, parameters, gradient, stop)


@kernel
def train_network(problem: Problem, parameters: Array, max_iter: int, first_step: float, stop: Array | None) -> None:
    """Improve `parameters` in place by BFGS with a backtracking line search.

    It stops after `max_iter` steps, at a loss under 1e-4, or when a steepest-descent step
    gains under 1e-8 of the loss. `first_step` scales the starting inverse Hessian.
    """
    count = parameters.size
    scratch = np.empty((problem.size + 1, _BLOCK))
    gradient, new_gradient = np.empty(count), np.empty(count)
    trial = np.empty(count)
    move = np.empty(count)
    inverse = np.empty((count, count))
    loss = _evaluate(problem, parameters, gradient, scratch, stop)
    fresh = True
    for _ in range(max_iter):
        if fresh:
            _reset(inverse, first_step)
        combine(inverse, gradient, move)
        descent = dot(move, gradient)
        length = 1.0
        new_loss = np.inf
        while descent > 0 and length > 1e-14:
            assign(trial, parameters)
            add_multiple(trial, -length, move)
            new_loss = _evaluate(problem, trial, new_gradient, scratch, stop)
            if new_loss <= loss - 1e-4 * length * descent:
                break
            length *= 0.2
        stalled = not loss - new_loss > 1e-8 * (loss + 1e-8)
        curved = False
        if new_loss < loss:
            for k in range(count):
                move[k] = trial[k] - parameters[k]
                gradient[k] = new_gradient[k] - gradient[k]
            curved = _update_inverse_hessian(inverse, move, gradient)
            assign(parameters, trial)
            assign(gradient, new_gradient)
            loss = new_loss
        if loss < 1e-4 or (stalled and fresh):
            break
        fresh = stalled or not curved


@kernel
def network_output(columns: Array, size: int, parameters: Array) -> Array:
    """The output unit's input for each row."""
    output = np.empty(columns.shape[1])
    hidden = np.empty((size, _BLOCK))
    for start in range(0, output.size, _BLOCK):
        _forward(columns, start, parameters, hidden, output[start : start + _BLOCK])
    return output
