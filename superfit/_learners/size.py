"""Learners whose design is absurd for the sample. The rules read only the data's shape."""

import warnings
from typing import NamedTuple

from .._errors import SuperfitWarning

_FEW = 500  # so many coefficients are fitted quickly, as in R, however few the rows
_ROWS_A_COEFFICIENT = 2
_MOST_UNKNOWNS = 4000


class Size(NamedTuple):
    """A learner's design for one task."""

    coefficients: int  # that no penalty holds in
    unknowns: int  # the side of the matrix that each step works on

    def excess(self, rows: int) -> str | None:
        """Why this is too much, if it is."""
        if self.coefficients > max(_FEW, rows / _ROWS_A_COEFFICIENT):
            return f"it has {self.coefficients:,} coefficients for {rows:,} rows"
        if self.unknowns > _MOST_UNKNOWNS:
            return f"it has {self.unknowns:,} unknowns, and the time of a fit grows steeply past {_MOST_UNKNOWNS:,}"
        return None

    def warn_of_cost(self, name: str, rows: int) -> None:
        if reason := self.excess(rows):
            warnings.warn(
                f"{name} will be slow: {reason}. Each step of each fit works on a matrix of up to {self.unknowns:,} by "
                f"{self.unknowns:,} ({8e-6 * self.unknowns**2:,.0f} MB). Pair it with a screener, or leave it out.",
                SuperfitWarning,
                stacklevel=4,
            )
