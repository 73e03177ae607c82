"""Formats that carry their own types: Parquet, RDS, Stata, SAS and SPSS."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import some

from .. import _limits
from .._data.columns import BINARY_WORDS


def read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        _limits.within(file.metadata.num_rows, _limits.ROWS, f"rows in {path.name}", "Use a sample.")
        table = file.read().to_pandas()
    return table.reset_index(drop=not any(table.index.names) or table.index.name in table.columns)


def _integer64(values: Any, attributes: Any) -> Any:
    """R's bit64 keeps integers in the bits of doubles."""
    integers = np.asarray(values, dtype=float).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _since_1970(unit: str) -> Any:
    return lambda values, attributes: pd.to_datetime(np.ma.filled(values.astype(float), np.nan), unit=unit).array


def read_rds(path: Path, encoding: str | None) -> pd.DataFrame:
    import rdata

    classes: dict[Any, Any] = {"Date": _since_1970("D"), "POSIXct": _since_1970("s"), "integer64": _integer64}
    table = rdata.read_rds(
        path, constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **classes}, default_encoding=encoding
    )
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{path.name} holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
    return table


def _labelled(column: pd.Series, labels: dict[Any, str], notes: list[str]) -> pd.Series:
    """A column that is labelled throughout is a factor, unless it is 0/1."""
    codes = sorted(column.dropna().unique())
    used = {code: str(labels[code]) for code in codes if code in labels}
    whole = len(set(used.values())) == len(codes)
    if whole and all(label.strip().casefold() in BINARY_WORDS for label in used.values()):
        return column.map(used)
    if whole and not set(codes) <= {0, 1}:
        return column.map(used).astype(pd.CategoricalDtype(list(used.values()), ordered=True))
    if used:
        pairs = some((f"{str(code).removesuffix('.0')} = {label}" for code, label in used.items()), 8)
        notes.append(f"Column {column.name!r} is read as its codes, not its labels: {pairs}.")
    return column


def read_statistical(path: Path, kind: str, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    import pyreadstat

    read = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
    table, about = read(str(path), **({"encoding": encoding} if encoding else {}))
    for name, labels in about.variable_value_labels.items():
        table[name] = _labelled(table[name], labels, notes)
    return table
