"""Gaussian and logistic regression by iteratively reweighted least squares."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import helper, kernel
from ..support.scalar import logistic_terms
from .linalg import add_multiple, assign, cholesky, combine, cross, dot, is_zero, normal_equations, solve, total
from .tiles import stopped

PIVOT_TOLERANCE = 1e-14
WELL_CONDITIONED = 1e-7
_ALIASED = 1e-22  # R's glm drops a column when under 1e-11 of its length is left
ROUNDING = 1e-20


class Rule(NamedTuple):
    """Where IRLS starts and stops. The defaults are R's."""

    max_iter: int = 25
    tolerance: float = 1e-8
    from_zero: bool = False


@helper
def starting_predictor(y: Array, weights: Array, binomial: bool) -> Array:
    """R's starting values, which decide where a separated fit stops."""
    eta = np.empty(y.size)
    last_odds = 1.0
    last_log = 0.0
    for i in range(y.size):
        if binomial:
            odds = (weights[i] * y[i] + 0.5) / (weights[i] * (1 - y[i]) + 0.5)
            if odds != last_odds:
                last_odds = odds
                last_log = np.log(odds)
            eta[i] = last_log
        else:
            eta[i] = y[i]
    return eta


@helper
def reweight(eta: Array, y: Array, weights: Array, binomial: bool, working: Array, score: Array) -> float:
    """Fill the working weights and w (y - mean); return the deviance, up to `saturated_deviance`."""
    deviance = 0.0
    if binomial:
        for i in range(y.size):
            mean, variance, loss = logistic_terms(eta[i], y[i])
            working[i] = weights[i] * (variance if variance > 2.2e-16 else 2.2e-16)
            score[i] = weights[i] * (y[i] - mean)
            deviance += 2 * weights[i] * loss
    else:
        for i in range(y.size):
            working[i] = weights[i]
            score[i] = weights[i] * (y[i] - eta[i])
            deviance += score[i] * (y[i] - eta[i])
    return deviance


@helper
def saturated_deviance(y: Array, weights: Array, binomial: bool) -> float:
    """What `reweight` returns for a perfect fit: above 0 for fractional outcomes."""
    deviance = 0.0
    if binomial:
        for i in range(y.size):
            if 0 < y[i] < 1:
                deviance -= 2 * weights[i] * (y[i] * np.log(y[i]) + (1 - y[i]) * np.log1p(-y[i]))
    return deviance


@helper
def has_converged(deviance: float, previous: float, weights: Array, tolerance: float) -> bool:
    """R's rule, with its constant 0.1 shrunk for tiny weights so that they do not stop a fit early."""
    floor = 0.1 * min(1.0, total(weights) / weights.size)
    return abs(deviance - previous) < tolerance * (abs(deviance) + floor)


@helper
def centred_with_intercept(columns: Array) -> tuple[Array, Array]:
    """A column of ones, then the columns less their means; and those means."""
    p, n = columns.shape
    centred = np.empty((p + 1, n))
    means = np.zeros(p + 1)
    for i in range(n):
        centred[0, i] = 1.0
    for j in range(p):
        # Going through the first value makes a constant column exactly zero.
        first = columns[j, 0]
        shift = 0.0
        for i in range(n):
            shift += columns[j, i] - first
        means[j + 1] = first + shift / n
        for i in range(n):
            centred[j + 1, i] = columns[j, i] - means[j + 1]
    return centred, means


@helper
def _orthogonalise(basis: Array, means: Array, transform: Array, stop: Array | None) -> None:
    """Gram-Schmidt, twice over, in place. Aliased columns become zero; `transform` tracks the steps."""
    p, n = basis.shape
    lengths = np.zeros(p)
    for j in range(p):
        if stopped(stop):
            return
        centred_length = dot(basis[j], basis[j])
        for _ in range(2 if centred_length > 0 else 0):
            for k in range(j):
                if lengths[k] > 0:
                    projection = dot(basis[j], basis[k]) / lengths[k]
                    add_multiple(basis[j], -projection, basis[k])
                    add_multiple(transform[j], -projection, transform[k])
        lengths[j] = dot(basis[j], basis[j])
        if lengths[j] <= _ALIASED * n * means[j] ** 2 + ROUNDING * centred_length:
            lengths[j] = 0.0
            for i in range(n):
                basis[j, i] = 0.0


