"""From fitted Q and weights to the estimate and its influence values."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from superfit.engine import Array

from .._models.context import Log
from .analysis import Analysis
from .recursion import Predictions
from .steps import Arm, Step
from .targeting import target
from .weights import Weights


def _mean(values: Array, weights: Array) -> float:
    total = weights.sum()
    return float((values * weights).sum() / total) if total > 0 else np.nan


def weighted_curve(analysis: Analysis, arm: Arm, weights: Weights, plain: Weights, sampling: Array, log: Log) -> Array:
    """IPW: a weighted Kaplan-Meier curve (Aalen-Johansen with a competing event), or a weighted mean outcome.

    Under confounding, events count by `weights`, among people who count by the strategy's `plain` ones.
    """
    rows, stage = analysis.rows, arm.outcome_stage
    curve, at_risk, risk = [], 1.0, 0.0
    for step in (stage.steps[interval] for interval in range(analysis.horizons[-1])):
        own = plain.cumulative[step] * sampling[step.people]
        factor = 1.0 if plain is weights else weights.cumulative[step] / np.maximum(plain.cumulative[step], 1e-300)
        if at_risk > 0 and not own.any():
            log.warn(f"Nobody in follow-up follows {arm.name!r}, so ipw has no estimate from there on", [step.interval])
        if rows.outcome is not None:
            curve.append(_mean(factor * analysis.final_values(0)[step.people], own))
            continue
        if at_risk != 0:
            risk += at_risk * _mean(factor * rows.event[step.where], own)
            at_risk *= _mean(rows.survived[step.where], own)
        curve.append(1 - risk)
    return np.array([curve[horizon - 1] for horizon in analysis.horizons])


@dataclass(frozen=True)
class Targeting:
    """TMLE's update of held-out predictions: within each of `folds`, or with None over all."""

    folds: Array | None


@dataclass(frozen=True)
class Fitted:
    """One arm's fits, ready to combine."""

    arm: Arm
    predictions: Predictions
    assignment: Array | None
    weights: Weights | None
    targeting: Targeting | None


@dataclass
class StepTerms:
    """One step's terms W (T - Q) of the influence function, for those who go through it uncensored."""

    people: Array
    weights: Array  # W
    # By the position of a horizon: T - Q, and what its variance is taken to be proportional to.
    residuals: dict[int, Array] = field(default_factory=dict)
    spreads: dict[int, Array] = field(default_factory=dict)


Terms: TypeAlias = dict[tuple[str, int], StepTerms]  # by kind of step and interval


def terms_of(terms: Terms, kind: str, step: Step, weights: Weights) -> StepTerms:
    key = ("main" if kind == "detail" else kind, step.interval)  # both end in the interval's outcome
    if key not in terms:
        terms[key] = StepTerms(step.seen_people, weights.cumulative[step][step.seen])
    return terms[key]


def _spread(Q: Array, bounded: bool) -> Array:
    """Averaged over the levels, so that a level at which nobody happened to have the event does not look safe."""
    return (Q * (1 - Q)).clip(0).mean(axis=0) if bounded else np.ones(Q.shape[1])


def plug_in(
    analysis: Analysis, fitted: Fitted, sampling: Array, log: Log, terms: Terms | None = None
) -> tuple[Array, Array | None]:
    """The estimates by horizon and, given weights, phi = T_0 + sum W_j (T_{j+1} - Q_j) - psi for each person.

    `terms`, if given, is filled with the terms of that sum.
    """
    arm, weights, targeting = fitted.arm, fitted.weights, fitted.targeting
    estimates, influence = [], []
    for position, horizon in enumerate(analysis.horizons):
        value, correction = analysis.final_values(horizon), np.zeros(analysis.rows.people)
        for stage, step in reversed(arm.forward(horizon) if weights is not None else arm.forward(1)[:1]):
            Q = as_fitted = fitted.predictions[horizon, stage.kind, step.interval]
            if weights is not None:
                response, own = value[step.people], weights.cumulative[step]
                if targeting is not None:
                    groups = None if targeting.folds is None else targeting.folds[step.people]
                    Q = target(step, Q, response, own * sampling[step.people], groups, log)
                residual = response - step.observed(Q)
                correction[step.people] += own * residual
                if terms is not None:
                    kept = terms_of(terms, stage.kind, step, weights)
                    kept.residuals[position] = residual[step.seen]
                    kept.spreads[position] = _spread(as_fitted, analysis.bounded)[step.seen]
            value[step.people] = arm.value(stage, step, Q, fitted.assignment)
        estimates.append(_mean(value + correction if analysis.estimator.one_step else value, sampling))
        influence.append(value + correction - estimates[-1])
    return np.array(estimates), None if weights is None else np.array(influence)
