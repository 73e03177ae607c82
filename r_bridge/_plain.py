"""Values as they cross to and from R: plain lists and bytes, which every reticulate converts alike.

`R/python.R` in superfitr is the other half.
"""

from collections.abc import Callable, Mapping
from typing import NotRequired, TypedDict, cast

import numpy as np
import pandas as pd

from superfit.engine import Array

from ._learner import ShippedWrapper


class _Column(TypedDict):
    kind: str  # number, integer, text, factor, ordered or time
    data: bytearray  # doubles: the numbers, a level's position from 1, or seconds since 1970 on the local clock
    levels: NotRequired[list[str]]


def _column_from_r(sent: _Column) -> Array | pd.Categorical:
    values = np.frombuffer(bytes(sent["data"]), "<f8").copy()
    values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN
    if sent["kind"] in ("factor", "ordered", "text"):
        codes = np.nan_to_num(values).astype(int) - 1
        factor = pd.Categorical.from_codes(codes, list(sent["levels"]), sent["kind"] == "ordered")
        return np.asarray(factor, dtype=object) if sent["kind"] == "text" else factor
    if sent["kind"] == "time":  # in microseconds, since nanoseconds end in the year 2262
        known = np.isfinite(values)
        moments = np.full(len(values), np.datetime64("NaT", "us"))
        moments[known] = np.rint(values[known] * 1e6).astype(np.int64).view("datetime64[us]")
        return moments
    return values


def _rule(function: Callable[[object], object]) -> Callable[[pd.DataFrame], object]:
    def from_r_function(table: pd.DataFrame) -> object:
        result = cast(Array, from_r(function(to_r(table))))
        return result[0] if len(result) == 1 else result

    from_r_function.__name__ = from_r_function.__qualname__ = "from_r"  # results show a rule by its name
    return from_r_function


def from_r(value: object) -> object:
    """Tables, columns, rules and wrappers as Python's own, at any depth. A whole number becomes an int."""
    if isinstance(value, dict):
        if ".column" in value:
            return _column_from_r(value[".column"])
        if ".table" in value:
            table = pd.DataFrame(dict(enumerate(map(from_r, value[".table"]))))
            return table.set_axis(list(value["names"]), axis=1)
        if ".wrapper" in value:
            return ShippedWrapper(value[".wrapper"], code=bytes(value["objects"]))  # type: ignore[arg-type]
        if ".rule" in value:
            return _rule(value[".rule"])
        return {key: from_r(item) for key, item in value.items()}
    if isinstance(value, list):
        return [from_r(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _column_to_r(column: pd.Series) -> dict[str, object]:
    sent: dict[str, object] = {"kind": {"i": "integer", "u": "integer"}.get(column.dtype.kind, "number")}
    if column.dtype.kind not in "biuf":
        factor = pd.Categorical(column)
        sent = {"kind": "text", "levels": list(map(str, factor.categories))}
        column = pd.Series(factor.codes + 1.0).mask(factor.codes < 0)
    return {".column": sent | {"data": bytearray(column.to_numpy("<f8", na_value=np.nan).tobytes())}}


def to_r(value: object) -> object:
    """Tables become data frames, arrays vectors, dicts named lists and bytes raw vectors, at any depth."""
    if isinstance(value, pd.DataFrame):
        return {".table": [to_r(column) for _, column in value.items()], "names": list(map(str, value.columns))}
    if isinstance(value, pd.Series | np.ndarray):
        return _column_to_r(pd.Series(value))
    if isinstance(value, Mapping):
        return {key: to_r(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_r(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return bytearray(value) if isinstance(value, bytes) else value
