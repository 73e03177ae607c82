"""Intervals and bands for any smooth function of the estimates, from their covariance or from bootstrap samples."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import expit, logit, ndtr, ndtri

from superfit.engine import Array

from .few_events import FewEvents, p_value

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


@dataclass
class Inference:
    """Estimates, regime after regime and horizon after horizon, with what is known of their sampling distribution."""

    values: Array
    covariance: Array | None
    draws: Array | None  # bootstrap samples by estimates; they take precedence
    level: float
    sizes: Array | None = None  # the effective number of people behind each, if they are probabilities

    def take(self, columns: Array) -> "Inference":
        """The inference for some of the estimates."""
        return Inference(
            self.values[columns],
            None if self.covariance is None else self.covariance[np.ix_(columns, columns)],
            None if self.draws is None else self.draws[:, columns],
            self.level,
            None if self.sizes is None else self.sizes[columns],
        )

    def covariance_of(self, columns: Array, function: Smooth, jacobian: Smooth | None = None) -> Array:
        """The covariance of `function` of the estimates at `columns`; NaN if nothing is known of it."""
        values = self.values[columns]
        with np.errstate(all="ignore"):
            if self.draws is not None:
                draws = function(self.draws[:, columns])
                return pd.DataFrame(np.where(np.isinf(draws), np.nan, draws)).cov().to_numpy()
            if self.covariance is None:
                return np.full((len(function(values)),) * 2, np.nan)
            slopes = _numerical_slopes(function, values) if jacobian is None else jacobian(values)
            return slopes @ np.nan_to_num(self.covariance[np.ix_(columns, columns)]) @ slopes.T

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
            low, high = wald_limits(estimate, se, ndtri(0.5 + self.level / 2), link)
            if self.draws is not None:
                draws = function(self.draws[:, columns])
                tails = [0.5 - self.level / 2, 0.5 + self.level / 2]
                low, high = np.nanquantile(np.minimum(draws, 1e300), tails, axis=0)
                high = np.where(high > 1e200, np.inf, high)
            found = {"estimate": estimate, "se": se, "ci_low": low, "ci_high": high}
            wide = band_multiplier(np.nan_to_num(covariance), self.level) if bands else None
            if wide is not None:
                band = wald_limits(estimate, se, wide, link)
                found["band_low"], found["band_high"] = np.minimum(band[0], low), np.maximum(band[1], high)
            if null is not None:
                distance = np.log(estimate / null) * estimate if link == "log" else estimate - null
                found["p_value"] = np.where(se > _NEGLIGIBLE_SE, 2 * ndtr(-np.abs(distance / se)), np.nan)
            for name in list(found)[1:]:
                found[name] = np.where(np.isfinite(estimate), found[name], np.nan)
            self.take(columns)._allow_for_few_events(found, function, jacobian, wide, null)
        return pd.DataFrame(found)

    def _allow_for_few_events(
        self, found: dict[str, Array], function: Smooth, jacobian: Smooth | None, wide: float | None, null: float | None
    ) -> None:
        """Replace the limits in `found` that lean on few events. A bootstrap's are only ever widened."""
        if self.sizes is None or (self.covariance is None and self.draws is None):
            return
        everything = np.arange(len(self.values))
        covariance = self.covariance_of(everything, np.asarray) if self.covariance is None else self.covariance
        few, z = FewEvents(self.values, np.nan_to_num(covariance), self.sizes), float(ndtri(0.5 + self.level / 2))
        if not few.few.any():
            return
        pulls = np.nan_to_num(few.pulls(jacobian or partial(_numerical_slopes, function), z), posinf=0, neginf=0)
        for k in np.flatnonzero(few.concerns(pulls) & ~np.isnan(found["estimate"])):
            limits = few.limits(lambda points, k=k: function(points)[:, k], pulls[k])  # type: ignore[misc]
            for name, score in {"ci": z, "band": wide}.items():
                if score is not None:
                    low, high = limits(score)
                    if self.draws is not None:
                        low, high = np.fmin(low, found[f"{name}_low"][k]), np.fmax(high, found[f"{name}_high"][k])
                    found[f"{name}_low"][k], found[f"{name}_high"][k] = low, high
            if null is not None:
                own = p_value(limits, z, null) if found["ci_high"][k] - found["ci_low"][k] > _NEGLIGIBLE_SE else np.nan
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
