"""Dates from text, without guessing between day and month."""

import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from superfit import InputError
from superfit.engine import Array, some

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:end]: k + 1 for k, name in enumerate(_MONTH_NAMES.split()) for end in range(3, len(name) + 1)}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[.,]{0,2} )?"
_DAY, _YEAR = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d{2})"
_MONTH = rf"(?P<month>(?:{'|'.join(name for name in _MONTHS if len(name) == 3)})[a-z]{{0,6}})"
_CLOCK = (
    r"(?:(?:,? {1,2}|[T:])(?P<hour>\d{1,2})"
    r"(?:[:.]?(?P<minute>\d{2})(?:[:.]?(?P<second>\d{2})(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|[a-z]{1,2}[sd]?t)?(?:[-+]\d{2}(?::?\d{2})?)?)?"  # the zone is not used
)
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})[./-] ?(?P<month>\d{1,2})[./-] ?(?P<day>\d{1,2})",
        rf"(?P<first>\d{{1,2}})(?:[/-]|\. ?)(?P<other>\d{{1,2}})(?:[/-]|\. ?){_YEAR}",
        rf"{_DAY}[ ./-]{{0,2}}{_MONTH}[ ,./-]{{0,3}}{_YEAR}",
        rf"{_MONTH}[ ./-]{{1,2}}{_DAY}[ ,./-]{{1,2}}{_YEAR}",
        rf"(?P<year>\d{{4}})[ ./-]?{_MONTH}[ ./-]?{_DAY}",
    )
]
_COMPACT = re.compile(r"(?P<year>\d{4})(?P<month>\d{2})(?P<day>\d{2})(?:\.0)?" + _CLOCK, re.IGNORECASE | re.ASCII)
_SAMPLE = 50
_LEAST_SWAPPED = 3  # fewer dates may all fall early in their months by chance


class _Order(NamedTuple):
    """The first two numbers of a date such as 01/02/2024."""

    text: str
    first: int
    second: int


def _match(text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def _text(value: object) -> str:
    return " ".join(str(value).split())


def _are_compact_dates(values: pd.Series) -> bool:
    """Registries write 20240131. As a number of days, that would be silently wrong."""
    if not len(values) or not ((values >= 1850_01_01) & (values <= 9999_12_31) & (values % 1 == 0)).all():
        return False
    year, month, day = values // 10000, values // 100 % 100, values % 100
    plausible = ((year < 2200) | (year == 9999)) & month.between(1, 12) & day.between(1, 31)
    return bool(plausible.mean() >= 0.9)  # a few, such as 20240100, are then shown as errors


def holds_dates(column: pd.Series) -> bool:
    kind = types.infer_dtype(column, skipna=True)
    if kind in ("datetime64", "datetime", "date"):
        return True
    if types.is_numeric_dtype(column):
        return kind in ("integer", "floating") and _are_compact_dates(column.dropna().astype(float))
    sample = [text for value in column.dropna().astype(object).unique()[:_SAMPLE] if (text := _text(value))]
    if sample and all(map(_COMPACT.fullmatch, sample)):
        return _are_compact_dates(pd.Series([float(text[:8]) for text in sample]))
    return any(map(_match, sample))


def _day_comes_first(orders: list[_Order], name: str, day_first: bool | None) -> bool:
    if day_first is not None:
        return day_first
    by_day = next((text for text, first, second in orders if second <= 12 < first <= 31), None)
    by_month = next((text for text, first, second in orders if first <= 12 < second <= 31), None)
    if by_day and by_month:
        raise InputError(
            f"Column {name!r} has dates with the day first, such as {by_day!r}, and with the month first, such as "
            f"{by_month!r}. Write them one way."
        )
    ambiguous = next((text for text, first, second in orders if first != second and max(first, second) <= 12), None)
    if ambiguous and not by_day and not by_month:
        raise InputError(
            f"The dates in column {name!r} are ambiguous: in {ambiguous!r} either number could be the day or "
            "the month. Set day_first to true or false, or write dates as YYYY-MM-DD."
        )
    return bool(by_day)


def _moment(parts: dict[str, str], day_first: bool) -> datetime | None:
    """None if there is no such day or time."""
    if "first" in parts:
        day, month = (parts["first"], parts["other"]) if day_first else (parts["other"], parts["first"])
    else:
        day, month = parts["day"], parts["month"]
    hour, minute, second = (int(parts[unit] or 0) for unit in ("hour", "minute", "second"))
    if parts["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
    microsecond = int((parts["fraction"] or "").ljust(6, "0")[:6])
    try:
        midnight = datetime(int(parts["year"]), int(month) if month.isdigit() else _MONTHS[month.lower()], int(day))
        if (hour, minute, second, microsecond) == (24, 0, 0, 0):
            return midnight + timedelta(days=1)
        return midnight.replace(hour=hour, minute=minute, second=second, microsecond=microsecond)
    except (ValueError, KeyError, OverflowError):
        return None


def _parse(texts: list[str], name: str, day_first: bool | None) -> Array:
    matches = {text: match for text in texts if (match := _match(text) or _COMPACT.fullmatch(text))}
    if short := [text for text, match in matches.items() if len(match["year"]) == 2]:
        raise InputError(f"Column {name!r} has dates with two-digit years, such as {short[0]!r}. Write four digits.")
    orders = [_Order(t, int(m["first"]), int(m["other"])) for t, m in matches.items() if "first" in m.re.groupindex]
    day_first = _day_comes_first(orders, name, day_first)
    moments = [_moment(matches[text].groupdict(), day_first) if text in matches else None for text in texts]
    if bad := [text for text, moment in zip(texts, moments, strict=True) if text and moment is None]:
        raise InputError(f"Column {name!r} holds dates, but also {some(map(repr, bad))}. Correct those values.")
    return np.array(moments, dtype="datetime64[us]")  # nanoseconds end in the year 2262


def half_swapped(column: pd.Series) -> tuple[str, str] | None:
    """A date and a text, if a spreadsheet has made dates of just those texts that it could read in its own order.

    Then no date has a day over 12, and every text that is left has.
    """
    if column.dtype.kind not in "OU" or not holds_dates(column):
        return None
    matches = [match for value in column.dropna().unique() if (match := _match(_text(value)))]
    texts = [match for match in matches if "first" in match.re.groupindex]
    dates = [match for match in matches if "day" in match.re.groupindex]
    days_seen = {int(match["day"]) for match in dates}
    if not texts or len(dates) < _LEAST_SWAPPED or len(days_seen) == 1 or max(days_seen) > 12:
        return None
    unreadable = all(max(int(match["first"]), int(match["other"])) > 12 for match in texts)
    return (min(date[0] for date in dates), min(text[0] for text in texts)) if unreadable else None


def read_dates(column: pd.Series, name: str, day_first: bool | None) -> pd.Series:
    """Timestamps on the local clock; NaT where blank."""
    if not isinstance(day_first, bool | np.bool_ | None):
        raise InputError(f"day_first must be true or false, not {day_first!r}.")
    if isinstance(column.dtype, pd.ArrowDtype) or not types.is_datetime64_any_dtype(column):
        codes, distinct = pd.factorize(column)
        column = pd.Series(_parse([*map(_text, distinct), ""], name, day_first)[codes])
    return column.dt.tz_localize(None)


def days(dates: pd.Series) -> Array:
    """Days since 1970; NaN where blank."""
    return (dates.to_numpy(dtype="datetime64[us]") - np.datetime64("1970-01-01", "us")) / np.timedelta64(1, "D")
