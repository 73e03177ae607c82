"""Rubin's rules (1987) on the scale of the interval, with the degrees of freedom of Barnard and Rubin (1999)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri, stdtr, stdtrit

from superfit.engine import Array

from .intervals import band_multiplier

_Map: TypeAlias = Callable[[Array], Array]
# The link, its inverse, the inverse's slope at an estimate, and the estimates' range.
_LINKS: dict[str, tuple[_Map, _Map, _Map, tuple[float, float]]] = {
    "identity": (np.positive, np.positive, np.ones_like, (-np.inf, np.inf)),
    "log": (np.log, np.exp, np.positive, (0, np.inf)),
    "logit": (logit, expit, lambda p: p * (1 - p), (0, 1)),
}
_NEGLIGIBLE_SE = 1e-9


def total_covariance(estimates: Array, covariances: Array) -> Array:
    """The mean covariance within imputations, plus 1 + 1/m times that between them."""
    with np.errstate(all="ignore"):
        return covariances.mean(axis=0) + (1 + 1 / len(estimates)) * np.atleast_2d(np.cov(estimates, rowvar=False))


class Rubin:
    """Pools the `tables` of estimate, se, ci_low and ci_high that the imputations gave.

    The variance within imputations is read from their limits, on each side by itself. For Wald limits that is
    the usual rule, and exact or bootstrap limits keep their asymmetry. A row with an estimate on the edge of
    its range, such as a risk of 0, is pooled without the link; a ratio with no upper limit, by its reciprocal.
    `own_df` are, by row, the degrees of freedom that few clusters gave to those limits.
    """

    def __init__(self, tables: list[pd.DataFrame], link: str, level: float, units: int, own_df: Array) -> None:
        estimates, errors, *limits = (
            np.array([table[name] for table in tables]) for name in ("estimate", "se", "ci_low", "ci_high")
        )
        self.forward, self.inverse, self.slope, self.range = _LINKS[link]
        self.level, self.normal, count = level, float(ndtri(0.5 + level / 2)), len(tables)
        own_multiplier = np.where(np.isinf(own_df), self.normal, stdtrit(own_df, 0.5 + level / 2))
        complete_df = np.minimum(own_df, max(units - 1, 1))
        with np.errstate(all="ignore"):
            edge = np.isinf(self.forward(np.array([estimates, *limits]))).any(axis=0)
            self.bent = np.asarray(~edge.any(axis=0))
            if link == "logit" and (edge.any(axis=0) & (np.ptp(estimates, axis=0) > 0)).any():
                self.bent &= False  # a curve pooled on two scales might rise
            self.flipped = (link == "log") & np.isinf(limits[1]).any(axis=0) & (limits[0] > 0).all(axis=0)
            scaled = self._to_scale(estimates)
            self.centre = scaled.mean(axis=0)
            between = (1 + 1 / count) * scaled.var(axis=0, ddof=1)
            sides = ((self._to_scale(np.array(limits)) - scaled) / own_multiplier) ** 2
            self.sides = np.sqrt(sides.mean(axis=1) + between)  # the standard error below, and above
            within = ((errors / self._slope_at(estimates)) ** 2).mean(axis=0)
            self.error = np.sqrt(within + between)
            # Exact limits can have width where the standard error is 0 or unknown.
            within = np.where(self.bent & (errors > _NEGLIGIBLE_SE).all(axis=0), within, sides.mean(axis=(0, 1)))
            share = np.where(between == 0, within * 0, between / (within + between))
            observed = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
            self.df = np.maximum(1 / (share**2 / (count - 1) + 1 / observed), 1)
            self.fmi = share + (1 - share) * 2 / (self.df + 3)

    def _to_scale(self, values: Array) -> Array:
        return np.select([self.bent, self.flipped], [self.forward(values), -1 / values], values)

    def _from_scale(self, values: Array) -> Array:
        back = [self.inverse(values), 1 / np.abs(np.minimum(values, 0))]
        return np.select([self.bent, self.flipped], back, np.clip(values, *self.range))

    def _slope_at(self, estimates: Array) -> Array:
        return np.select([self.bent, self.flipped], [self.slope(estimates), estimates**2], 1.0)

    def _limits(self, multiplier: Array) -> Array:
        return self._from_scale(self.centre + multiplier * self.sides * np.array([[-1], [1]]))

    def table(self, covariance: Array | None, null: float | None) -> pd.DataFrame:
        """With the rows' `covariance`, it has a simultaneous band."""
        with np.errstate(all="ignore"):
            estimate, multiplier = self._from_scale(self.centre), stdtrit(self.df, 0.5 + self.level / 2)
            table = pd.DataFrame({"estimate": estimate, "se": self.error * self._slope_at(estimate)})
            table["ci_low"], table["ci_high"] = self._limits(multiplier)
            if covariance is not None:
                wider = band_multiplier(np.nan_to_num(covariance, posinf=0, neginf=0), self.level) / self.normal
                table["band_low"], table["band_high"] = self._limits(multiplier * wider)
            if null is not None:
                distance = self.centre - self._to_scale(np.full(len(estimate), float(null)))
                toward = np.where(distance > 0, *self.sides)
                p_value = 2 * stdtr(self.df, -np.abs(distance) / toward)
                table["p_value"] = np.where(toward > _NEGLIGIBLE_SE, p_value, np.nan)
        return table.assign(df=self.df, fmi=self.fmi)
