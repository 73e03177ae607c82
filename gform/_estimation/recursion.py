"""The backward recursion of outcome regressions, which every estimator but IPW configures."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from superfit import FitError
from superfit.engine import Array

from .._models.context import Context, Place
from .._models.sample import Sample
from .._models.schedule import Schedule
from .plan import Plan
from .steps import Predictions, Regime, Stage, Step
from .targeting import target
from .weights import Weights

_KINDS = ("main", "detail", "range", "loss")


def place_of(kind: str, intervals: list[int], distance: int, checked: bool = True) -> Place:
    return Place(intervals, (3 + _KINDS.index(kind), intervals[0], distance), checked)


def regress(
    schedule: Schedule,
    kind: str,
    responses: dict[Step, Array],
    distance: int,
    context: Context,
    weights: Weights | None,
) -> dict[Step, Array]:
    """Regress each step's response (by person) on its history, and predict for all who enter it."""
    steps, predictions = {step.interval: step for step in responses}, dict[Step, Array]()
    for regression, intervals in schedule.groups(steps):
        group = [steps[interval] for interval in intervals]
        row_weights = []
        for step in group:
            own = context.weights[step.seen_people]
            if context.held_out is None and not own.any() and context.weights[step.people].any():
                raise FitError(f"Everyone at risk in interval {step.interval} is censored.")
            if weights is not None:
                weighted = own * weights.cumulative[step][step.seen]
                if own.any() and not weighted.any():
                    context.log.warn("All weights were 0 in a regression, so it was fitted unweighted", [step.interval])
                own = weighted if weighted.any() else own
            row_weights.append(own)
        logged = len(context.log.ensembles)
        sample = Sample(
            np.concatenate([step.seen_rows for step in group]),
            np.concatenate([responses[step][step.seen_people] for step in group]),
            np.concatenate(row_weights),
        )
        checked = distance == 0 or intervals[-1] == max(steps)  # on the way to the last horizon
        predict = regression.fit(sample, context, place_of(kind, intervals, distance, checked))
        for row in context.log.ensembles[logged:]:
            row["steps_ahead"] = distance + 1
        rows = np.concatenate([step.rows for step in group])
        Q = np.array([predict(rows, setting) for setting in regression.settings])
        blocks = np.split(Q, np.cumsum([len(step.rows) for step in group])[:-1], axis=1) if len(group) > 1 else [Q]
        predictions.update(zip(group, blocks, strict=True))
    return predictions


def fit_hazards(plan: Plan, regime: Regime, context: Context, weights: Weights | None = None) -> dict[int, Array]:
    """Each horizon's first regression, of Y itself, by interval. Unweighted, it serves every intervention."""
    stage = regime.outcome_stage
    responses = {stage.steps[horizon - 1]: plan.outcome.at(horizon) for horizon in plan.horizons.hazards}
    return {step.interval: Q for step, Q in regress(stage.hazard, stage.kind, responses, 0, context, weights).items()}


@dataclass
class Recursion:
    plan: Plan
    regime: Regime
    context: Context
    assignment: Array | None
    weights: Weights | None  # given only if they enter the regressions

    def run(self, hazards: dict[int, Array] | None, fitted_horizons: Iterable[int]) -> Predictions:
        """Q for those of the horizons that were asked for; under cross-fitting, for the held-out people only.

        All horizons step back together, so that regressions at the same distance from theirs can be pooled.
        """
        plan, context = self.plan, self.context
        update = plan.estimator.update if self.weights is not None else None
        regression_weights = self.weights if update == "weight" else None
        hazards = fit_hazards(plan, self.regime, context, regression_weights) if hazards is None else hazards
        values = {horizon: plan.outcome.at(horizon) for horizon in fitted_horizons}
        keeps_all = not plan.estimator.has_influence  # a sandwich goes through every fit
        kept: Predictions = {(j + 1, self.regime.outcome_stage.kind, j): Q for j, Q in hazards.items() if keeps_all}
        for distance, stage, is_first in self.regime.backward(max(values)):
            horizons = stage.reaching(values, distance)
            if is_first:
                fitted = {step: hazards[step.interval] for step in horizons}
            else:
                responses = {step: values[horizon] for step, horizon in horizons.items()}
                fitted = regress(stage.schedule(distance), stage.kind, responses, distance, context, regression_weights)
            for step, horizon in horizons.items():
                Q = self._step_back(step, fitted[step], values[horizon], stage, update)
                if horizon in plan.horizons.asked or keeps_all:
                    held_out = slice(None) if context.held_out is None else context.held_out[step.people]
                    kept[horizon, stage.kind, step.interval] = Q[:, held_out]
        return kept

    def _step_back(self, step: Step, Q: Array, value: Array, stage: Stage, update: str | None) -> Array:
        """Replace `value` by the next regression's response, and return Q as updated."""
        correction: Array | float = 0.0
        if self.weights is not None and update == "target":
            weights = self.weights.cumulative[step] * self.context.weights[step.people]
            Q = target(step, Q, value[step.people], weights, None, self.context.log)
        elif self.weights is not None and update == "augment":
            Q = np.clip(Q, 0, 1)  # the response is unbounded, but its true mean is not
            correction = self.weights.ratio[step] * (value[step.people] - step.observed(Q))
        value[step.people] = self.regime.value(stage, step, Q, self.assignment) + correction
        if stage.intervenes and self.regime.policy.confounding is not None:
            cut = self.regime.slopes(stage, step, Q, self.assignment) == 0
            if (cut & (step.mixture(len(Q), self.assignment) > 0)).any():
                self.context.log.warn(
                    f"Under {self.regime.name!r}, the ratio pushed some people's risk past 1, and it was cut there. So "
                    "the ratio does not hold for them, and the estimate leans on the outcome models",
                    [step.interval],
                )
        return Q
