"""An intervention bound to a cohort: all that an estimator ever asks of it."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from superfit.engine import Array

from .._data.values.columns import Values


@dataclass(frozen=True)
class Confounding:
    """The factor on the later risk of those whose treatment is changed."""

    ratio: float
    of_complement: bool  # the risk is 1 - Q, as for survival

    def _risks(self, Q: Array, codes: Array) -> tuple[Array, Array]:
        """By level and row: the risk before it is cut at 1, and its factor."""
        factors = np.where(np.arange(len(Q))[:, None] == codes, 1.0, self.ratio)
        return factors * (1 - Q if self.of_complement else Q), factors

    def applied(self, Q: Array, codes: Array) -> Array:
        """Q for people seen at `codes`, were they given each level."""
        risks, factors = self._risks(Q, codes)
        risks = np.where(factors == 1, risks, np.minimum(risks, 1))
        return 1 - risks if self.of_complement else risks

    def slopes(self, Q: Array, codes: Array) -> Array:
        """Of `applied` in Q; 0 where a risk is cut."""
        risks, factors = self._risks(Q, codes)
        return np.where((factors == 1) | (risks <= 1), factors, 0.0)


@dataclass(eq=False)
class Policy:
    """Arrays have one column a cohort row. `propensity`, the fitted treatment process, has one row a level.

    This base class is the natural course.
    """

    codes: Array  # the level that each row was seen at
    acts: Array  # the rows where the intervention may change treatment
    reads: set[tuple[str, int]] = field(default_factory=set)  # the history its rules read, as (column, lag)
    derived: dict[str, Values] = field(default_factory=dict)  # further features that default models need
    # If treatment is coarsened into new levels: one column of stand-in values each, and a key for the grouping.
    stand_ins: tuple[Values, ...] | None = None
    grouping: Hashable = None
    warnings: list[str] = field(default_factory=list)  # on how its arguments were read
    confounding: Confounding | None = None
    no_density: bool = False  # it has no ratio q / f, so weights cannot serve it

    needs_propensity_to_assign = False

    def assignment(self, propensity: Array | None) -> Array | None:
        """The chance of each level, with which Q is averaged in the regressions. None keeps the observed one."""
        return None

    def influence_assignment(self, propensity: Array | None) -> Array | None:
        """The coefficients on Q in the influence function."""
        return self.assignment(propensity)

    def ratio(self, propensity: Array) -> Array:
        """q(A) / f(A)."""
        return np.ones(len(self.codes))

    def risk_ratio(self, propensity: Array) -> Array:
        """`ratio`, with any confounding: the factor that an estimator gives to a later risk."""
        return self.ratio(propensity)

    def observed(self, by_level: Array) -> Array:
        """Each row's entry for its own level."""
        if len(by_level) == 2:
            return np.where(self.codes, by_level[1], by_level[0])
        return np.take_along_axis(by_level, self.codes[None, :], axis=0)[0]


class KernelPolicy(Policy):
    """A known kernel K[a, b, row]: the chance of being assigned a when one's natural treatment is b."""

    def __init__(self, kernel: Array, codes: Array, acts: Array) -> None:
        levels, every = len(kernel), np.arange(len(codes))
        kernel = np.broadcast_to(kernel, (levels, levels, len(codes)))
        kept = np.arange(levels)[:, None] == codes
        self._from_observed = np.where(acts, kernel[:, codes, every], kept)
        self._into_observed = np.where(acts, kernel[codes, :, every].T, kept)
        super().__init__(codes, ((self._from_observed != kept) | (self._into_observed != kept)).any(axis=0))

    def assignment(self, propensity: Array | None) -> Array:
        return self._from_observed

    def ratio(self, propensity: Array) -> Array:
        return np.where(self.acts, (self._into_observed * propensity).sum(axis=0) / self.observed(propensity), 1.0)

    def risk_ratio(self, propensity: Array) -> Array:
        if self.confounding is None:
            return self.ratio(propensity)
        stayed = np.where(self.acts, self.observed(self._into_observed), 1.0)
        return stayed + self.confounding.ratio * (self.ratio(propensity) - stayed)
