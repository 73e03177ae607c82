"""From fitted Q and weights to the estimate and its influence values."""

from dataclasses import dataclass

import numpy as np

from superfit.engine import Array

from .analysis import Analysis
from .context import Log
from .recursion import Predictions
from .steps import Arm
from .targeting import target
from .weights import Weights


def _mean(values: Array, weights: Array) -> float:
    total = weights.sum()
    return float((values * weights).sum() / total) if total > 0 else np.nan


def weighted_curve(analysis: Analysis, arm: Arm, weights: Weights, sampling: Array, log: Log) -> Array:
    """IPW: a weighted Kaplan-Meier curve (Aalen-Johansen with a competing event), or a weighted mean outcome."""
    rows, stage = analysis.rows, arm.outcome_stage
    curve, at_risk, risk = [], 1.0, 0.0
    for step in (stage.steps[interval] for interval in range(analysis.horizons[-1])):
        own = weights.cumulative[step] * sampling[step.people]
        if at_risk > 0 and not own.any():
            log.warn(f"Nobody in follow-up follows {arm.name!r}, so ipw has no estimate from there on", [step.interval])
        if rows.outcome is not None:
            curve.append(_mean(analysis.final_values(0)[step.people], own))
            continue
        if at_risk != 0:
            risk += at_risk * _mean(rows.event[step.where], own)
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


def plug_in(analysis: Analysis, fitted: Fitted, sampling: Array, log: Log) -> tuple[Array, Array | None]:
    """The estimates by horizon and, given weights, phi = T_0 + sum W_j (T_{j+1} - Q_j) - psi for each person."""
    arm, weights, targeting = fitted.arm, fitted.weights, fitted.targeting
    estimates, influence = [], []
    for horizon in analysis.horizons:
        value, correction = analysis.final_values(horizon), np.zeros(analysis.rows.people)
        for stage, step in reversed(arm.forward(horizon) if weights is not None else arm.forward(1)[:1]):
            Q = fitted.predictions[horizon, stage.kind, step.interval]
            if weights is not None:
                response, own = value[step.people], weights.cumulative[step]
                if targeting is not None:
                    groups = None if targeting.folds is None else targeting.folds[step.people]
                    Q = target(step, Q, response, own * sampling[step.people], groups, log)
                correction[step.people] += own * (response - step.observed(Q))
            value[step.people] = step.average(Q, fitted.assignment if stage.intervenes else None)
        estimates.append(_mean(value + correction if analysis.estimator.one_step else value, sampling))
        influence.append(value + correction - estimates[-1])
    return np.array(estimates), None if weights is None else np.array(influence)
