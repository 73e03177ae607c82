"""Intervals and bands for any smooth function of the estimates, from their covariance or from bootstrap samples."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import expit, logit, ndtri

from superfit.engine import Array

from .clusters import SmallSample, behind
from .few_events import FewEvents, score_at

Smooth: TypeAlias = Callable[[Array], Array]
_BAND_DRAWS = 50_000
_NEGLIGIBLE_SE = 1e-9


def monotone(curves: Array) -> Array:
    """The nearest non-increasing curves within [0, 1], along the last axis. NaN stays."""
    result = np.array(curves, dtype=float)
    for curve in result.reshape(-1, result.shape[-1]):
        known = ~np.isnan(curve)
        if (np.diff(curve[known]) > 0).any():
            curve[known] = isotonic_regression(curve[known], increasing=False).x
    return np.clip(result, 0, 1)


def with_variances(covariance: Array, variances: Array) -> Array:
    """The covariance with the same correlations and these variances."""
    own = np.diag(covariance)
    factor = np.sqrt(np.divide(variances, own, out=np.zeros(len(own)), where=own > 1e-280))
    return covariance * np.outer(factor, factor)


def band_multiplier(covariance: Array, level: float) -> float:
    """The `level` quantile of the largest absolute z-score, by simulation with a fixed seed."""
    se = np.sqrt(np.diag(covariance))
    varying = se > _NEGLIGIBLE_SE
    pointwise = float(ndtri(0.5 + level / 2))
    if varying.sum() < 2:
        return pointwise
    values, vectors = np.linalg.eigh(covariance[np.ix_(varying, varying)] / np.outer(se[varying], se[varying]))
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    scores = np.random.default_rng(0).standard_normal((_BAND_DRAWS, len(root))) @ root
    return max(pointwise, float(np.quantile(np.abs(scores).max(axis=1), level)))


def wald_limits(estimate: Array, se: Array, multiplier: float | Array, link: str) -> tuple[Array, Array]:
    """Wald limits, taken on the link's scale so that they stay within its range."""
    margin = multiplier * se * np.array([[-1.0], [1.0]])
    if link == "logit":
        inside = np.minimum(estimate, 1 - estimate) > se / 10  # at the boundary the logit's slope is useless
        bent = expit(logit(estimate) + margin / (estimate * (1 - estimate)))
        low, high = np.where(inside, bent, np.clip(estimate + margin, 0, 1))
    elif link == "log":
        low, high = estimate * np.exp(margin / estimate)
    else:
        low, high = estimate + margin
    return low, high


def _numerical_slopes(function: Smooth, values: Array) -> Array:
    """Central differences, which do not step across 0 or 1."""
    room = np.minimum(np.abs(values), np.abs(1 - values))
    inside = (values >= 0) & (values <= 1)
    size = np.where(inside, np.where(room > 1e-9, 1e-4 * room, 1e-8), 1e-6 * np.abs(values))
    size = np.nan_to_num(size, nan=1.0)
    up, down = size * ~(inside & (values + size > 1)), size * ~(inside & (values - size < 0))
    slopes = (function(values + np.diag(up)) - function(values - np.diag(down))).T / (up + down)
    return np.nan_to_num(slopes, posinf=0, neginf=0)


def _percentile_p_value(draws: Array, null: float, beyond: Array) -> Array:
    """The level at which a percentile limit reaches `null`; `beyond` if no sample does."""
    found = beyond.copy()
    for k, own in enumerate(np.minimum(draws.T, 1e300)):
        own = np.sort(own[~np.isnan(own)])
        if len(own) > 1 and own[0] <= null <= own[-1]:
            ranks = np.linspace(0, 1, len(own))
            below, above = np.interp(null, own, ranks), np.interp(-null, -own[::-1], ranks)
            found[k] = min(2 * min(below, above), 1)
    return found


