"""Dates from text, without guessing between day and month."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from superfit import InputError
from superfit.engine import some

_NUMERIC = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d{2})(?:[ T]00:00(?::00)?)?")
_YEAR_FIRST = re.compile(r"\d{4}[./-]\d{1,2}[./-]\d{1,2}(?:[ T].*)?")
_NAMED_MONTH = re.compile(r"(?:\d{1,2}[ ./-]*[A-Za-z]{3,9}|[A-Za-z]{3,9}\.? \d{1,2})[ ,./-]*\d{4}")


def holds_dates(column: pd.Series) -> bool:
    kind = types.infer_dtype(column, skipna=True)
    if kind in ("datetime64", "datetime", "date"):
        return True
    if types.is_numeric_dtype(column):
        return False
    sample = [str(value).strip() for value in column.dropna().unique()[:50]]
    return any(pattern.fullmatch(text) for text in sample for pattern in (_NUMERIC, _YEAR_FIRST, _NAMED_MONTH))


def _day_comes_first(parts: dict[str, tuple[int, ...]], name: str, day_first: bool | None) -> bool:
    if day_first is not None:
        return day_first
    if any(first > 12 for first, _, _ in parts.values()):
        return True
    ambiguous = [text for text, (first, second, _) in parts.items() if first != second]
    if ambiguous and not any(second > 12 for _, second, _ in parts.values()):
        raise InputError(
            f"The dates in column {name!r} are ambiguous: in {ambiguous[0]!r} either number could be the day or "
            "the month. Set day_first to true or false, or write dates as YYYY-MM-DD."
        )
    return False


def read_dates(column: pd.Series, name: str, day_first: bool | None) -> pd.Series:
    """Timestamps on the local clock; NaT where blank."""
    if not types.is_datetime64_any_dtype(column):
        codes, distinct = pd.factorize(column)
        texts = [str(value).strip() for value in distinct]
        matches = {text: match.groups() for text in texts if (match := _NUMERIC.fullmatch(text))}
        if short := [text for text, groups in matches.items() if len(groups[2]) == 2]:
            raise InputError(
                f"Column {name!r} has dates with two-digit years, such as {short[0]!r}. Write four digits."
            )
        parts = {text: tuple(map(int, groups)) for text, groups in matches.items()}
        order = (2, 1, 0) if _day_comes_first(parts, name, day_first) else (2, 0, 1)

        def parse(text: str) -> Any:
            if text in parts:
                return pd.to_datetime(
                    "{}-{}-{}".format(*(parts[text][k] for k in order)), format="%Y-%m-%d", errors="coerce"
                )
            known = _YEAR_FIRST.fullmatch(text) or _NAMED_MONTH.fullmatch(text)
            return pd.to_datetime(text, errors="coerce").tz_localize(None) if known else pd.NaT

        dates = [parse(text) for text in texts]
        if bad := [text for text, date in zip(texts, dates, strict=True) if text and pd.isna(date)]:
            raise InputError(f"Column {name!r} holds dates, but also {some(map(repr, bad))}. Correct those values.")
        column = pd.Series(pd.DatetimeIndex([*dates, pd.NaT]).to_numpy()[codes])
    return column.dt.tz_localize(None)


def days(dates: pd.Series) -> np.ndarray:
    return ((dates - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)
