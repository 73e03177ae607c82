"""Rows that each stand for several people."""

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array

from ... import _limits
from .columns import find, read_number
from .people import Records

COUNT_NAMES = r"n|counts?|freq(uency)?|n_(people|persons|patients)"


def read_counts(records: Records, name: str) -> Array:
    """By person."""
    fix = "A count belongs to a person with their whole history; give each history its own id."
    values = read_number(records.column(name, "counts"), name, records.where)
    counts = records.constant(pd.Series(values), name, fix).to_numpy()
    records.refuse(
        ~(np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts)))[records.person],
        f"Column {name!r} is not a whole number of people",
        "Correct it; or if it holds sampling weights, give it as weights.",
    )
    if not counts.any():
        raise InputError(f"Every count in column {name!r} is zero.")
    _limits.within(counts[records.person].sum(), _limits.ROWS, "rows after expanding the counts", "Use a sample.")
    return counts.astype(np.int64)


def expand(records: Records, counts: Array, id: str | None) -> pd.DataFrame:
    """The table with each person repeated, and all numbered anew from 1.

    Real people keep folds, the bootstrap and every variance as they would be without the aggregation.
    """
    copies = counts[records.person]
    rows = np.repeat(np.arange(len(copies)), copies)
    table = records.table.take(rows).reset_index(drop=True)
    if id is not None:
        copy = np.arange(len(rows)) - (np.cumsum(copies) - copies)[rows]
        table.isetitem(find(table, id, "id"), (np.cumsum(counts) - counts)[records.person[rows]] + copy + 1)
    return table