@dataclass
class Inference:
    """Estimates, regime after regime and horizon after horizon, with what is known of their sampling distribution."""

    values: Array
    covariance: Array | None  # as observed
    draws: Array | None  # bootstrap samples by estimates; they take precedence
    level: float
    sizes: Array | None = None  # the effective number of people behind each, if they are probabilities
    modelled: Array | None = None  # the covariance as modelled, for independent people
    unclustered: Array | None = None  # as observed, but for independent people; None without clusters
    clusters: Array | None = None  # by pair of estimates, the effective number of clusters
    tests_invert_limits: bool = True  # a result that an earlier release stored keeps its p-values

    def take(self, columns: Array) -> "Inference":
        """The inference for some of the estimates."""

        def block(matrix: Array | None) -> Array | None:
            return None if matrix is None else matrix[np.ix_(columns, columns)]

        return replace(
            self,
            values=self.values[columns],
            covariance=block(self.covariance),
            draws=None if self.draws is None else self.draws[:, columns],
            sizes=None if self.sizes is None else self.sizes[columns],
            modelled=block(self.modelled),
            unclustered=block(self.unclustered),
            clusters=block(self.clusters),
        )

    def _slopes(self, function: Smooth, jacobian: Smooth | None) -> Array:
        with np.errstate(all="ignore"):
            return _numerical_slopes(function, self.values) if jacobian is None else jacobian(self.values)

    def small_sample(self, columns: Array, function: Smooth, jacobian: Smooth | None) -> SmallSample:
        own = self.take(columns)
        slopes = own._slopes(function, jacobian)
        if own.clusters is None or own.draws is not None:
            return SmallSample(np.full(len(slopes), np.inf))
        return SmallSample(behind(own.clusters, slopes))

    def _both(self, slopes: Array) -> tuple[Array, Array]:
        """The observed and the modelled covariance of some functions. The second takes the first's design effects."""
        observed, modelled, unclustered = (
            None if matrix is None else slopes @ np.nan_to_num(matrix) @ slopes.T
            for matrix in (self.covariance, self.modelled, self.unclustered)
        )
        assert observed is not None
        if modelled is None:
            return observed, observed
        if unclustered is not None:
            alone, expected = np.diag(unclustered), np.diag(modelled).clip(0)
            effects = np.divide(np.diag(observed), alone, out=np.ones(len(alone)), where=alone > 1e-8 * expected)
            modelled = with_variances(modelled, expected * effects.clip(0))
        return observed, modelled

    def covariance_of(self, columns: Array, function: Smooth, jacobian: Smooth | None = None) -> Array:
        """The covariance of `function` of the estimates at `columns`; NaN if nothing is known of it.

        Each output has the larger of its observed and its modelled variance.
        """
        own = self.take(columns)
        with np.errstate(all="ignore"):
            if own.draws is not None:
                draws = function(own.draws)
                return pd.DataFrame(np.where(np.isinf(draws), np.nan, draws)).cov().to_numpy()
            if own.covariance is None:
                return np.full((len(function(own.values)),) * 2, np.nan)
            observed, modelled = own._both(own._slopes(function, jacobian))
            if own.modelled is None:
                return observed
            larger = np.maximum(np.diag(observed), np.diag(modelled)).clip(0)
            larger *= self.small_sample(columns, function, jacobian).inflation
            # The correlations are those of both together. The modelled matrix can fall just short of being one.
            return with_variances(np.where(np.diag(modelled).min() < 0, observed, observed + modelled), larger)

    def table(
        self,
        columns: Array,
        function: Smooth,
        jacobian: Smooth | None,
        link: str,
        bands: bool = False,
        null: float | None = None,
    ) -> pd.DataFrame:
        """Summarise `function` of the estimates at `columns`, which it takes along its last axis.

        Without a `jacobian`, its slopes are found numerically. `link` is the scale of Wald limits.
        """
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a ratio of zero risks is NaN, and is shown as such
            estimate = function(self.values[columns])
            covariance = self.covariance_of(columns, function, jacobian)
            se = np.sqrt(np.diag(covariance).clip(0))
            small = self.small_sample(columns, function, jacobian)
            scores = {"ci": small.quantile(float(ndtri(0.5 + self.level / 2)))}
            low, high = wald_limits(estimate, se, scores["ci"], link)
            draws = None if self.draws is None else function(self.draws[:, columns])
            if draws is not None:
                tails = [0.5 - self.level / 2, 0.5 + self.level / 2]
                low, high = np.nanquantile(np.minimum(draws, 1e300), tails, axis=0)
                high = np.where(high > 1e200, np.inf, high)
            found = {"estimate": estimate, "se": se, "ci_low": low, "ci_high": high}
            if bands:
                scores["band"] = small.quantile(band_multiplier(np.nan_to_num(covariance), self.level))
                band = wald_limits(estimate, se, scores["band"], link)
                found["band_low"], found["band_high"] = np.minimum(band[0], low), np.maximum(band[1], high)
            if null is not None:
                distance = np.log(estimate / null) * estimate if link == "log" else estimate - null
                p_values = small.p_value(distance / se)
                if draws is not None and self.tests_invert_limits:
                    beyond = np.minimum(p_values, min(2 / (len(draws) + 1), (1 - self.level) / 2))
                    p_values = _percentile_p_value(draws, null, beyond)
                found["p_value"] = np.where(se > _NEGLIGIBLE_SE, p_values, np.nan)
            for name in list(found)[1:]:
                found[name] = np.where(np.isfinite(estimate), found[name], np.nan)
            self.take(columns)._allow_for_few_events(found, function, jacobian, scores, small, null)
        return pd.DataFrame(found)

    def _allow_for_few_events(
        self,
        found: dict[str, Array],
        function: Smooth,
        jacobian: Smooth | None,
        scores: dict[str, Array],
        small: SmallSample,
        null: float | None,
    ) -> None:
        """Replace the limits in `found` that lean on few events. A bootstrap's are only ever widened."""
        if self.sizes is None or (self.covariance is None and self.draws is None):
            return
        everything = np.arange(len(self.values))
        observed = self.covariance_of(everything, np.asarray) if self.covariance is None else self.covariance
        modelled = None if self.modelled is None else self._both(np.eye(len(self.values)))[1]
        few = FewEvents(self.values, np.nan_to_num(observed), self.sizes, modelled)
        if not few.few.any():
            return
        z = float(ndtri(0.5 + self.level / 2))
        slopes = np.nan_to_num(few.slopes(jacobian or partial(_numerical_slopes, function), z), posinf=0, neginf=0)
        pulls = few.pulls(slopes, z)
        larger = [few.covariance] * len(slopes)
        if modelled is not None:
            seen, expected = map(np.diag, self._both(slopes))
            larger = [modelled if is_larger else few.covariance for is_larger in expected > seen]
        stretch = np.sqrt(small.inflation)
        for k in np.flatnonzero(few.concerns(slopes, pulls) & ~np.isnan(found["estimate"]) & ~np.isnan(small.df)):
            pull = pulls[k]
            if self.tests_invert_limits:  # so that a quantity and its negative are mirror images
                pull = pull * np.sign(pull[np.abs(pull).argmax()])
            limits = few.limits(lambda points, k=k: function(points)[:, k], pull, larger[k])  # type: ignore[misc]
            for name, score in scores.items():
                low, high = limits(score[k] * stretch[k])
                if self.draws is not None:
                    low, high = np.fmin(low, found[f"{name}_low"][k]), np.fmax(high, found[f"{name}_high"][k])
                found[f"{name}_low"][k], found[f"{name}_high"][k] = low, high
            if null is not None:
                own = np.nan
                if found["ci_high"][k] - found["ci_low"][k] > _NEGLIGIBLE_SE:
                    own = small.p_value(score_at(limits, scores["ci"][k] * stretch[k], null) / stretch)[k]
                found["p_value"][k] = own if self.draws is None else np.fmax(own, found["p_value"][k])

    def linear(
        self, columns: Array, matrix: Array, offset: float, link: str, bands: bool = False, null: float | None = None
    ) -> pd.DataFrame:
        def function(values: Array) -> Array:
            unknown = np.isnan(values) @ (matrix.T != 0)
            return np.where(unknown, np.nan, np.nan_to_num(values) @ matrix.T + offset)

        return self.table(columns, function, lambda values: matrix, link, bands, null)


def e_value(ratio: Array) -> Array:
    """VanderWeele and Ding (2017): the confounding, as risk ratios, that could explain a risk ratio away."""
    with np.errstate(all="ignore"):
        far = np.maximum(ratio, 1 / ratio)
        return far + np.sqrt(far * (far - 1))
