"""Limits for a function of probabilities, some of which rest on few events or none.

Each probability gets binomial limits at its effective sample size. The function's limits are its extremes over the
ellipse that those limits and the correlations span (Newcombe's propagation of imprecision). For a difference of
independent regimes that is the method of variance estimates recovery, MOVER.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, expit, logit, ndtr

from superfit.engine import Array

FEW = 10  # effective events, or effective people without one
_ANGLES = np.linspace(0, 2 * np.pi, 120, endpoint=False)
_FEW_SHARE = 0.1  # of a function's uncertainty
_LARGEST_Z, _HALVINGS = 10.0, 12


def _correlation(covariance: Array) -> Array:
    se = np.sqrt(np.diag(covariance).clip(0))
    scale = np.where(se > 1e-12, se, np.inf)
    correlation = covariance / scale / scale[:, None]
    np.fill_diagonal(correlation, 1)
    return correlation


@dataclass
class FewEvents:
    values: Array
    covariance: Array
    sizes: Array
    modelled: Array | None = None  # the modelled covariance

    @cached_property
    def rarer(self) -> Array:
        return np.nan_to_num(np.minimum(self.values, 1 - self.values), nan=0.5).clip(0)

    @cached_property
    def few(self) -> Array:
        return (self.sizes * self.rarer < FEW) & ~np.isnan(self.values)

    def reach(self, z: float, among: Array) -> tuple[Array, Array]:
        """How far below and above some of the values their own limits lie.

        With equal weights these are Jeffreys' limits, and Clopper and Pearson's with no event. Otherwise the events
        seen count with the weight that the variance implies, and the one that might have been with the mean weight.
        """
        z = min(z, _LARGEST_Z)
        p, size, variance = self.rarer[among], self.sizes[among], np.diag(self.covariance)[among].clip(0)
        p = np.maximum(p, 1e-14)
        # Events that happened to have small weights must not make the sample seem larger than Kish's size.
        weight = (variance / (p * (1 - p))).clip((1e-9 if self.modelled is None else 1) / size, 1)
        extra = np.maximum(0.5, 1 - size * p)
        people = (p + extra / size) / (p * weight + extra / size**2)
        high = 1 - betaincinv(people * (1 - p) + 1 - extra, people * (p + extra / size), ndtr(-z))
        low = betaincinv(p / weight + 1 - extra, (1 - p) / weight + extra, ndtr(-z))
        bent = expit(logit(p) + np.array([[-z], [z]]) * np.sqrt(variance) / (p * (1 - p)))
        low, high = np.where(self.few[among], [np.nan_to_num(low), high], bent)
        inward, outward = (high - self.rarer[among]).clip(0), (self.rarer[among] - low).clip(0)
        if self.modelled is not None:  # it is the variance had more events happened, so it speaks of that side only
            inward = np.maximum(inward, z * np.sqrt(np.diag(self.modelled)[among].clip(0)))
        flipped = self.values[among] > 0.5
        return np.where(flipped, inward, outward), np.where(flipped, outward, inward)

    def slopes(self, jacobian: Callable[[Array], Array], z: float) -> Array:
        """Taken just inside the values' range, where a log has a slope."""
        below, above = self.reach(z, np.arange(len(self.values)))
        return jacobian(self.values + (above - below) / 4)

    def pulls(self, slopes: Array, z: float) -> Array:
        """Of shape (outputs, values): how far each value's uncertainty moves each output."""
        return np.nan_to_num(slopes * np.add(*self.reach(z, np.arange(len(self.values)))))

    def concerns(self, slopes: Array, pulls: Array) -> Array:
        """Which outputs lean on values with few events.

        One that is less uncertain than either of the two sides that it compares does not: the events that they share
        cancel, and the modelled variance speaks for the rest. That fails only if a value has no event.
        """
        leans = np.abs(pulls) @ self.few > _FEW_SHARE * np.abs(pulls).sum(axis=1)
        if self.modelled is None:
            return leans
        whole, *sides = (
            ((part @ self.modelled) * part).sum(axis=1) for part in (slopes, slopes.clip(0), slopes.clip(None, 0))
        )
        reads_none = np.abs(pulls) @ (self.sizes * self.rarer < 1) > 0
        return leans & (reads_none | (whole >= np.minimum(*sides)))

    def _ellipse(self, pull: Array, among: Array, covariance: Array) -> Array:
        """Standard scores of shape (angles, among), in the plane of the values that raise and that lower an output."""
        correlation, axes = _correlation(covariance)[np.ix_(among, among)], list[tuple[Array, Array]]()
        for side in (pull[among].clip(0), -pull[among].clip(None, 0)):
            own = side / (np.abs(side).max() or 1)
            for earlier, image in axes:
                own = own - (own @ image) * earlier
            if (length := own @ correlation @ own) > 1e-12:
                axes.append((own / np.sqrt(length), correlation @ own / np.sqrt(length)))
        waves = (np.cos(_ANGLES), np.sin(_ANGLES)) if len(axes) == 2 else (np.array([-1.0, 1.0]),)
        scores = (np.outer(wave, image) for wave, (_, image) in zip(waves, axes, strict=False))
        return sum(scores, np.zeros((len(waves[0]), len(among)))).clip(-1, 1)

    def limits(
        self, output: Callable[[Array], Array], pull: Array, covariance: Array
    ) -> Callable[[float], tuple[float, float]]:
        """One output's limits, as a function of the normal quantile. `covariance` gives the correlations."""
        among = np.flatnonzero(np.abs(pull) > 1e-9 * np.abs(pull).max())
        scores = self._ellipse(pull, among, covariance)

        def at(z: float) -> tuple[float, float]:
            below, above = self.reach(z, among)
            points = np.tile(self.values, (len(scores) + 1, 1))
            points[1:, among] = (points[1:, among] + scores * np.where(scores > 0, above, below)).clip(0, 1)
            found = output(points)
            return float(np.nanmin(found)), float(np.nanmax(found))

        return at


def score_at(limits: Callable[[float], tuple[float, float]], z: float, null: float) -> float:
    """The score at which a limit reaches `null`. It agrees with the interval at `z`."""

    def holds(score: float) -> bool:
        low, high = limits(score)
        return low - 1e-12 <= null <= high + 1e-12

    short, enough = (0.0, z) if holds(z) else (z, max(z, _LARGEST_Z))
    for _ in range(_HALVINGS):
        middle = (short + enough) / 2
        short, enough = (short, middle) if holds(middle) else (middle, enough)
    return 0.0 if short == 0 else (short + enough) / 2
