"""Score tests of many candidate columns against one fitted regression."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from superfit.engine import Array

from .past import Past
from .sample import Sample

# A large cohort shows terms that would change no estimate. These are for a standard deviation of what is new in one.
_LEAST_LOG_ODDS = 0.05
_LEAST_CORRELATION = 0.03
_LEAST_PAIRED = 0.02  # of a score's variance without pairing; it keeps a tiny move's variance from vanishing


def _beyond(model: Array, candidates: Array, weights: Array) -> Array:
    """The candidates less their weighted regression on the model's columns and an intercept."""
    share = weights / weights.sum()
    model = model - model[:, :1]  # a constant column becomes exactly 0
    model -= (model @ share)[:, None]
    weighted = model * share
    gram = weighted @ model.T
    scale = np.sqrt(np.diag(gram)) + 1e-150
    scaled = gram / scale / scale[:, None] + 1e-10 * np.eye(len(gram))
    coef = np.linalg.solve(scaled, weighted @ candidates.T / scale[:, None]) / scale[:, None]
    new = candidates - coef.T @ model
    new -= (new @ share)[:, None]
    return new


@dataclass(frozen=True)
class ScoreTest:
    past: Past
    sample: Sample
    binomial: bool
    alpha: float  # the chance that any candidate passes when the regression lacks none
    in_log_odds: bool = False  # whether a fractional response's effects are sized as a 0/1 one's, not by its own noise

    @property
    def _is_binary(self) -> bool:
        return self.binomial and self.sample.rarer is not None

    def _paired_variance(self, contributions: Array, unpaired: Array) -> Array:
        """Two copies' noise mostly cancels, and more so the less the dose is moved."""
        first, second = np.argsort(self.sample.rows).reshape(-1, 2).T
        paired = ((contributions[:, first] + contributions[:, second]) ** 2).sum(axis=1)
        return np.maximum(paired, _LEAST_PAIRED * self.past.scale**2 * unpaired)

    def _clustered_variance(self, contributions: Array) -> float:
        rows = self.past.rows
        by_cluster = np.bincount(rows.clusters[rows.person[self.sample.rows]], contributions)
        return float(((by_cluster - by_cluster.mean()) ** 2).sum())

    def strongest(self, model: Array, mean: Array, candidates: Array) -> int | None:
        """The best candidate that passes a Bonferroni limit and is not tiny. `mean` is what `model` fitted."""
        weights = self.sample.weights / self.sample.weights.sum()
        residual = self.sample.y - mean
        noise = float(weights @ residual**2)
        if noise < 1e-12:
            return None
        working = weights * np.maximum(mean * (1 - mean), 1e-12) if self.binomial else weights
        new = _beyond(model, candidates, working)
        squares = new**2
        information = squares @ working
        usable = information > 1e-7 * (candidates**2 @ working) + 1e-300  # the model does not span it already
        if not usable.any():
            return None

        weighted_residual = weights * residual
        score = new @ weighted_residual
        dispersion = 1.0 if self._is_binary else noise / working.sum()
        # The sandwich is too small where a rare value has no event, and the model's variance if it is wrong.
        variance = np.maximum(squares @ weighted_residual**2, squares @ (weights * working * dispersion))
        if self.past.paired:
            variance = self._paired_variance(new * weighted_residual, variance)
        if self._is_binary or self.in_log_odds:
            least_gain = (_LEAST_LOG_ODDS * self.past.scale) ** 2 * working.sum()
        else:
            least_gain = _LEAST_CORRELATION**2 * dispersion
        limit = chdtri(1, self.alpha / usable.sum())
        passing = np.flatnonzero(usable & (score**2 > least_gain * information) & (score**2 > limit * variance))
        if not len(passing):
            return None

        gain = (score[passing] ** 2 / information[passing]).astype(np.float32)
        rank = -gain / gain.max() // 1e-4  # coarse, so that twins tie and the simpler one wins
        for best in passing[np.argsort(rank, kind="stable")]:
            if score[best] ** 2 > limit * self._clustered_variance(new[best] * weighted_residual):
                return int(best)
        return None
