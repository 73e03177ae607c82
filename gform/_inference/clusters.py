"""The effective number of clusters behind each estimate and each comparison, and the limits that it allows.

After Carter, Schnepel and Steigerwald (Rev. Econ. Stat. 2017), it is Kish's number for the clusters' shares of the
weight. A comparison has two sides, those who count for more in either estimate, which Welch's formula combines.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from superfit.engine import Array

_MANY = 100  # with more, the small-sample limits are within 2% of the normal ones
FEWEST_CLUSTERS = 1.5  # an estimate that rests on one cluster has no variance to go by


def _kish(totals: Array) -> float:
    return float(totals.sum() ** 2 / (totals @ totals))


def _of_comparison(gaps: Array, clusters: Array) -> float:
    sides = [np.bincount(clusters, side.clip(0)) for side in (gaps, -gaps)]
    if min(side.sum() for side in sides) < 1e-9:
        return np.inf
    freedom = np.array([_kish(side) - 1 for side in sides]).clip(1e-9)
    welch = (1 / freedom).sum() ** 2 / (1 / freedom**3).sum()
    return min(welch + 1, _kish(sides[0] + sides[1]))  # the two sides may lie in the same clusters


def effective_clusters(weights: Array, clusters: Array) -> Array:
    """By pair of regimes, from their `weights` by person, which sum to 1. The diagonal is for each alone."""
    counts = np.full((len(weights),) * 2, np.inf)
    for first, own in enumerate(weights):
        if own.any():
            counts[first, first] = _kish(np.bincount(clusters, own))
        for second in range(first):
            counts[first, second] = counts[second, first] = _of_comparison(own - weights[second], clusters)
    return np.where(counts > _MANY, np.inf, counts)


def behind(counts: Array, slopes: Array) -> Array:
    """For each function of the estimates with these slopes: the fewest clusters behind what it compares."""
    found = np.full(len(slopes), np.inf)
    for row, own in enumerate(np.abs(slopes)):
        read = np.flatnonzero(own > 1e-9 * own.max())
        pairs = counts[np.ix_(read, read)]
        between = pairs[~np.eye(len(read), dtype=bool)]
        found[row] = np.nanmin(between if np.isfinite(between).any() else pairs, initial=np.inf)
    return found


@dataclass(frozen=True)
class SmallSample:
    """By output, the allowance for G clusters: a t distribution, and G / (G - 1) times the variance."""

    clusters: Array

    @property
    def df(self) -> Array:
        return np.where(self.clusters < FEWEST_CLUSTERS, np.nan, self.clusters - 1)

    @property
    def inflation(self) -> Array:
        return 1 + np.nan_to_num(1 / self.df)

    def quantile(self, z: float) -> Array:
        """The t quantile that matches a normal one."""
        return np.where(np.isinf(self.df), z, -stdtrit(self.df, ndtr(-z)))

    def p_value(self, statistic: Array) -> Array:
        return 2 * np.where(np.isinf(self.df), ndtr(-np.abs(statistic)), stdtr(self.df, -np.abs(statistic)))
