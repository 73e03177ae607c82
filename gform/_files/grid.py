"""From rows of cells to a table: find the header, and check that the rows fit it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError

from .cells import is_value

_SEARCHED_ROWS = 200


def _filled(row: Sequence[Any]) -> list[int]:
    return [k for k, cell in enumerate(row) if str(cell).strip()]


def _find_header(rows: list[Sequence[Any]], source: str) -> int:
    """The first row that spans most of the table, unless a fuller row of names follows it."""
    counts = [len(_filled(row)) for row in rows[:_SEARCHED_ROWS]]
    has_values = [any(map(is_value, row)) for row in rows[:_SEARCHED_ROWS]]
    found = next(k for k, count in enumerate(counts) if count > max(counts) / 2)
    if has_values[found]:  # perhaps a line such as "Exported, 2024-05-01, 137 patients"
        found = next((k for k in range(found, len(counts)) if not has_values[k] and counts[k] > counts[found]), found)
    while found + 1 < len(counts) and not has_values[found + 1] and counts[found + 1] > counts[found]:
        found += 1
    if sum(map(is_value, rows[found])) > counts[found] / 2:
        raise InputError(
            f"{source} seems to have no column names: its first full row holds values. "
            "Add a row of names, or give its number as header."
        )
    return found


def _has_row_names(names: Sequence[Any], body: list[Sequence[Any]]) -> bool:
    """R's write.table gives its row names no entry in the header."""
    return (
        all(len(row) == len(names) + 1 for row in body)
        and any(str(row[-1]).strip() for row in body)
        and len({row[0] for row in body}) == len(body)
    )


def table_from_rows(
    rows: list[Sequence[Any]], lines: Sequence[int], header: int | None, source: str, notes: list[str]
) -> pd.DataFrame:
    """`lines` numbers the rows as the user sees them. A blank cell is ""."""
    used = [k for k, row in enumerate(rows) if any(str(cell).strip() for cell in row)]
    rows, lines = [rows[k] for k in used], [lines[k] for k in used]
    if not rows:
        raise InputError(f"{source} is empty.")
    if header is not None and header not in lines:
        raise InputError(f"Line {header} of {source} is empty or absent, so it cannot be the header.")
    found = _find_header(rows, source) if header is None else lines.index(header)
    if found:
        notes.append(f"The column names are on line {lines[found]} of {source}; the text above them is not used.")
    names, body = [str(cell).strip() for cell in rows[found]], rows[found + 1 :]
    if _has_row_names(names, body):
        names.insert(0, "")
    named = _filled(names)[-1] + 1
    for line, row in zip(lines[found + 1 :], body, strict=True):
        if len(row) != len(names) and (len(row) < named or _filled(row[len(names) :])):
            raise InputError(
                f"Line {line} of {source} has {len(row)} fields, but the header on line {lines[found]} has "
                f"{len(names)}. It begins {', '.join(map(str, row))[:60]!r}. Remove it if it is a note, put values "
                "that hold the delimiter in quotes, or check that the file is whole."
            )
    even = [row if len(row) == len(names) else [*row, *[""] * len(names)][: len(names)] for row in body]
    return pd.DataFrame(np.array(even, dtype=object).reshape(-1, len(names)), columns=names, dtype=object)
