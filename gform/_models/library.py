"""``learner="auto"``: the paper's seven learners, unless the data are too large for them or too few.

The rules read only the data's shape, never a clock, so a result does not depend on the machine.
"""

from dataclasses import dataclass

from superfit import SuperLearner, learner
from superfit.engine import Regressor, as_regressor

from .._data.rows import Rows
from .sample import Sample

PAPER = ("SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.earth", "SL.nnet", "SL.ranger")
_AFFORDABLE, _LARGE = 1e7, 1e8  # person-intervals x columns x columns
_NARROW = 20  # columns; with fewer, the forest and not the interaction model sets the cost
_MOST_ROWS = 200_000  # of a 0/1 response, in a scaled-down fit
_LONG_FOLLOW_UP, _SMALL_COHORT = 15, 2_000  # intervals; people
_FEWEST_FOR_A_WEIGHT, _FEWEST_FOR_A_HAZARD = 10, 5


@dataclass(frozen=True)
class Choice:
    """The learner of a regression, and how single fits may depart from it."""

    usual: Regressor
    reason: str | None = None  # why it is not the seven
    fewest: int = 0  # with fewer of a 0/1 response's rarer value, flexible learners would call some rows certain
    most_rows: int | None = None

    def adapt(self, sample: Sample, role: str) -> tuple[Regressor, Sample, str | None]:
        """The learner and the rows for one fit, and a note if they are not the usual ones."""
        if sample.rarer is not None and int(sample.rarer.sum()) < self.fewest:
            note = f"The {role} model used only SL.mean and SL.bayesglm where it had under {self.fewest} cases to go on"
            return SuperLearner(["SL.mean", "SL.bayesglm"]), sample, note
        if sample.rarer is not None and self.most_rows is not None and len(sample.rows) > self.most_rows:
            note = f"The {role} model was fitted on a weighted subsample of at most {self.most_rows:,} rows"
            return self.usual, sample.thinned(self.most_rows), note
        return self.usual, sample, None

    def rows_fitted(self, rows: int, rate: float) -> int:
        """Of a 0/1 response whose rarer value has this rate."""
        if self.most_rows is None or rows <= self.most_rows:
            return rows
        return min(round(rows * rate), self.most_rows // 2) + self.most_rows // 2


def _scaled_down(folds: int) -> Regressor:
    boosting = learner("SL.gbm", gbm_trees=100, shrinkage=0.1, interaction_depth=3, n_minobsinnode=50, cv_folds=2)
    return SuperLearner(["SL.bayesglm", "SL.gam", "SL.earth", boosting], cv=folds)


def _automatic(role: str, rows: Rows, columns: int) -> Choice:
    fewest = _FEWEST_FOR_A_HAZARD if role in ("hazard", "outcome") else _FEWEST_FOR_A_WEIGHT
    start = f"learner='auto' scaled the {role} model down"
    if role == "outcome" and rows.intervals > _LONG_FOLLOW_UP and rows.people < _SMALL_COHORT:
        reason = f"{start} to three learners on 5 folds, for {rows.intervals} intervals and {rows.people:,} people"
        return Choice(SuperLearner(["SL.mean", "SL.glm", "SL.bayesglm"], cv=5), reason, fewest)
    count = rows.people if role == "treatment" and rows.decided_once else rows.count
    work = count * columns * max(columns, _NARROW)
    if work <= _AFFORDABLE:
        return Choice(SuperLearner(), None, fewest)
    folds = 2 if work > _LARGE else 5
    reason = f"{start} to four learners on {folds} folds, for {count:,} rows and {columns} columns"
    return Choice(_scaled_down(folds), reason, fewest, _MOST_ROWS)


def choose_learner(given: object, role: str, rows: Rows, columns: int) -> Choice:
    """From the `learner` of a `Model`, for a regression with so many columns."""
    if isinstance(given, str) and given == "auto":
        return _automatic(role, rows, columns)
    return Choice(as_regressor(list(PAPER) if isinstance(given, str) and given == "paper" else given))
