"""Find a table's columns by name, and read their values as numbers, factors or 0/1."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from superfit import InputError
from superfit.engine import Array, as_frame, some, suggest

from .. import _limits
from .dates import holds_dates

BINARY_WORDS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0}
_MEASUREMENT = r"[<>=$€£ +-]*[0-9][0-9.,' ]*[^0-9]{0,8}"  # 1,5 or 70 kg or <5
Where = Callable[[Array], str]  # from marked rows to a phrase that locates them


def as_table(table: Any) -> pd.DataFrame:
    frame = pd.DataFrame(table) if isinstance(table, dict) else as_frame(table)
    if frame is None:
        raise InputError(
            f"The table must be a data frame, not {type(table).__name__}. Read a file with gform.read_table."
        )
    if frame.empty:
        raise InputError("The table has no rows.")
    return frame


def loose(name: Any) -> str:
    """A name without its letter case, and with spaces, dots and underscores alike."""
    return re.sub(r"[\s._]+", "_", str(name).strip().casefold())


def find(table: pd.DataFrame, name: Any, role: str) -> int:
    """The position of a column: by its exact name, or else by the one name that differs only in case or spacing."""
    if not isinstance(name, str):
        raise InputError(f"{role} must be a column's name, not {name!r}.")
    names = list(table.columns)
    matches = [k for k, column in enumerate(names) if column == name]
    matches = matches or [k for k, column in enumerate(names) if loose(column) == loose(name)]
    if not matches:
        raise InputError(f"The table has no column {name!r} (given as {role}). {suggest(name, names)}")
    if len(matches) > 1:
        raise InputError(
            f"{name!r} is ambiguous: the columns {some(repr(names[k]) for k in matches)} are the same, or differ "
            "only by letter case or spacing. Give the exact name, or rename one."
        )
    return matches[0]


def get(table: pd.DataFrame, name: Any, role: str) -> pd.Series:
    return table.iloc[:, find(table, name, role)].reset_index(drop=True)


def name_list(names: Any, role: str) -> list[Any]:
    if names is None or isinstance(names, str):
        return [] if names is None else [names]
    if isinstance(names, dict | set) or not np.iterable(names):
        raise InputError(f"{role} must be a list of column names, not {names!r}.")
    return list(names)


def _words(column: pd.Series) -> tuple[Array, pd.Series]:
    """Codes (-1 if missing or blank) and the distinct values as trimmed text."""
    codes, distinct = pd.factorize(column)
    words = pd.Series([str(value).strip() for value in distinct], dtype=object)
    return np.where(np.append(words == "", True)[codes], -1, codes), words


def _spread(values: Any, codes: Array) -> Array:
    return np.append(np.asarray(values, dtype=float), np.nan)[codes]


def _is_numeric(column: pd.Series) -> bool:
    return types.is_numeric_dtype(column) and not types.is_complex_dtype(column)


def _floats(column: pd.Series) -> Array:
    return column.to_numpy(dtype=float, na_value=np.nan, copy=True)


def _parse_numbers(words: pd.Series) -> Array:
    def parse(word: str) -> float:
        try:
            return float(word) if "_" not in word else np.nan
        except ValueError:
            return np.nan

    return np.array([parse(word) for word in words])


def _stray_error(name: str, column: pd.Series, stray: Array, where: Where, fix: str) -> InputError:
    shown = some(repr(value) for value in column[stray].unique())
    return InputError(f"Column {name!r} holds numbers, but also {shown} {where(stray)}. {fix}")


def read_number(column: pd.Series, name: str, where: Where) -> Array:
    if _is_numeric(column):
        return _floats(column)
    codes, words = _words(column)
    values = _spread(_parse_numbers(words), codes)
    if (stray := np.isnan(values) & (codes >= 0)).any():
        raise _stray_error(name, column, stray, where, "Correct those values, or leave them empty.")
    return values


def read_binary(
    column: pd.Series, name: str, positive: Any, where: Where, extra: dict[str, float] | None = None
) -> Array:
    """0, 1 or NaN. `positive` is the value that means 1, for any coding but the usual ones."""
    if positive is None and _is_numeric(column):
        values = _floats(column)
        if ((values == 0) | (values == 1) | np.isnan(values)).all():
            return values
    codes, words = _words(column)
    words = words.str.casefold()
    if positive is None:
        values = _spread(words.map(BINARY_WORDS | (extra or {})), codes)
        if (other := np.isnan(values) & (codes >= 0)).any():
            shown = some(map(repr, column[other].unique().tolist()))
            raise InputError(
                f"Column {name!r} should be 0/1, TRUE/FALSE or yes/no, but holds {shown} "
                f"{where(other)}. Correct it, or name the value that means 1: positive={{{name!r}: ...}}."
            )
        return values
    wanted = pd.Series([str(positive).strip().casefold()])
    hits = (words == wanted[0]).to_numpy() | (_parse_numbers(words) == _parse_numbers(wanted)[0])
    present = words[words != ""]
    if not hits.any():
        raise InputError(f"Column {name!r} never holds {positive!r}, its positive value. {suggest(positive, present)}")
    if words[~hits & (words != "")].nunique() > 1:
        raise InputError(f"Column {name!r} should have two values, but holds {some(present.unique(), 8)}. Recode it.")
    return _spread(hits, codes)


def _refuse_false_factor(column: pd.Series, name: str, levels: pd.Series) -> None:
    """Text that would make a factor, but was probably not meant as one."""
    fix = f"or if it is a factor as it stands, say so with factors=[{name!r}]."
    if holds_dates(column):
        raise InputError(f"Column {name!r} holds dates. Convert it to a number, such as a year or days; {fix}")
    if len(levels) > _limits.TREATMENT_LEVELS and levels.str.fullmatch(_MEASUREMENT).mean() > 0.5:
        raise InputError(
            f"Column {name!r} holds text such as {some(map(repr, levels), 3)}. Make it plain numbers; {fix}"
        )
    if (alike := levels.str.casefold().duplicated(keep=False)).any():
        shown = some(map(repr, sorted(levels[alike], key=str.casefold)))
        raise InputError(
            f"Column {name!r} has levels that differ only by letter case: {shown}. Spell each one way; {fix}"
        )


def read_values(column: pd.Series, name: str, where: Where, positive: Any = None, factor: bool = False) -> Any:
    """A covariate or treatment, as floats or a categorical."""
    if positive is not None:
        return read_binary(column, name, positive, where)
    if types.infer_dtype(column, skipna=True) in (
        "datetime64",
        "datetime",
        "date",
        "timedelta64",
        "timedelta",
        "period",
    ):
        raise InputError(f"Column {name!r} holds dates or durations. Convert it to a number, such as a year or days.")
    if _is_numeric(column) and not factor:
        return _floats(column)
    codes, words = _words(column)
    present = (words != "").to_numpy()
    if not factor and words[present].str.casefold().isin(BINARY_WORDS).all():
        return read_binary(column, name, None, where)
    if isinstance(column.dtype, pd.CategoricalDtype):
        result = pd.Categorical(column)
    else:
        numbers = _parse_numbers(words)
        is_number = ~np.isnan(numbers)
        if is_number[present].all():
            if not factor:
                return _spread(numbers, codes)
            result = pd.Categorical(_spread(numbers, codes))
        else:
            usual = is_number | words.str.casefold().isin(BINARY_WORDS).to_numpy()
            if not factor and is_number.any() and max(usual[present].mean(), usual[codes[codes >= 0]].mean()) >= 0.5:
                fix = f"Correct those values; or if it is a factor, say so with factors=[{name!r}]."
                raise _stray_error(name, column, ~np.append(usual, True)[codes], where, fix)
            if not factor:
                _refuse_false_factor(column, name, words[present].drop_duplicates())
            result = pd.Categorical(np.array([*words, None], dtype=object)[codes])
    _limits.within(len(result.categories), _limits.FACTOR_LEVELS, f"levels in column {name!r}", "Group them.")
    return result
