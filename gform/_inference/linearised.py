"""How a fitted regression's coefficients answer a small change in its responses or weights."""

import numpy as np

from superfit.engine import Array

from .._models.candidates import AddedTerms
from .._models.regression import Regression
from .._models.sample import Sample

_RIDGE = 1e-10  # on standardised columns: it settles aliased and separated directions, and moves no other


class Linearised:
    """A change d in the score equations moves the coefficients by `solve(d)`.

    Columns are standardised, with the intercept first. Rows that repeat a lot are handled by their patterns.
    """

    def __init__(self, regression: Regression, added: AddedTerms, sample: Sample, mean: Array) -> None:
        self.regression, self.added, self.sample, self.mean = regression, added, sample, mean
        self.patterns = None if added else regression.features.patterns
        columns = self._raw(sample.rows, 0)
        weights = self._total(sample.rows, sample.weights)
        working = self._total(sample.rows, sample.weights * (mean * (1 - mean) if regression.binomial else 1))
        total = weights.sum() or 1.0
        self.centre = (columns @ weights / total)[:, None]
        deviation = np.sqrt((columns - self.centre) ** 2 @ weights / total)[:, None]
        self.scale = np.where(deviation > 1e-10 * np.abs(self.centre), deviation, np.inf)
        self.width = len(columns) + 1
        columns = self._standardised(columns)
        self.hessian = (columns * working) @ columns.T + _RIDGE * total * np.eye(self.width)
        self.is_constant = not len(sample.y) or sample.y.min() == sample.y.max()

    def _raw(self, rows: Array, setting: int) -> Array:
        return (
            self.regression.columns(rows, setting, self.added) if self.patterns is None else self.patterns[1][setting]
        )

    def _standardised(self, columns: Array) -> Array:
        standardised = np.ones((self.width, columns.shape[1]))
        np.subtract(columns, self.centre, out=standardised[1:])
        standardised[1:] /= self.scale
        return standardised

    def _total(self, rows: Array, values: Array) -> Array:
        if self.patterns is None:
            return values
        return np.bincount(self.patterns[0][rows], values, self.patterns[1][0].shape[1])

    def gather(self, rows: Array, setting: int, slopes: Array) -> Array:
        """From slopes in some rows' linear predictors, of shape (estimates, rows), to slopes in the coefficients."""
        totals = slopes if self.patterns is None else np.array([self._total(rows, slope) for slope in slopes])
        return totals @ self._standardised(self._raw(rows, setting)).T

    def solve(self, slopes: Array) -> Array:
        return np.zeros_like(slopes) if self.is_constant else np.linalg.solve(self.hessian, slopes.T).T

    def spread(self, rows: Array, coefficients: Array) -> Array:
        """Linear predictors, of shape (estimates, rows), at the observed treatment."""
        values = coefficients @ self._standardised(self._raw(rows, 0))
        return values if self.patterns is None else values.take(self.patterns[0][rows], axis=1)

    def scores_by(self, person: Array, people: int) -> Array:
        """The unweighted scores, of shape (columns, people), given whose each training row is."""
        rows, residual = self.sample.rows, self.sample.y - self.mean
        codes = slice(None) if self.patterns is None else self.patterns[0][rows]
        columns = self._standardised(self._raw(rows, 0))
        return np.array([np.bincount(person, column[codes] * residual, people) for column in columns])
