"""An analysis with its folds and settings, and what its folds predicted."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from superfit.engine import Array

from .._models.propensity import Process
from .analysis import Analysis
from .recursion import Predictions
from .steps import Arm
from .weights import Truncation, Weights, as_counts, compute_weights

_ARMS_CHECKED = 3


@dataclass(frozen=True)
class Split:
    """One fold of one repeat."""

    repeat: int
    fold: int
    held_out: Array | None  # by person


@dataclass(frozen=True)
class Plan:
    analysis: Analysis
    folds: list[Array | None]  # by repeat
    targeting: str
    truncate: float | None
    seed: int
    robust: bool = False  # whether to keep what intervals need to guard against few events and large weights
    checking: bool = False  # whether to search the models that the user fixed for terms that they lack
    groups: dict[str, Array] = field(default_factory=dict)  # the subgroups, each with its members

    def checks(self, split: int, arm: int | None) -> bool:
        """More folds, or more arms, would mostly repeat the same finding."""
        return self.checking and split == 0 and (arm or 0) < _ARMS_CHECKED

    @property
    def processes(self) -> list[Process]:
        return list(dict.fromkeys(process for arm in self.analysis.arms for process in arm.processes))

    @property
    def hazard_arms(self) -> list[int | None]:
        """For each arm, the first arm whose hazard regressions are its own too; None if they are weighted or unused."""
        analysis, estimator = self.analysis, self.analysis.estimator
        if not estimator.regressions or estimator.update == "weight":
            return [None] * len(analysis.arms)
        schedules = [arm.outcome_stage.hazard for arm in analysis.arms]
        return [schedules.index(schedule) for schedule in schedules]

    @cached_property
    def splits(self) -> list[Split]:
        return [
            Split(repeat, fold, None if labels is None else labels == fold)
            for repeat, labels in enumerate(self.folds)
            for fold in range(1 if labels is None else labels.max() + 1)
        ]

    def weights(self, arm: Arm, chances: dict[Process, Array], sampling: Array) -> Weights:
        analysis, truncation = self.analysis, None
        if self.truncate is not None:
            counts = np.ones(len(sampling)) if analysis.as_released else as_counts(sampling)
            truncation = Truncation(self.truncate, counts)
        return compute_weights(arm, chances, analysis.rows.people, analysis.span, truncation)


@dataclass
class Fits:
    """What one repeat's folds predicted for the people they held out."""

    folds: Array | None
    chances: dict[Process, Array] = field(default_factory=dict)
    predictions: list[Predictions] = field(default_factory=list)  # by arm
