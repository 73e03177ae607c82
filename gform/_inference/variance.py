"""The covariance of the estimates: that of their influence values, and what a sample can fail to show of it.

The terms of phi are uncorrelated, so each adds E[W^2 s] to the variance, where s is the variance of T - Q. The mean
of (W (T - Q))^2 falls short of that when the few people with large weights happen to have no event. So s is also
estimated from everyone, whatever their weight, and part of any shortfall is added.
"""

from dataclasses import dataclass

import numpy as np

from superfit.engine import Array

from .._estimation.combine import Terms
from .._estimation.crossfit import RegimeEstimate
from .._estimation.plan import Plan

_EVEN_SHARE = 0.2  # of a step's variance is spread evenly, as a fitted chance can be 0 by accident
_AMPLE_TERMS = 30.0  # with this many effective terms, half of the shortfall is put down to the model of s


def influence_covariance(influence: Array, weights: Array, clusters: Array) -> Array:
    """The sandwich covariance of weighted means, with each cluster's contributions summed first."""
    contributions = influence * (weights / weights.sum())
    if clusters.max() + 1 < len(clusters):
        contributions = np.array([np.bincount(clusters, row) for row in contributions])
    return contributions @ contributions.T


def with_variances(covariance: Array, variances: Array) -> Array:
    """The covariance with the same correlations and these variances."""
    own = np.diag(covariance)
    factor = np.sqrt(np.divide(variances, own, out=np.zeros(len(own)), where=own > 1e-280))
    return covariance * np.outer(factor, factor)


@dataclass
class _Moments:
    """Sums over steps, by estimate. All are 0 where every weight in a step is the same."""

    shortfall: Array  # the modelled sum of squares less the observed one
    fourth: Array  # the modelled sum of fourth powers, beyond that of equal weights
    uneven: Array  # the covariance that is due to the weights' spread, by pair of estimates


def _add_moments(moments: _Moments, by_regime: list[Terms], share: Array, horizons: int) -> None:
    for key in dict.fromkeys(key for terms in by_regime for key in terms):
        parts = [(k, terms[key], h) for k, terms in enumerate(by_regime) if key in terms for h in terms[key].residuals]
        own = share[parts[0][1].people]
        if not own.any():
            continue
        index = np.array([k * horizons + h for k, _, h in parts])
        weights = np.array([step.weights for _, step, _ in parts])
        residuals = np.array([step.residuals[h] for _, step, h in parts]) * own
        spread, even = np.array([step.spreads[h] for _, step, h in parts]) * own**2, own**2 / (own @ own)
        totals = spread.sum(axis=1, keepdims=True)
        spread = np.where(totals > 0, (1 - _EVEN_SHARE) * spread / (totals + 1e-300) + _EVEN_SHARE * even, even)
        squares, second = residuals**2, weights**2
        expected = (spread * second).sum(axis=1)
        moments.shortfall[index] += squares.sum(axis=1) * expected - (squares * second).sum(axis=1)
        moments.fourth[index] += (squares**2).sum(axis=1) * ((spread * second**2).sum(axis=1) - expected**2)
        centred = (weights - (weights @ even)[:, None]) * np.sqrt(spread)
        moments.uneven[np.ix_(index, index)] += (centred @ centred.T) * (residuals @ residuals.T)


def _added_variance(seen: Array, shortfall: Array, fourth: Array) -> Array:
    """At most half of the modelled variance. The constants were set by simulation; see benchmarks/rare_events.py.

    A small shortfall counts twice: the events that it lacks move the estimate just as they shrink its variance.
    """
    modelled = seen + shortfall + 1e-150
    tail = fourth / modelled + 1e-300  # the variance over the effective number of its terms, as in Satterthwaite's t
    wanted = 2 * shortfall * tail / (tail + modelled / _AMPLE_TERMS) + tail / 4
    return wanted / (1 + 2 * wanted / modelled)


def unseen_covariance(plan: Plan, found: list[RegimeEstimate], covariance: Array) -> Array:
    """What to add to the `covariance` of the influence values. It vanishes beside that as the sample grows."""
    size, repeats, rows = len(covariance), len(found[0].terms), plan.rows
    if not repeats:
        return np.zeros_like(covariance)
    moments, share = _Moments(np.zeros(size), np.zeros(size), np.zeros((size, size))), rows.weights / rows.weights.sum()
    for repeat in range(repeats):
        _add_moments(moments, [regime.terms[repeat] for regime in found], share, len(plan.horizons.asked))
    effect = design_effects(plan, found)
    shortfall, fourth = moments.shortfall.clip(0) * effect / repeats, moments.fourth.clip(0) * effect**3 / repeats
    return with_variances(moments.uneven, np.nan_to_num(_added_variance(np.diag(covariance), shortfall, fourth)))


def design_effects(plan: Plan, found: list[RegimeEstimate]) -> Array:
    """By estimate, how many times clusters raise its variance; 1 where that is not seen."""
    rows, influence = plan.rows, [regime.influence for regime in found if regime.influence is not None]
    effects = np.ones(len(found) * len(plan.horizons.asked))
    if influence and "cluster" in rows.roles:
        contributions = np.concatenate(influence) * (rows.weights / rows.weights.sum())
        alone = np.square(contributions).sum(axis=1)
        together = np.array([np.square(np.bincount(rows.clusters, own)).sum() for own in contributions])
        np.divide(together, alone, out=effects, where=alone > 1e-20)
    return effects.clip(1)


def joint_covariance(plan: Plan, found: list[RegimeEstimate], overlap: Array | None) -> Array | None:
    """Of all the estimates; None without influence values. For `overlap`, see `Support.averaged`."""
    influence = [regime.influence for regime in found if regime.influence is not None]
    if not influence:
        return None
    covariance = influence_covariance(np.concatenate(influence), plan.rows.weights, plan.rows.clusters)
    covariance += unseen_covariance(plan, found, covariance)
    if overlap is not None:  # with less than one effective event, half of one stands in for those that might have been
        estimates, share = np.concatenate([regime.estimates for regime in found]).clip(0, 1), np.diag(overlap)
        lacking = np.nan_to_num(1 - np.minimum(estimates, 1 - estimates) / share).clip(0)
        covariance += with_variances(overlap, lacking * share**2 / 2)
    return covariance
