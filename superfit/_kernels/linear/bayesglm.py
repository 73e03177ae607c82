"""Regression with weak Student-t priors (Gelman, Jakulin, Pittau and Su 2008)."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import helper, kernel
from .glm import (
    PIVOT_TOLERANCE,
    centred_with_intercept,
    has_converged,
    reweight,
    saturated_deviance,
    starting_predictor,
)
from .linalg import (
    add_multiple,
    assign,
    cholesky,
    combine,
    cross,
    dot,
    inverse_factor,
    normal_equations,
    solve,
    weighted_gram,
)
from .tiles import stopped


class Prior(NamedTuple):
    slope_scale: float
    intercept_scale: float
    df: float
    y_variance: float  # 1 for a binomial outcome


@helper
def _spread(centred: Array) -> float:
    """1 for a constant column, the range of a two-valued one, else two standard deviations."""
    first = second = centred[0]
    for value in centred:
        if value != first and value != second:
            if second != first:
                return 2 * np.sqrt(dot(centred, centred) / (centred.size - 1))
            second = value
    return abs(second - first) if second != first else 1.0


@helper
def _mean_leverage(inverse: Array, unweighted_gram: Array, n: int, stop: Array | None) -> float:
    """The mean over rows of x' V x."""
    trace = 0.0
    for j in range(len(inverse)):
        for k in range(0 if stopped(stop) else j + 1):
            start = 0 if stop is None else j  # the entries before j are zero
            trace += (1 if j == k else 2) * unweighted_gram[j, k] * dot(inverse[j, start:], inverse[k, start:])
    return trace / n


@kernel
def fit_bayesglm(
    columns: Array,
    y: Array,
    weights: Array,
    binomial: bool,
    prior: Prior,
    max_iter: int,
    stop: Array | None,
) -> tuple[Array, bool]:
    """Return the coefficients (intercept first), and whether the fit converged.

    Each step is a ridge step of IRLS with normal priors (the intercept's acts at the column
    means), then an EM update of each prior's variance from its coefficient's mean square.
    """
    slope_scale, intercept_scale, prior_df, y_variance = prior
    basis, means = centred_with_intercept(columns)
    p, n = basis.shape
    scales = np.empty(p)
    variances = np.empty(p)
    intercept_row = np.empty(p)
    for j in range(p):
        stated = (slope_scale if j else intercept_scale) * (1.0 if binomial else 2 * np.sqrt(y_variance))
        variances[j] = (stated / _spread(basis[j])) ** 2
        # For a Gaussian outcome, R's arm divides by the column's spread in the first step only.
        scales[j] = np.sqrt(variances[j]) if binomial else stated
    working = np.empty(n)
    score = np.empty(n)
    coef = np.zeros(p)
    for i in range(n):
        working[i] = 1.0
    unweighted_gram = gram = np.empty((0, 0))
    if not binomial:  # its weights never change
        unweighted_gram, gram = weighted_gram(basis, working, stop), weighted_gram(basis, weights, stop)
    eta = starting_predictor(y, weights, binomial)
    floor = saturated_deviance(y, weights, binomial)
    deviance = reweight(eta, y, weights, binomial, working, score) - floor
    dispersion = 1.0 if binomial else y_variance / 10000
    converged = False
    for iteration in range(max_iter):
        for i in range(n):
            score[i] += working[i] * eta[i]
        factor, coef = normal_equations(basis, working, score, stop) if binomial else (gram.copy(), cross(basis, score))
        for j in range(p):
            factor[j, j] += dispersion / variances[j]
        cholesky(factor, PIVOT_TOLERANCE, stop)
        solve(factor, coef)
        inverse = inverse_factor(factor, stop)
        combine(basis, coef, eta)
        coef[0] -= dot(coef, means)
        assign(intercept_row, inverse[0])
        for j in range(1, p):
            add_multiple(intercept_row, -means[j], inverse[j])
        for j in range(p):
            row = inverse[j] if j else intercept_row
            mean_square = coef[j] ** 2 + dot(row, row) * dispersion
            variances[j] = (mean_square + prior_df * scales[j] ** 2) / (1 + prior_df)
        previous = deviance
        previous_dispersion = dispersion
        deviance = reweight(eta, y, weights, binomial, working, score) - floor
        if not binomial:
            dispersion = deviance / n + _mean_leverage(inverse, unweighted_gram, n, stop) * dispersion
        converged = (
            iteration > 0
            and has_converged(deviance, previous, weights, 1e-8)
            and has_converged(dispersion, previous_dispersion, weights, 1e-8)
        )
        if converged or stopped(stop):
            break
    return coef, converged
