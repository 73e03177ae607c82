"""Reshape a table with a column for each variable and interval into long form."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import some

from .. import _limits
from .columns import find, get, name_list, read_binary


def free_name(name: str, taken: Any) -> str:
    while name in taken:
        name += "_"
    return name


def _stem(columns: list[Any], fallback: str) -> str:
    """What ["A_0", "A_1"] have in common."""
    stems = {re.sub(r"[\s._]*t?\d+$", "", str(name)) for name in columns if name}
    return columns[0] if len(columns) == 1 else stems.pop() if len(stems) == 1 and "" not in stems else fallback


def _series(given: Any, role: str) -> tuple[str, list[Any]]:
    """A variable's name and its columns, from a list or from {name: list}."""
    if isinstance(given, Mapping) and len(given) == 1:
        ((name, columns),) = given.items()
        return name, name_list(columns, role)
    columns = name_list(given, role)
    if not columns:
        raise InputError(f"{role} lists no columns.")
    return _stem(columns, role), columns


def _covariates(given: Any) -> dict[str, list[Any]]:
    if isinstance(given, Mapping):
        return {name: name_list(columns, f"time_varying[{name!r}]") for name, columns in given.items()}
    by_interval = name_list(given, "time_varying")
    if (
        any(isinstance(item, str) for item in by_interval)
        or len({len(name_list(i, "time_varying")) for i in by_interval}) > 1
    ):
        raise InputError(
            'time_varying must be {"L": ["L_0", "L_1"], ...}, or one equally long list of columns an interval.'
        )
    found = {_stem(list(columns), columns[0]): list(columns) for columns in zip(*by_interval, strict=True)}
    if by_interval and len(found) < len(by_interval[0]):
        raise InputError('Two covariates in time_varying would share a name. Name them: {"L": ["L_0", "L_1"], ...}.')
    return found


def _stack(table: pd.DataFrame, columns: list[Any], role: str) -> pd.Series:
    parts = [get(table, name, role) if name else pd.Series(np.nan, index=range(len(table))) for name in columns]
    typed = [part for part in parts if part.notna().any()] or parts
    if any(part.dtype != typed[0].dtype for part in typed) or not isinstance(typed[0].dtype, pd.CategoricalDtype):
        numeric = all(pd.api.types.is_numeric_dtype(part) for part in typed)
        return pd.concat(
            [p.astype(float if numeric and p.notna().any() else object) for p in parts], ignore_index=True
        ).infer_objects()
    return pd.concat([part.astype(typed[0].dtype) for part in parts], ignore_index=True)


def wide_to_long(
    table: pd.DataFrame,
    fixed: dict[str, Any],
    varying: dict[str, Any],
    baseline: list[str],
    time_varying: Any,
    positive: Any,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The long table, and the arguments of `Cohort.from_long` that name its columns."""
    if "censored" in varying and "uncensored" in varying:
        raise InputError("Give censored (1 = lost) or uncensored (1 = still followed), not both.")
    series = {role: _series(given, role) for role, given in varying.items()}
    covariates = _covariates(time_varying)
    lists = [*series.values(), *covariates.items()]
    intervals = max(len(columns) for _, columns in lists)
    _limits.within(intervals, _limits.INTERVALS, "intervals", "Use wider intervals.")
    _limits.within(intervals * len(table), _limits.ROWS, "rows after expansion", "Use wider intervals or a sample.")
    single = [*(name for role, name in fixed.items() if role != "cluster" or name != fixed.get("id")), *baseline]
    used = [*single, *(name for _, columns in lists for name in columns if name)]
    positions = pd.Index([find(table, name, "a column") for name in used])
    if positions.has_duplicates:
        raise InputError(f"Column {used[positions.duplicated().argmax()]!r} has two roles. Give each its own column.")
    names = pd.Index([*single, *(name for name, _ in lists)])
    if names.has_duplicates:
        raise InputError(
            f"Two variables would be named {some(names[names.duplicated()])}. Name one: {{'name': [columns]}}."
        )

    data = {name: _stack(table, [name] * intervals, name) for name in single}
    for name in [name for name in single if pd.api.types.is_integer_dtype(get(table, name, name))]:
        data[name] = pd.concat([get(table, name, name)] * intervals, ignore_index=True)  # long ids do not fit a float
    for name, columns in lists:
        if len(columns) == 1 and name == series["treatment"][0]:
            columns = columns * intervals  # a treatment given at baseline only
        if len(columns) != intervals:
            raise InputError(
                f"{name!r} lists {len(columns)} columns, but there are {intervals} intervals. Give one each."
            )
        data[name] = _stack(table, columns, name)
    roles = {**fixed, **{role: name for role, (name, _) in series.items()}, "time": free_name("time", data)}
    data[roles["time"]] = np.repeat(np.arange(intervals), len(table))
    if "id" not in roles:
        roles["id"] = free_name("id", data)
        data[roles["id"]] = np.tile(np.arange(1, len(table) + 1), intervals)
    long = pd.DataFrame(data)
    if name := roles.pop("uncensored", None):
        value = positive.pop(name, None)
        long[name] = 1 - read_binary(long[name], name, value, lambda _: "", {"uncensored": 1.0, "censored": 0.0})
        roles["censored"] = name
    # Intervals left wholly empty at the end of a row are follow-up that stopped.
    repeated = len(series["treatment"][1]) == 1 and len(lists) > 1
    filled = long[[name for name, _ in lists[repeated:]]].notna().any(axis=1).to_numpy().reshape(intervals, -1)
    followed = np.maximum.accumulate(filled[::-1])[::-1]
    followed[0] = True
    return long[followed.ravel()], {**roles, "baseline": baseline, "time_varying": list(covariates)}
