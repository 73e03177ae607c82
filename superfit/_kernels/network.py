"""A network with one layer of logistic units, trained by BFGS.

The parameters are, for each hidden unit, a bias and a weight a column; then the output's
bias and a weight a hidden unit.
"""

import numpy as np

from .._typing import Array
from .jit import helper, hot, kernel
from .linalg import add_multiple, assign, combine, dot, total
from .scalar import clamp, exp, logistic_terms

LINEAR, LOGISTIC_SQUARED, LOGISTIC_LOG = 0, 1, 2  # the output unit and its loss
_BLOCK = 512


@helper
def _forward(columns: Array, start: int, parameters: Array, hidden: Array, output: Array) -> None:
    """Fill the hidden activations and the output unit's input, for the block of rows at `start`."""
    p, size, m = len(columns), len(hidden), output.size
    last = size * (p + 1)
    for i in range(m):
        output[i] = parameters[last]
    for h in range(size):
        unit = hidden[h, :m]
        for i in range(m):
            unit[i] = parameters[h * (p + 1)]
        for j in range(p):
            add_multiple(unit, parameters[h * (p + 1) + 1 + j], columns[j, start:])
        for i in range(m):
            unit[i] = 1 / (1 + exp(-clamp(unit[i], 40.0)))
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
def _objective(
    columns: Array, y: Array, weights: Array, kind: int, decay: float, parameters: Array, gradient: Array,
    hidden: Array, scratch: Array,
) -> float:  # fmt: skip
    """Return the penalised loss and fill its gradient, a cache-sized block of rows at a time."""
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
            unit, outgoing = hidden[h, : slope.size], parameters[last + 1 + h]
            gradient[last + 1 + h] += dot(unit, slope)
            for i in range(slope.size):
                unit[i] = slope[i] * outgoing * unit[i] * (1 - unit[i])
            gradient[h * (p + 1)] += total(unit)
            for j in range(p):
                gradient[h * (p + 1) + 1 + j] += dot(unit, columns[j, start:])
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


@kernel
def train_network(
    columns: Array, y: Array, weights: Array, kind: int, size: int, decay: float, max_iter: int,
    first_step: float, parameters: Array,
) -> None:  # fmt: skip
    """Improve `parameters` in place by BFGS with a backtracking line search.

    It stops after `max_iter` steps, at a loss under 1e-4, or when a steepest-descent step
    gains under 1e-8 of the loss. `first_step` scales the starting inverse Hessian.
    """
    count = parameters.size
    hidden, scratch = np.empty((size, _BLOCK)), np.empty(_BLOCK)
    gradient, new_gradient = np.empty(count), np.empty(count)
    trial, move, inverse = np.empty(count), np.empty(count), np.empty((count, count))
    loss = _objective(columns, y, weights, kind, decay, parameters, gradient, hidden, scratch)
    fresh = True
    for _ in range(max_iter):
        if fresh:
            _reset(inverse, first_step)
        combine(inverse, gradient, move)
        descent, length, new_loss = dot(move, gradient), 1.0, np.inf
        while descent > 0 and length > 1e-14:
            assign(trial, parameters)
            add_multiple(trial, -length, move)
            new_loss = _objective(columns, y, weights, kind, decay, trial, new_gradient, hidden, scratch)
            if new_loss <= loss - 1e-4 * length * descent:
                break
            length *= 0.2
        stalled = not loss - new_loss > 1e-8 * (loss + 1e-8)
        curved = False
        if new_loss < loss:
            for k in range(count):
                move[k], gradient[k] = trial[k] - parameters[k], new_gradient[k] - gradient[k]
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
