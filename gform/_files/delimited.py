"""Delimited text: its encoding, its delimiter and its rows."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from superfit import InputError

from .grid import table_from_rows

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|,"  # the first wins a tie: a comma is the likeliest to be part of a value
_SAMPLED_ROWS = 500


def _detect_encoding(content: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if marked or max(even, odd) <= len(content[:4000]) / 4:
        return marked or "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode(content: bytes, encoding: str | None, name: str, notes: list[str]) -> str:
    chosen = encoding or _detect_encoding(content)
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try 'utf-8', 'cp1252' or 'cp1250'.") from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8":
            raise InputError(f"{name} is not whole {chosen} text ({error}). Give its encoding.") from None
        # Windows-1252 leaves five bytes undefined; as in Latin-1, they stand for themselves.
        table = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
        text = codecs.charmap_decode(content.removeprefix(codecs.BOM_UTF8), "strict", table)[0]  # type: ignore[arg-type]
        notes.append(f"{name} is not UTF-8, so it was read as Windows-1252. If letters look wrong, give encoding.")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{name} is not text, nor a format that can be read. Unpack it, or export it as CSV.")
    return text


def _rows(text: str, delimiter: str, strict: bool) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _detect_delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of fields."""

    def agreement(delimiter: str) -> int:
        try:
            rows = itertools.islice(filter(any, _rows(text[:2_000_000], delimiter, False)), _SAMPLED_ROWS)
            return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
        except csv.Error:
            return 0

    best = max(_DELIMITERS, key=agreement)
    return " " if 2 * agreement(best) < agreement(" ") else best


def read_delimited(
    path: Path, encoding: str | None, delimiter: str | None, header: int | None, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """The table, as text, and its delimiter."""
    text = _decode(path.read_bytes(), encoding, path.name, notes)
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's hint
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = _detect_delimiter(text) if delimiter is None else delimiter
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"delimiter must be one character, such as ';', not {delimiter!r}.")
    reader, rows, lines = _rows(text, delimiter, True), [], [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(
            f"Cannot read {path.name} from line {lines[-1]} ({error}). Look for a stray quotation mark there."
        ) from None
    return table_from_rows(rows, lines[:-1], header, path.name, notes), delimiter
