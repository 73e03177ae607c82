"""The weights W: running products of treatment ratios and inverse chances of staying in follow-up."""

from dataclasses import dataclass

import numpy as np

from superfit.engine import Array

from .propensity import Process
from .steps import Arm, Step


@dataclass
class Weights:
    """By step, for the rows that enter it; 0 for those censored in it."""

    ratio: dict[Step, Array]  # the step's own factor
    cumulative: dict[Step, Array]
    entering: dict[Step, Array]  # the untruncated product before the step
    truncated: dict[Step, int]


def _cap(weights: Array, truncate: float | None) -> float:
    """Above 1 `truncate` is the cap itself; below 1 it is a quantile of the positive weights."""
    if truncate is None or not weights.any():
        return np.inf
    return truncate if truncate >= 1 else float(np.quantile(weights[weights > 0], truncate))


def compute_weights(arm: Arm, chances: dict[Process, Array], people: int, span: int, truncate: float | None) -> Weights:
    treatment = None if arm.treatment is None else arm.policy.ratio(chances[arm.treatment])
    weights, product = Weights({}, {}, {}, {}), np.ones(people)
    for stage, step in arm.forward(span):
        ratio = step.seen.astype(float)
        if stage.dropout is not None:
            np.divide(ratio, chances[stage.dropout][0, step.where], out=ratio, where=step.seen)
        if stage.intervenes and treatment is not None:
            ratio *= treatment[step.where]
        weights.entering[step] = product[step.people]
        product[step.people] = cumulative = weights.entering[step] * ratio
        weights.truncated[step] = 0
        if truncate is not None:
            cap = _cap(cumulative, truncate)
            weights.truncated[step] = int((cumulative > cap).sum())
            ratio, cumulative = np.minimum(ratio, _cap(ratio, truncate)), np.minimum(cumulative, cap)
        weights.ratio[step], weights.cumulative[step] = ratio, cumulative
    return weights
