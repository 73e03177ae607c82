"""What the values of a column show, read without ever raising an error."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array

from .._data.time.clock import on_calendar, read_times
from .._data.values.columns import Level, codes_of, parse_numbers, read_binary, read_values

_MOST_LEVELS = 30  # of a factor


def as_flag(column: pd.Series) -> Array | None:
    """0, 1 or NaN, if it is coded in one of the usual ways."""
    try:
        return read_binary(column, "", None, lambda marked: "") if column.notna().any() else None
    except InputError:
        return None


def as_times(column: pd.Series) -> pd.Series:
    """Days, or plain numbers; NaN if they cannot be read."""
    for day_first in (None, True):  # the order of ambiguous dates is for the cohort to ask about
        try:
            return pd.Series(read_times(column, "", lambda marked: "", day_first), column.index)
        except InputError:
            continue
    return pd.Series(np.nan, column.index)


def is_blank(column: pd.Series) -> Array:
    return codes_of(column) < 0


def count_values(column: pd.Series) -> int:
    codes = codes_of(column)
    return len(np.unique(codes[codes >= 0]))


def values_of(column: pd.Series) -> list[Level]:
    """As a spec would write them."""
    texts = sorted({str(value).strip() for value in column[~is_blank(column)].unique()})
    numbers = parse_numbers(texts)
    if np.isnan(numbers).any():
        return list(texts)
    return [int(number) if number % 1 == 0 else float(number) for number in np.unique(numbers)]


def is_mostly_dates(column: pd.Series) -> bool:
    """Not so a measurement of which Excel took an entry such as 1.5 for a date. Checking the spec shows that entry."""
    if not on_calendar(column):
        return False
    numbers = parse_numbers(column.dropna().iloc[:1000])
    return 2 * int((np.abs(numbers) < 1e7).sum()) <= len(numbers)  # 20240131 may be a date


def is_free_text(column: pd.Series) -> bool:
    try:
        return len(getattr(read_values(column, "", lambda marked: ""), "categories", ())) > _MOST_LEVELS
    except InputError:  # a stray word among numbers is kept, since checking the spec then shows it
        return count_values(column) > _MOST_LEVELS and bool(np.isnan(parse_numbers(column.dropna()[:1000])).all())


def as_two_values(column: pd.Series) -> Array:
    """0 and 1 for a column with two values, whatever they are; NaN throughout for any other."""
    codes = pd.factorize(column)[0]
    return np.where((codes >= 0) & (count_values(column) == 2), codes, np.nan)


def numbers_the_rows(column: pd.Series) -> bool:
    """As R's row names do. A table is often sorted by its outcome, which they would then give away."""
    if len(column) < 20 or not column.is_unique or on_calendar(column):
        return False
    numbers = as_times(column)
    return bool((numbers % 1 == 0).all()) and (numbers.is_monotonic_increasing or np.ptp(numbers) == len(numbers) - 1)


def correlation(first: Array | pd.Series, second: Array | pd.Series, signed: bool = False) -> float:
    """The size of Spearman's, on the rows that have both; 0 where there is none."""
    pair = pd.DataFrame({"first": np.asarray(first, float), "second": np.asarray(second, float)}).dropna()
    found = float(pair.corr("spearman").iloc[0, 1]) if len(pair) >= 10 and pair.nunique().min() > 1 else 0.0
    return found if signed else abs(found)


def numbered_series(names: Iterable[str]) -> dict[str, list[str]]:
    """Columns such as A_0, A_1, ..., or lmtp's L0.a, L1.a, ..., in order and by what they have in common."""
    found: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for name in (names := list(names)):
        match = re.fullmatch(r"(.+?)(?:[\s._]+t?)?(\d{1,4})()", name)
        if match := match or re.fullmatch(r"(\D+?)_?(\d{1,4})([._]\D+)", name):
            found[match[1] + match[3]].append((int(match[2]), name))
    return {stem: [n for _, n in sorted(run)] for stem, run in found.items() if len(run) > 1 and stem not in names}
