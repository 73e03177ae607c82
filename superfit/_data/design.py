"""Predictors, encoded once and shared by every fold and learner."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._kernels.support.sorting import count_values, dense_ranks, restrict_order
from .._running.interrupt import check
from .._typing import Array

_GLANCE = 500  # rows that show whether a column has few values


@dataclass(frozen=True)
class Variable:
    """One predictor: numeric, or a factor with these levels, the first being the reference."""

    name: Hashable
    levels: tuple[Hashable, ...] | None = None
    ordered: bool = False  # whether the levels' order means something

    @property
    def column_names(self) -> list[str]:
        if self.levels is None:
            return [str(self.name)]
        return [f"{self.name}{level}" for level in self.levels[1:]]


def _sorting_order(columns: Array) -> Array:
    if columns.shape[1] < 4 * _GLANCE:
        return np.argsort(columns, axis=1, kind="stable").astype(np.uint32)
    order = np.empty(columns.shape, np.uint32)
    for j, column in enumerate(columns):
        check()
        ones = column == 1
        if (ones == column).all():  # the commonest kind in records of care
            order[j] = np.argsort(ones, kind="stable")
            continue
        if len(pd.unique(column[:: len(column) // _GLANCE])) < _GLANCE / 2:
            codes, values = pd.factorize(column + 0.0, sort=True)
            column = codes.astype(np.min_scalar_type(len(values)))  # NumPy sorts small integers by counting
        order[j] = np.argsort(column, kind="stable")
    return order


def _as_factor(codes: Array, levels: tuple[Hashable, ...], ordered: bool) -> pd.Categorical:
    return pd.Categorical.from_codes(np.nan_to_num(codes, nan=-1).astype(int), [*levels], ordered)


class Design:
    """A design matrix of shape (columns, rows), with factors in treatment contrasts.

    A missing value is NaN in each of its variable's columns. Only learners that take them are given any.
    """

    def __init__(self, columns: Array, variables: Sequence[Variable], owner: Array | None = None) -> None:
        self.columns = columns
        self.variables = tuple(variables)
        if owner is None:
            widths = [1 if v.levels is None else len(v.levels) - 1 for v in self.variables]
            owner = np.repeat(np.arange(len(widths)), widths)
        self.owner = owner  # the variable that each column belongs to
        self._order: Array | None = None
        self._source: tuple[Design, Array] | None = None

    @classmethod
    def of_no_columns(cls, rows: int) -> "Design":
        return cls(np.empty((0, rows)), ())

    def __len__(self) -> int:
        return self.columns.shape[1]

    def take(self, rows: Array) -> "Design":
        """The design of some rows. Increasing rows inherit the sorting."""
        part = Design(self.columns.take(rows, axis=1), self.variables, self.owner)
        if (rows[1:] > rows[:-1]).all():
            part._source = (self, rows)
        return part

    def select(self, keep: Array) -> "Design":
        """The design of the variables marked in `keep`."""
        if keep.all():
            return self
        kept = [variable for variable, marked in zip(self.variables, keep, strict=True) if marked]
        return Design(self.columns[keep[self.owner]], kept)

    @property
    def order(self) -> Array:
        """Each column's stable sorting order."""
        if self._order is None:
            if self._source is None:
                self._order = _sorting_order(self.columns)
            else:
                self._order = restrict_order(self._source[0].order, self._source[1].astype(np.int64))
        return self._order

    def ranks(self) -> tuple[Array, Array, Array]:
        """See `dense_ranks`."""
        return dense_ranks(self.columns, self.order)

    def distinct_counts(self) -> Array:
        return np.diff(self.ranks()[2])

    def has_more_values_than(self, count: int) -> Array:
        """Which columns do. For a small count this is much quicker than `distinct_counts`."""
        return (self.distinct_counts() if count > 16 else count_values(self.columns, count + 1)) > count

    @property
    def has_missing(self) -> bool:
        return bool(np.isnan(self.columns).any())

    @property
    def has_factors(self) -> bool:
        return any(variable.levels is not None for variable in self.variables)

    @property
    def column_names(self) -> list[str]:
        """R's names for the columns, made unique."""
        names: dict[str, None] = {}
        for name in (name for variable in self.variables for name in variable.column_names):
            while name in names:
                name += "_"
            names[name] = None
        return list(names)

    def level_codes(self) -> "Design":
        """One column a variable, with a factor as the position of its level."""
        if not self.has_factors:
            return self
        codes = np.empty((len(self.variables), len(self)))
        for index in range(len(self.variables)):
            block = self.columns[self.owner == index]
            codes[index] = (block * np.arange(1, len(block) + 1)[:, None]).sum(axis=0)
        return Design(codes, [Variable(variable.name) for variable in self.variables])

    def numeric_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns.T, columns=self.column_names, copy=True)

    def to_frame(self) -> pd.DataFrame:
        """The variables as they were given, with factors as categoricals."""
        columns = {
            v.name: codes if v.levels is None else _as_factor(codes, v.levels, v.ordered)
            for v, codes in zip(self.variables, self.level_codes().columns, strict=True)
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self)))
