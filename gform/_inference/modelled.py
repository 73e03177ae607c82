"""The modelled covariance of the estimates, after Tran, Petersen, Schwab and van der Laan (J. Causal Inference 2023).

The terms of phi are uncorrelated, so each adds E[W^2 s] to the variance, where s is the variance of T - Q. The mean
of (W (T - Q))^2 falls short of that when the few people with large weights happen to have no event. Here s is
estimated from everyone, whatever their weight.
"""

from collections import defaultdict

import numpy as np
from scipy.special import gammaincinv

from superfit.engine import Array

from .._estimation.terms import StepTerms, Terms

_TAIL = 0.025


def _shares(terms: StepTerms, position: int, sampling: Array) -> Array:
    """How a step's sum of squared residuals is expected to be shared among its people."""
    squares = sampling[terms.people] ** 2
    shares = terms.spreads[position] * squares
    return shares / shares.sum() if shares.any() else squares / (squares.sum() or 1.0)


def _level_factors(terms: Terms, position: int, sampling: Array) -> dict[str, Array]:
    """By kind of step and level of treatment, the factor on s: 1, or else the nearest value that the data allow.

    Sharing s among the levels protects one with few events. But if treatment has a large effect, it would overstate
    the safer level's variance in any sample. So the squares seen at a level, counted in units of a typical one,
    get exact Poisson limits against those expected there.
    """
    steps = defaultdict[str, list[tuple[Array, Array, Array]]](list)
    for (kind, _), step in terms.steps.items():
        if step.levels is not None and position in step.residuals:
            squares = (step.residuals[position] * sampling[step.people]) ** 2
            steps[kind].append((step.levels, squares, squares.sum() * _shares(step, position, sampling)))
    factors = {}
    for kind, parts in steps.items():
        levels, squares, expected = map(np.concatenate, zip(*parts, strict=True))
        if (fourth := squares @ squares) > 0:
            unit = fourth / squares.sum()
            count = np.bincount(levels, squares) / unit
            limits = np.nan_to_num(gammaincinv(count, _TAIL)), gammaincinv(count + 1, 1 - _TAIL)
            expected = np.bincount(levels, expected) / unit
            factors[kind] = np.divide(expected.clip(*limits), expected, out=np.ones(len(count)), where=expected > 0)
    return factors


def modelled_covariance(by_regime: list[Terms], horizons: int, sampling: Array, observed: Array) -> Array:
    """Of all the estimates, if people are independent. `sampling` sums to 1.

    `observed` is the like covariance of the influence values. `ipw` has no T_0, and keeps what that has beyond its
    steps' own terms, which is the effect of fitting the weights.
    """
    starts = (
        np.array([start for terms in by_regime for start in terms.starts]) * sampling if by_regime[0].starts else None
    )
    covariance = observed.copy() if starts is None else starts @ starts.T
    factors = [[_level_factors(terms, position, sampling) for position in range(horizons)] for terms in by_regime]
    for key in dict.fromkeys(key for terms in by_regime for key in terms.steps):
        index, residuals, weights, loads = [], [], [], []
        for number, step in ((k, terms.steps[key]) for k, terms in enumerate(by_regime) if key in terms.steps):
            for position, residual in step.residuals.items():
                shares = _shares(step, position, sampling)
                if step.levels is not None and key[0] in factors[number][position]:
                    shares *= factors[number][position][key[0]][step.levels]
                index.append(number * horizons + position)
                residuals.append(residual * sampling[step.people])
                weights.append(step.weights)
                loads.append(step.weights * np.sqrt(shares))
        covariance[np.ix_(index, index)] += _products(loads) * _products(residuals)
        if starts is None:
            covariance[np.ix_(index, index)] -= _products([w * r for w, r in zip(weights, residuals, strict=True)])
    return covariance


def _products(vectors: list[Array]) -> Array:
    matrix = np.array(vectors)
    return matrix @ matrix.T
