"""Any smooth function of the estimates, with its interval: from one analysis, or pooled over imputed tables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from superfit.engine import Array

from ..._inference.rubin import Rubin, total_covariance
from ..record import Record


@dataclass(frozen=True, eq=False)
class Summary:
    columns: Array  # the estimates that `function` takes along its last axis
    function: Callable[[Array], Array]
    jacobian: Callable[[Array], Array]
    link: str = "identity"  # the scale of the interval: "identity", "log" or "logit"
    null: float | None = None  # the value that a p-value tests

    def table(self, record: Record, bands: bool = False) -> pd.DataFrame:
        """The estimate, se and limits; the band and the p-value if asked for; and, if pooled, df and fmi."""
        if not record.imputations:
            return record.inference.table(self.columns, self.function, self.jacobian, self.link, bands, self.null)
        return self.pooled(record, [self.table(each) for each in record.imputations], bands)

    def pooled(self, record: Record, tables: list[pd.DataFrame], bands: bool = False) -> pd.DataFrame:
        """From the imputations' own tables."""
        units = record.settings["clusters"] or record.settings["people"]
        small = [each.inference.small_sample(self.columns, self.function, self.jacobian) for each in record.imputations]
        own_df = np.min([each.df for each in small], axis=0)
        rules = Rubin(tables, self.link, record.level, units, own_df)
        return rules.table(self.covariance(record) if bands else None, self.null)

    def estimate(self, record: Record) -> Array:
        """The values in one analysis."""
        with np.errstate(all="ignore"):
            return self.function(record.inference.values[self.columns])

    def covariance(self, record: Record) -> Array:
        if not record.imputations:
            return record.inference.covariance_of(self.columns, self.function, self.jacobian)
        estimates = np.array([self.estimate(each) for each in record.imputations])
        return total_covariance(estimates, np.array([self.covariance(each) for each in record.imputations]))


def linear(
    columns: Array, matrix: Array, offset: Array | float = 0.0, link: str = "identity", null: float | None = None
) -> Summary:
    """`matrix` times the estimates, plus `offset`. An unknown estimate spoils only the rows that use it."""

    def function(values: Array) -> Array:
        unknown = np.isnan(values) @ (matrix.T != 0)
        return np.where(unknown, np.nan, np.nan_to_num(values) @ matrix.T + offset)

    return Summary(columns, function, lambda values: matrix, link, null)
