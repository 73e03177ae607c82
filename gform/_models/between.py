"""An outcome regression made from its neighbours: the ensembles that other horizons have fitted at the same step.

It is a small logistic regression on their log odds and the treatment. Each fold's is fitted to what the other folds
held out, since an ensemble fits its own training rows too well to be judged on them. If the residuals still depend on a
feature of the outcome model, the regression is refused, so that the outcome model's part in robustness is kept.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from superfit import learner
from superfit.engine import Array, Design, Fit, Task, Variable, fit_regressor

from .regression import Regression
from .sample import Sample
from .score_test import ScoreTest

_ALPHA = 1e-3  # the chance that a regression which lacks nothing is refused
_FEWEST_ROWS = 100  # with fewer, the test could see nothing, and an ensemble costs little
_CERTAIN = 1e-6  # a chance nearer to 0 or 1 has no useful log odds


def inputs(neighbours: list[Array], levels: Array, level_count: int) -> Design:
    """From each neighbour's predictions for some rows, at these levels of the treatment."""
    log_odds = logit(np.clip(neighbours, _CERTAIN, 1 - _CERTAIN))
    columns = np.concatenate([log_odds, levels == np.arange(1, level_count)[:, None]])
    return Design(columns, [Variable(k) for k in range(len(columns))])


@dataclass
class HeldOut:
    """Rows of one step, each of which is known by the fold that held it out."""

    regression: Regression
    rows: Array
    weights: Array
    folds: Array
    treated: Array  # whether each is above the treatment's first level

    @cached_property
    def _features(self) -> Array:
        columns = self.regression.columns(self.rows, 0, {})
        return np.concatenate([columns, columns * self.treated]) if self.treated.any() else columns

    def fit(self, design: Design, y: Array, fold_count: int) -> list[Fit] | None:
        """Each fold's regression; None if the step needs an ensemble of its own."""
        others = [np.flatnonzero(self.folds != fold) for fold in range(fold_count)]
        if min(map(len, others)) < _FEWEST_ROWS:
            return None
        task = Task(design, y, self.weights / self.weights.mean(), binomial=True)
        # The prior keeps the coefficients finite where a few events are separated.
        fits = [fit_regressor(learner("SL.bayesglm"), task.take(rows), 0) for rows in others]
        mean = np.empty(len(y))
        for fold, fit in enumerate(fits):
            own = np.flatnonzero(self.folds == fold)
            mean[own] = fit.predict(design.take(own))
        sample = Sample(self.rows, y, self.weights)
        test = ScoreTest(self.regression.search.past, sample, binomial=True, alpha=_ALPHA, in_log_odds=True)
        return fits if test.strongest(design.columns, mean, self._features) is None else None
