"""The unit of a column of times, by its type, its file or its name, and how far that can be trusted."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from superfit.engine import Array

DAYS_IN = {
    "seconds": 1 / 86_400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "Stata weeks": 365.25 / 52,  # every year has 52
    "months": 365.25 / 12,
    "quarters": 365.25 / 4,
    "half-years": 365.25 / 2,
    "years": 365.25,
}
_IN_R = {"secs": "seconds", "mins": "minutes"}
_IN_FULL = ("hours", "days", "weeks", "months", "quarters", "years")
# Whole words, or the ends of words such as "fuyrs" where no common word ends so ("birthday" does).
_WORDS = {
    "seconds": r"seconds|secs",
    "minutes": r"minutes?|mins",
    "hours": r"hour|hrs?|.*hours",
    "days": r"day|dys?|.*days",
    "weeks": r"wk|.*(weeks?|wks)",
    "months": r"mos?|mons?|.*(months?|mn?ths?)",
    "quarters": r"quarters?|qtrs?",
    "years": r".*(years?|yrs?)",
}
_LETTERS = {"h": "hours", "d": "days", "w": "weeks", "m": "months", "y": "years"}
_LENGTH = r"\d+(?=[a-z])[a-z]+|(?<![a-z\d])\d+[^a-z\d][a-z]+"  # "time_5yr" is cut off at five years, in any unit
_SIMILAR = 1.5  # picking rows moves a mean by less than this, as a rule, and a change of unit by at least 3


class Trust(IntEnum):
    HINTED = 1  # "fu_d" may be in days, or the time to death
    STATED = 2  # a name says so, but names outlive a change of unit
    CERTAIN = 3


class Unit(NamedTuple):
    name: str  # a key of DAYS_IN
    source: str  # such as "by its name"
    trust: Trust


def _spaced(column: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower()


def words_of(column: str) -> list[str]:
    return re.findall(r"[a-z]+", _spaced(column))


def spelt_unit(column: str) -> str:
    """The unit that a name spells out as a word of its own, as "last_day" does; otherwise ""."""
    words = words_of(column)
    named = [unit for unit in _IN_FULL if unit in words or unit.removesuffix("s") in words]
    return named[0] if len(named) == 1 else ""


def _stated(words: list[str]) -> list[str]:
    return [unit for unit, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in words)]


def unit_of(column: str) -> str:
    """The unit that a name states, in full or as in "fu_yrs"; otherwise ""."""
    named = _stated(words_of(re.sub(_LENGTH, " ", _spaced(column))))
    return named[0] if len(named) == 1 else ""


def named_unit(column: str) -> Unit | None:
    if unit := unit_of(column):
        return Unit(unit, "by its name", Trust.STATED)
    letter = re.fullmatch(r".*[a-z]\d*[^a-z\d]+([a-z])\W*", _spaced(column))
    unit = spelt_unit(column) or (_LETTERS.get(letter[1], "") if letter else "")
    return Unit(unit, "by its name", Trust.HINTED) if unit else None


def _sizes(column: pd.Series) -> Array:
    values = np.abs(column.to_numpy(dtype=float, na_value=np.nan))
    return values[np.isfinite(values)]


def remember_units(table: pd.DataFrame, units: Mapping[str, str]) -> None:
    """Keep in ``attrs["units"]`` these columns' units, and enough to tell whether a column has changed since."""
    for name, column in table.items():
        if name in units and types.is_numeric_dtype(column):
            sizes, unit = _sizes(column), units[str(name)]
            record = {"unit": _IN_R.get(unit, unit), "count": len(sizes), "sum": float(sizes.sum())}
            table.attrs.setdefault("units", {})[name] = record


def _recalled(column: pd.Series, record: Mapping[str, object]) -> Unit | None:
    unit, count, total = str(record.get("unit")), record.get("count"), record.get("sum")
    if unit not in DAYS_IN or not isinstance(count, int) or not isinstance(total, float):
        return None
    sizes = _sizes(column)
    if len(sizes) == count:
        for now in (unit, *DAYS_IN):
            if np.isclose(sizes.sum() * DAYS_IN[now], total * DAYS_IN[unit], rtol=1e-9, atol=0):
                return Unit(now, "as stored" if now == unit else "as rescaled since it was read", Trust.CERTAIN)
    if not (total and sizes.any()):
        return None
    if 1 / _SIMILAR < sizes.mean() / (total / count) < _SIMILAR:
        return Unit(unit, "as stored", Trust.STATED)
    return named_unit(str(column.name)) or Unit(unit, "as stored, though it has changed since", Trust.HINTED)


def units_from_file(table: pd.DataFrame) -> dict[int, Unit]:
    """By position, the columns whose unit `read_table` found."""
    records = table.attrs.get("units")
    if not isinstance(records, dict):
        return {}
    found = {
        position: _recalled(table.iloc[:, position], records[name])
        for position, name in enumerate(table.columns)
        if isinstance(records.get(name), dict) and types.is_numeric_dtype(table.iloc[:, position])
    }
    return {position: unit for position, unit in found.items() if unit}
