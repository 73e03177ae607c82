"""A policy d(A, H) on a continuous treatment (Díaz, Williams, Hoffman and Schenck 2023)."""

import hashlib
from collections.abc import Callable

import numpy as np

from superfit import InputError
from superfit.engine import Array, fit_glm

from .._data.rows import Rows
from .history import History
from .policy import Policy

_NUDGE = 1e-6  # of the treatment's standard deviation
_PILED_SHARE = 0.005  # of the rows: more than these, moved onto one value, leave no density ratio
_COMMON_SHARE, _COMMON_COUNT = 0.01, 10  # a value that so many are seen at has a mass of its own


class DosePolicy(Policy):
    """Q has two levels: at the treatment as observed, and as moved. Everyone is seen at the first.

    Its `propensity` is a classifier's chance that a row is one as observed, or one whose treatment was moved.
    """

    def __init__(self, history: History, moved: Array) -> None:
        rows = history.rows
        self.seen = np.asarray(rows.columns[rows.treatment], dtype=float)
        self.moved = np.where(history.acts, moved, self.seen)
        super().__init__(np.zeros(rows.count, dtype=np.int64), self.moved != self.seen)
        self.grouping = hashlib.sha256(self.moved.tobytes()).hexdigest()
        # Those who are left alone still have a ratio, if others are moved to their treatment.
        self.covered = (rows.tally(self.acts) > 0)[rows.interval]
        if not rows.treatment_changes and self.acts[rows.interval > 0].any():
            raise InputError(
                f"Nobody's {rows.treatment!r} changes after baseline, so the data cannot show what moving it again in "
                "each interval does. Set at=0."
            )

    def assignment(self, propensity: Array | None) -> Array:
        return np.array([~self.acts, self.acts], dtype=float)

    def ratio(self, propensity: Array) -> Array:
        return np.divide(propensity[1], propensity[0], out=np.ones(len(self.codes)), where=self.covered)

    def crude_ratio(self, rows: Rows) -> Array:
        """From a classifier that sees only the treatment and its square, in each interval."""
        ratio = np.ones(rows.count)
        for where in map(rows.of, np.flatnonzero(rows.tally(self.acts)).tolist()):
            both = np.r_[self.seen[where], self.moved[where]]
            both, count = (both - both.mean()) / both.std(), len(both) // 2
            columns, weights = np.array([both, both**2]), np.tile(rows.weights[rows.person[where]], 2)
            fit = fit_glm(columns, np.repeat([0.0, 1.0], count), weights, True)
            ratio[where] = np.exp(fit.linear_predictor(columns)[:count].clip(-30, 30))
        return ratio

    def outside(self, where: slice | Array) -> Array:
        """Which rows of an interval are moved beyond the range that is seen in it."""
        return (self.moved[where] < self.seen[where].min()) | (self.moved[where] > self.seen[where].max())

    def piles_up(self, rule: Callable[[Array], Array]) -> bool:
        """Whether `rule` is flat where it acts, and so sends many treatments to one that hardly anyone has."""
        nudge = _NUDGE * self.seen.std()
        flat = self.acts & (rule(self.seen + nudge) == self.moved)
        values, counts = np.unique(self.seen, return_counts=True)
        common = values[counts >= max(_COMMON_COUNT, _COMMON_SHARE * len(self.seen))]
        return bool((flat & ~np.isin(self.moved, common)).sum() > _PILED_SHARE * self.covered.sum())
