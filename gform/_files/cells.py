"""Text cells as numbers or missing values, whichever decimal mark the file uses."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from superfit import InputError

_MISSING = re.compile(r"|\.|\.[a-z_]|na|n/a|#n/a|<na>|nan|null|#null!", re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}\xa0\u202f][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_EXACT_DIGITS = 15


def is_value(cell: Any) -> bool:
    """Whether a cell holds a number, a date or a missing-value code, and so is no column's name."""
    if not isinstance(cell, str):
        return True
    text = cell.strip()
    return bool(text and (_MISSING.fullmatch(text) or re.fullmatch(r"[-+]?[0-9.,][-0-9.,/: eE+]*", text)))


class _Column:
    """A column's distinct cells, and what they show about the decimal mark."""

    def __init__(self, name: str, column: pd.Series) -> None:
        self.name = name
        self.codes, distinct = pd.factorize(column)
        trimmed = (cell.strip().replace("\u2212", "-") if isinstance(cell, str) else cell for cell in distinct)
        self.cells = [None if isinstance(cell, str) and _MISSING.fullmatch(cell) else cell for cell in trimmed]
        self.texts = {cell for cell in self.cells if isinstance(cell, str)}
        self.numbers = {mark: set(filter(pattern.fullmatch, self.texts)) for mark, pattern in _NUMBER.items()}
        either = self.numbers["."] | self.numbers[","]
        numeric = np.array([cell is not None and (cell in either or cell not in self.texts) for cell in self.cells])
        present = np.array([cell is not None for cell in self.cells])
        seen = self.codes[self.codes >= 0]
        self.is_numeric = bool(either) and (
            2 * numeric.sum() >= present.sum() or 2 * numeric[seen].sum() >= present[seen].sum()
        )
        self.marks = {
            m for m, other in _OTHER_MARK.items() if self.is_numeric and self.numbers[m] - self.numbers[other]
        }

    def _mark(self, in_file: set[str], semicolons: bool) -> str:
        if len(self.marks) == 2:
            point, comma = (min(self.numbers[m] - self.numbers[other]) for m, other in _OTHER_MARK.items())
            raise InputError(
                f"Column {self.name!r} mixes decimal points and commas, as in {point!r} and {comma!r}. Use one."
            )
        if self.marks:
            return min(self.marks)
        unclear = [text for text in self.numbers["."] if "." in text or "," in text]
        shown = {mark for text in unclear for mark in ".," if mark in text}
        usual = in_file or {"," if semicolons else "."}
        if len(shown) > 1 or not shown <= usual:
            raise InputError(
                f"Column {self.name!r} is ambiguous: in {min(unclear)!r} the mark could be a decimal mark or a "
                "thousands separator. Set decimal to '.' or ','."
            )
        return min(shown, default=".")

    def converted(self, decimal: str | None, in_file: set[str], semicolons: bool) -> pd.Series:
        cells = self.cells
        if self.is_numeric:
            mark = decimal or self._mark(in_file, semicolons)
            plain = str.maketrans({mark: ".", _OTHER_MARK[mark]: None, "\xa0": None, "\u202f": None})
            cells = [cell.translate(plain) if cell in self.numbers[mark] else cell for cell in cells]
            if self.texts == self.numbers[mark] and _loses_nothing([c for c in cells if isinstance(c, str)]):
                cells = [float(cell) if isinstance(cell, str) else cell for cell in cells]
        values = pd.Series([*cells, None], dtype=object).take(self.codes).reset_index(drop=True)
        kind = types.infer_dtype(values, skipna=True)
        if kind not in ("integer", "floating", "mixed-integer-float", "empty"):
            return values.infer_objects()
        numbers = values.astype(float)
        return numbers.astype(np.int64) if ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all() else numbers


def _loses_nothing(texts: list[str]) -> bool:
    """Ids such as 007, 1.10 beside 1.1, or very long ones, must stay text to stay distinct."""
    if any(text.isdigit() and (len(text) > _EXACT_DIGITS or (text[0] == "0" and len(text) > 1)) for text in texts):
        return False
    return len(set(map(float, texts))) == len(set(texts))


def _is_row_count(column: pd.Series) -> bool:
    return types.is_integer_dtype(column) and column.iloc[0] in (0, 1) and bool((column.diff()[1:] == 1).all())


def tidy_columns(table: pd.DataFrame, decimal: str | None, semicolons: bool, notes: list[str]) -> pd.DataFrame:
    """Convert the text columns, and name or drop the unnamed ones. A stray word stays, for the cohort to show."""
    names = [str(name).strip() for name in table.columns]
    columns = [table.iloc[:, k].reset_index(drop=True) for k in range(len(names))]
    textual = {
        k: _Column(names[k], column)
        for k, column in enumerate(columns)
        if (column.dtype == object or isinstance(column.dtype, pd.StringDtype))
        and not column.head(100).map(np.ndim).any()
        and column.notna().any()
    }
    in_file = {mark for column in textual.values() for mark in column.marks}
    for k, column in textual.items():
        columns[k] = column.converted(decimal, in_file, semicolons)
    kept = []
    for k, (name, values) in enumerate(zip(names, columns, strict=True)):
        if not name and (values.isna().all() or (k == 0 and _is_row_count(values))):
            continue
        kept.append(values.rename(name or f"column_{k + 1}"))
        if not name:
            notes.append(f"Column {k + 1} has no name, so it is called {kept[-1].name!r}.")
    return pd.concat(kept, axis=1).dropna(how="all").reset_index(drop=True)
