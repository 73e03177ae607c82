"""Whose each row of a table is."""

from typing import Self

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, some

from .columns import codes_of, get


def number_labels(column: pd.Series, name: str) -> tuple[Array, Array]:
    """Number labels in sorted order, so that nothing depends on the order of the rows."""
    codes, distinct = pd.factorize(column)
    if not pd.api.types.is_numeric_dtype(column):
        distinct = pd.Series([(v.strip() or None) if isinstance(v, str) else v for v in distinct], dtype=object)
    ranks, labels = pd.factorize(distinct, sort=True)
    codes = np.append(ranks, -1)[codes]
    if (codes < 0).any():
        raise InputError(f"Column {name!r} is missing in row {some(np.flatnonzero(codes < 0) + 1)} of the table.")
    labels = np.asarray(labels.infer_objects() if labels.dtype == object else labels)
    whole = labels.dtype.kind in "if" and (np.abs(labels) < 2**53).all() and (labels % 1 == 0).all()
    return codes, labels.astype(np.int64) if whole else labels


def pick(column: pd.Series, rows: Array) -> pd.Series:
    """The values in some rows; blank for row -1."""
    found = column.take(rows).reset_index(drop=True) if len(column) else pd.Series(np.nan, range(len(rows)))
    return found.where(rows >= 0) if (rows < 0).any() else found


class Records:
    """A table's rows with their people, who are numbered in the order of their ids."""

    def __init__(self, table: pd.DataFrame, person: Array, ids: Array, source: Array) -> None:
        self.table, self.person, self.ids, self.source = table, person, ids, source

    @classmethod
    def of(cls, table: pd.DataFrame, id: str | None) -> Self:
        """With no `id`, each row is a person, known by its number in `table.index`."""
        rows = np.arange(len(table))
        if id is None:
            return cls(table, rows, table.index.to_numpy() + 1, rows)
        return cls(table, *number_labels(get(table, id, "id"), id), rows)

    def take(self, rows: Array) -> Self:
        return type(self)(self.table, self.person[rows], self.ids, self.source[rows])

    def column(self, name: str, role: str | None = None) -> pd.Series:
        return pick(get(self.table, name, role or name), self.source)

    def where(self, marked: Array) -> str:
        return f"for id {some(self.ids[np.unique(self.person[marked])])}"

    def refuse(self, marked: Array, problem: str, fix: str) -> None:
        if marked.any():
            raise InputError(f"{problem} {self.where(marked)}. {fix}")

    @property
    def is_first(self) -> Array:
        """Of rows sorted by person."""
        return np.diff(self.person, prepend=-1) != 0

    @property
    def is_last(self) -> Array:
        return np.diff(self.person, append=-1) != 0

    def earliest(self, times: Array) -> Array:
        """On each row, its person's least time."""
        least = np.full(len(self.ids), np.nan)
        np.fmin.at(least, self.person, times)
        return least[self.person]

    def last_of(self, marked: Array) -> Array:
        """Each person's last marked row, or -1."""
        found = np.full(len(self.ids), -1)
        np.maximum.at(found, self.person[marked], np.flatnonzero(marked))
        return found

    def constant(self, column: pd.Series, name: str, fix: str, among: Array | None = None) -> pd.Series:
        """Each person's one value. It may be left blank on some rows, and is taken only from those `among`."""
        codes = codes_of(column)
        given = codes >= 0
        differs = given & (codes != codes[self.last_of(given)][self.person])
        self.refuse(differs, f"Column {name!r} changes within a person", fix)
        return pick(column, self.last_of(given if among is None else given & among))


def one_row_each(table: pd.DataFrame, id: str | None, constructor: str) -> Records:
    records = Records.of(table, id)
    records = records.take(np.argsort(records.person, kind="stable"))
    if not records.is_first.all():
        repeated = some(records.ids[np.unique(records.person[~records.is_first])])
        raise InputError(
            f"{constructor} needs one row a person, but id {repeated} repeats. "
            "For several rows a person, use from_spans, from_visits or from_long."
        )
    return records
