"""From rows of cells to a table: find the header, and check that the rows fit it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from superfit import InputError

from .. import _limits
from .numbers import MISSING
from .request import Reading

SEARCHED_ROWS = 200


class Row(NamedTuple):
    """`line` numbers the row as the user sees it. A blank cell is ""."""

    line: int
    cells: Sequence[object]


def _is_value(cell: object) -> bool:
    """Whether a cell holds a number, a date or a missing-value code, and so is no column's name."""
    if not isinstance(cell, str):
        return True
    text = cell.strip()
    return bool(text and (text.lower() in MISSING or re.fullmatch(r"[-+]?[0-9.,][-0-9.,/: eE+]*", text)))


def _filled(cells: Sequence[object]) -> list[int]:
    return [k for k, cell in enumerate(cells) if str(cell).strip()]


def _find_header(rows: list[Row], source: str) -> int:
    """The first row that spans most of the table, unless a fuller row of names follows it."""
    counts = [len(_filled(row.cells)) for row in rows[:SEARCHED_ROWS]]
    has_values = [any(map(_is_value, row.cells)) for row in rows[:SEARCHED_ROWS]]
    for k, row in enumerate(rows[: len(counts)]):
        if not str(row.cells[0]).startswith("#") or counts[k] == max(counts[k:]):
            break
        counts[k] = 0  # a comment
    found = next(k for k, count in enumerate(counts) if count > max(counts) / 2)
    if has_values[found]:  # perhaps a line such as "Exported, 2024-05-01, 137 patients"
        found = next((k for k in range(found, len(counts)) if not has_values[k] and counts[k] > counts[found]), found)
    while found + 1 < len(counts) and not has_values[found + 1] and counts[found + 1] > counts[found]:
        found += 1
    if sum(map(_is_value, rows[found].cells)) > counts[found] / 2:
        raise InputError(
            f"{source} seems to have no column names: its first full row holds values. "
            "Add a row of names, or give its number as header."
        )
    return found


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table gives its row names no entry in the header."""
    return (
        all(len(row.cells) == len(names) + 1 for row in body)
        and any(str(row.cells[-1]).strip() for row in body)
        and len({row.cells[0] for row in body}) == len(body)
    )


@dataclass
class Header:
    source: str
    line: int
    names: list[str]

    def __post_init__(self) -> None:
        _limits.within(len(self.names), _limits.COLUMNS, f"columns in {self.source}", "Export fewer columns.")
        self.named = _filled(self.names)[-1] + 1

    def fitted(self, row: Row) -> Sequence[object]:
        """The row's cells, one for each name. Only unnamed cells may be absent, and only blank ones extra."""
        cells, width = row.cells, len(self.names)
        if len(cells) == width:
            return cells
        if len(cells) < self.named or _filled(cells[width:]):
            raise InputError(
                f"Line {row.line} of {self.source} has {len(cells)} fields, but the header on line {self.line} has "
                f"{width}. It begins {', '.join(map(str, cells))[:60]!r}. Remove it if it is a note, put values "
                "that hold the delimiter in quotes, or check that the file is whole."
            )
        return [*cells[:width], *[""] * (width - len(cells))]


def split_header(rows: list[Row], source: str, reading: Reading) -> tuple[Header, list[Row]]:
    """The header and the rows below it, from a table's first rows that are not blank."""
    if not rows:
        raise InputError(f"{source} is empty.")
    lines = [row.line for row in rows]
    if reading.header is not None and reading.header not in lines:
        raise InputError(f"Line {reading.header} of {source} is empty or absent, so it cannot be the header.")
    found = _find_header(rows, source) if reading.header is None else lines.index(reading.header)
    if found:
        reading.notes.append(
            f"The column names are on line {lines[found]} of {source}; the text above them is not used."
        )
    names, body = [str(cell).strip() for cell in rows[found].cells], rows[found + 1 :]
    return Header(source, lines[found], ["", *names] if _has_row_names(names, body) else names), body
