"""Value labels, as Stata, SPSS and R's haven keep them."""

from collections.abc import Mapping
from typing import TypeVar

import pandas as pd

from superfit.engine import some

from .._data.values.columns import BINARY_WORDS
from .request import Reading

Code = TypeVar("Code")


def labelled(column: pd.Series, name: str, labels: Mapping[Code, str], reading: Reading) -> pd.Series:
    """A column that is labelled throughout is a factor, unless it is 0/1."""
    codes = sorted(code for code in column.dropna().unique() if code != "")
    used = {code: str(labels[code]) for code in codes if code in labels}
    if not used:
        return column
    whole = len(set(used.values())) == len(codes)
    if whole and all(label.strip().casefold() in BINARY_WORDS for label in used.values()):
        return column.map(used)
    if whole and not set(codes) <= {0, 1}:
        return column.map(used).astype(pd.CategoricalDtype(list(used.values()), ordered=True))
    reading.labels[name] = {str(code).removesuffix(".0"): label for code, label in used.items()}
    pairs = some((f"{code} = {label}" for code, label in reading.labels[name].items()), 8)
    reading.notes.append(f"Column {name!r} is read as its codes, not its labels: {pairs}.")
    return column
