"""The learners of a cross-fitted model that the user left out: the seven, unless the data cannot carry them."""

from dataclasses import dataclass

from superfit import SuperLearner
from superfit.engine import Regressor

from .._data.rows import Rows
from .history import Sample

_LONG_FOLLOW_UP, _SMALL_COHORT = 15, 2_000  # intervals; people
_FEWEST_FOR_A_WEIGHT, _FEWEST_FOR_A_HAZARD = 10, 5


@dataclass(frozen=True)
class Fallback:
    """For a 0/1 response with so few of its rarer value that flexible learners would call some rows certain."""

    learner: Regressor
    fewest: int

    def applies(self, sample: Sample) -> bool:
        return sample.rarer is not None and int(sample.rarer.sum()) < self.fewest

    def explain(self, role: str) -> str:
        return f"The {role} model used only SL.mean and SL.bayesglm where it had under {self.fewest} cases to go on"


def is_long_and_small(rows: Rows) -> bool:
    """Whether the outcome regressions run to thousands, each with too few rows for a flexible learner to repay it."""
    return rows.intervals > _LONG_FOLLOW_UP and rows.people < _SMALL_COHORT


def default_learner(role: str, rows: Rows, pooled: bool) -> Regressor:
    if role == "outcome" and not pooled and is_long_and_small(rows):
        return SuperLearner(["SL.mean", "SL.glm", "SL.bayesglm"], cv=5)
    return SuperLearner()


def default_fallback(role: str) -> Fallback:
    fewest = _FEWEST_FOR_A_HAZARD if role in ("hazard", "outcome") else _FEWEST_FOR_A_WEIGHT
    return Fallback(SuperLearner(["SL.mean", "SL.bayesglm"]), fewest)
