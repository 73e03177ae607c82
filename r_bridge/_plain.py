"""Values as they cross to and from R: plain lists and bytes, which every reticulate converts alike.

`R/python.R` in superfitr is the other half.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NotRequired, TypedDict, cast

import numpy as np
import pandas as pd

from superfit.engine import Array, Design, Variable

from ._in_session import Reply, SessionWrapper
from ._learner import ShippedWrapper
from ._relay import Relay, RFunction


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


@lru_cache(maxsize=16)
def _index_of(names: tuple[str, ...]) -> pd.Index:
    """Making one costs as much as a small regression, and R's packages send the same names thousands of times."""
    return pd.Index(list(names))


def _table_from_r(columns: list[Array | pd.Categorical], names: tuple[str, ...]) -> pd.DataFrame:
    if columns and all(column.dtype == float for column in columns):  # as one block, which pandas takes much faster
        return pd.DataFrame(np.array(columns).T, columns=_index_of(names).view(), copy=False)
    return pd.DataFrame(dict(enumerate(columns))).set_axis(_index_of(names).view(), axis=1)


def _rule(function: RFunction) -> Callable[[pd.DataFrame], object]:
    def from_r_function(table: pd.DataFrame) -> object:
        result = cast(Array, from_r(function(to_r(table))))
        return result[0] if len(result) == 1 else result

    from_r_function.__name__ = from_r_function.__qualname__ = "from_r"  # results show a rule by its name
    return from_r_function


def _session_wrapper(name: str, function: RFunction) -> SessionWrapper:
    return SessionWrapper(name=name, ask=lambda request: cast(Reply, from_r(function(to_r(request)))))


def _holds_wrapper(value: object) -> bool:
    if isinstance(value, dict):
        return ".session" in value or (".table" not in value and any(map(_holds_wrapper, value.values())))
    return isinstance(value, list) and any(map(_holds_wrapper, value))


def relay_for(value: object) -> Relay | None:
    """Wrappers are called from the threads that fit. Rules alone are called from R's own."""
    return Relay() if _holds_wrapper(value) else None


def from_r(value: object, relay: Relay | None = None) -> object:
    """Tables, columns, rules and wrappers as Python's own, at any depth. A whole number becomes an int."""
    if isinstance(value, dict):
        if ".column" in value:
            return _column_from_r(value[".column"])
        if ".design" in value:
            columns = np.frombuffer(bytes(value[".design"]), "<f8").reshape(len(value["names"]), -1)
            return Design(columns.copy(), tuple(map(Variable, value["names"])))
        if ".table" in value:
            return _table_from_r([_column_from_r(each[".column"]) for each in value[".table"]], tuple(value["names"]))
        if ".session" in value and relay is not None:
            return _session_wrapper(value[".session"], relay.wrap(value["answer"]))
        if ".wrapper" in value:  # from a model() that version 0.1.0 saved
            return ShippedWrapper(value[".wrapper"], code=bytes(value["objects"]))  # type: ignore[arg-type]
        if ".rule" in value:
            return _rule(value[".rule"] if relay is None else relay.wrap(value[".rule"]))
        return {key: from_r(item, relay) for key, item in value.items()}
    if isinstance(value, list):
        return [from_r(item, relay) for item in value]
    if isinstance(value, bytearray):
        return bytes(value)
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
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == float:
        return {".column": {"kind": "number", "data": bytearray(value.astype("<f8").tobytes())}}
    if isinstance(value, pd.Series | np.ndarray):
        return _column_to_r(pd.Series(value))
    if isinstance(value, Mapping):
        return {key: to_r(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_r(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return bytearray(value) if isinstance(value, bytes) else value