@helper
def mixing_weight(j: int) -> float:
    """From 1 to 2 and never in a simple ratio, so that in a mixture of columns their errors cannot cancel."""
    return 1 + (j * j * 0.6180339887498949) % 1


@helper
def _clear_aliased(basis: Array, factor: Array, weights: Array, stop: Array | None) -> bool:
    """Zero the columns that `factor` drops, if they lie in the span of the others, as one mixture of them does.

    It spares a large problem `_orthogonalise`, which only nearly aliased columns need.
    """
    if stop is None:
        return False
    coef = np.zeros(len(basis))
    residual = np.empty(weights.size)
    for j in range(len(basis)):
        if factor[j, j] == 0 and not is_zero(basis[j]):
            coef[j] = mixing_weight(j) / np.sqrt(dot(basis[j], basis[j]))
    for _ in range(3):
        combine(basis, coef, residual)
        if dot(residual, residual) <= ROUNDING:
            for j in range(len(basis)):
                for i in range(weights.size if factor[j, j] == 0 else 0):
                    basis[j, i] = 0.0
            return True
        for i in range(weights.size):
            residual[i] *= weights[i]
        step = cross(basis, residual)
        solve(factor, step)
        add_multiple(coef, -1.0, step)
    return False


@kernel
def fit_glm(
    columns: Array, y: Array, weights: Array, binomial: bool, rule: Rule, stop: Array | None
) -> tuple[Array, float, int, bool]:
    """Return the coefficients (intercept first), the deviance, the rank, and whether it converged.

    Newton steps on the normal equations of the centred columns. If those are close to
    singular, the columns are first orthogonalised, which finds aliased ones as R's QR does.
    A step that raises the deviance is halved. It starts from R's values, or `from_zero`, which
    does not depend on the scale of the weights.
    """
    max_iter, tolerance, from_zero = rule
    basis, means = centred_with_intercept(columns)
    p, n = basis.shape
    transform = np.zeros((p, p))
    for j in range(p):
        transform[j, j] = 1.0
    working, score = np.empty(n), np.empty(n)
    eta = np.zeros(n) if from_zero else starting_predictor(y, weights, binomial)
    floor = saturated_deviance(y, weights, binomial)
    deviance = reweight(eta, y, weights, binomial, working, score) - floor
    for i in range(n):
        score[i] += working[i] * eta[i]  # the first step starts from zero coefficients
    factor, step = normal_equations(basis, working, score, stop)
    varying = 0
    for j in range(p):
        varying += factor[j, j] > 0
    rank = cholesky(factor, WELL_CONDITIONED, stop)
    if rank < varying and not _clear_aliased(basis, factor, working, stop):
        _orthogonalise(basis, means, transform, stop)
        factor, step = normal_equations(basis, working, score, stop)
        rank = cholesky(factor, PIVOT_TOLERANCE, stop)

    coef = np.zeros(p)
    converged = False
    for iteration in range(max_iter):
        if binomial and iteration > 0:
            factor, step = normal_equations(basis, working, score, stop)
            cholesky(factor, PIVOT_TOLERANCE, stop)
        elif iteration > 0:
            step = cross(basis, score)
        solve(factor, step)
        previous = deviance
        length = 1.0
        add_multiple(coef, 1.0, step)
        for _ in range(40):
            combine(basis, coef, eta)
            deviance = reweight(eta, y, weights, binomial, working, score) - floor
            converged = has_converged(deviance, previous, weights, tolerance)
            if iteration == 0 or not binomial or converged or deviance < previous:
                break
            length /= 2
            add_multiple(coef, -length, step)
        if not binomial:
            converged = iteration > 0  # the second step only refines the rounding
        if converged or stopped(stop):
            break
    combine(transform, coef, step)
    assign(coef, step)
    coef[0] -= dot(coef, means)
    return coef, deviance, rank, converged
