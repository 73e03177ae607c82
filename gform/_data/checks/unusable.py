"""Columns that a table may hold, but an analysis cannot use."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from superfit import InputError


@dataclass(frozen=True)
class Unread:
    """Stands in a cell whose value a file does not hold. Unlike a blank, it cannot be taken for a missing value."""

    label: str
    problem: str

    def __repr__(self) -> str:
        return f"<{self.label}>"


NOT_CALCULATED = Unread(
    "formula never calculated",
    "formulas without stored values, since they were never calculated. Open the workbook in Excel, and save it.",
)
_NESTED = "lists or records, not single values. Make a plain column of what is needed."


def why_unusable(column: pd.Series) -> str | None:
    """What the column holds that cannot be used, and the fix."""
    if isinstance(column.dtype, pd.ArrowDtype):
        return _NESTED if column.dtype.pyarrow_dtype.num_fields else None
    if column.dtype != object or not types.infer_dtype(column, skipna=True).startswith("mixed"):
        return None
    cell = next((cell for cell in column if isinstance(cell, Unread | list | dict | set | np.ndarray)), None)
    return None if cell is None else cell.problem if isinstance(cell, Unread) else _NESTED


def usable(column: pd.Series, name: str) -> pd.Series:
    if problem := why_unusable(column):
        raise InputError(f"Column {name!r} holds {problem}")
    return column
