"""Delimited text: its delimiter and its rows.

Python's csv module defines what a file means. Arrow is many times faster, but lets a stray quotation mark swallow
rows and cannot name a line, so it is given only those blocks of lines on which the two must agree.
"""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from superfit import InputError

from .. import _limits
from .encoding import Lines, occurrences, open_lines
from .grid import Header, Row, split_header
from .numbers import as_measurements, holds_measurements, joined, packed
from .request import Column, Reading
from .source import Source
from .threads import in_threads

_DELIMITERS = "\t;|,"  # the first wins a tie: a comma is the likeliest to be part of a value
_SAMPLED_ROWS = 500
_SAMPLED_CHARACTERS = 1 << 19
_BLOCK = 1 << 22  # characters
_BLOCK_ROWS = 2_000  # about; each block costs a little for every column
_BATCH_CELLS = 1 << 16  # held as Python strings at a time
_USUAL_MISSING = ["", "NA", "."]  # blanked here, where it is cheapest
_LONG_FIELD = 1 << 17  # characters
_QUOTE = b'"'
Chunks: TypeAlias = list[list[pa.Array]]  # of each column


@contextmanager
def _long_fields() -> Iterator[None]:
    """The csv module has one limit for the whole process, which is far under ours."""
    before = csv.field_size_limit(max(csv.field_size_limit(), _limits.LINE_LENGTH))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a long field is made of whole rows, as between two stray quotation marks."""
    inner = [line for cell in cells if len(cell) > _LONG_FIELD for line in cell.split("\n")[1:-1] if line]
    return bool(inner) and all(line.count(delimiter) == len(cells) - 1 for line in inner)


def _detect_delimiter(text: str) -> str:
    """The one that splits the most lines into the same number of fields."""

    def agreement(delimiter: str) -> int:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        lines, read = Counter[int](), 0  # by the number of fields
        try:
            for row in itertools.islice(filter(any, reader), _SAMPLED_ROWS):
                usual = max(lines, key=lines.__getitem__, default=0)
                # A long field counts for all its lines, or its prose would decide. The sample may end within it.
                if len(row) <= usual and any("\n" in cell for cell in row):
                    lines[usual] += reader.line_num - read
                else:
                    lines[len(row)] += 1
                read = reader.line_num
        except csv.Error:
            return 0
        return min(max((count for width, count in lines.items() if width > 1), default=0), _SAMPLED_ROWS)

    best = max(_DELIMITERS, key=agreement)
    return " " if 2 * agreement(best) < agreement(" ") else best


def _is_regular(content: bytes, delimiter: str) -> bool:
    """Whether quotation marks only enclose whole fields, and spaces that delimit come one at a time."""
    if not delimiter.isascii() or content.startswith(b"\xef\xbb\xbf"):
        return False
    if delimiter == " " and (content.startswith(b" ") or b"  " in content or b"\n " in content):
        return False
    if _QUOTE not in content:
        return True
    characters = np.frombuffer(b"\n" + content + b"\n", np.uint8)
    quotes = np.flatnonzero(characters == ord(_QUOTE))
    quotes[::2] -= 1
    quotes[1::2] += 1
    beside = characters.take(quotes)
    fitting = (beside == ord(delimiter)) | (beside == ord("\n")) | (beside == ord(_QUOTE))
    return len(quotes) % 2 == 0 and bool(fitting.all())


class _NeedsText(Exception):
    """A column that began as measurements holds something else, and its text was not kept."""


@dataclass(frozen=True)
class _Layout:
    """Rows have `width` fields. The columns in `measured` go straight to floats, in half the time that text takes."""

    header: Header
    width: int
    measured: frozenset[int]
    mark: str

    def converted(self, chunks: Chunks) -> Chunks:
        for k in self.measured:
            chunks[k] = [as_measurements(chunk, self.mark) for chunk in chunks[k]]
            if any(chunk is None for chunk in chunks[k]):
                raise _NeedsText
        return chunks


class _Parser:
    def __init__(self, lines: Lines, delimiter: str) -> None:
        self.lines, self.delimiter = lines, delimiter

    def rows(self, text: str, before: int) -> Iterator[Row]:
        """The rows that start in `text`, which follows `before` lines. A quoted field may run on into the file."""
        count = text.count("\n") + (not text.endswith("\n"))
        lines = itertools.chain(io.StringIO(text), self.lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        line = before + 1
        try:
            for cells in reader:
                if before + reader.line_num > line and _swallows_rows(cells, self.delimiter):
                    raise csv.Error("one field holds many rows")
                if any(map(str.strip, cells)):
                    yield Row(line, cells)
                if reader.line_num >= count:
                    return
                line = before + reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"Cannot read {self.lines.name} from line {line} ({error}). Look for a stray quotation mark there."
            ) from None

    def blocks(self, size: int) -> Iterator[tuple[bytes, int]]:
        while True:
            before = self.lines.count
            if not (content := self.lines.block(size)):
                return
            if _QUOTE in content and occurrences(content, _QUOTE) % 2:  # perhaps within a field of several lines
                more = []
                for line in itertools.islice(self.lines, 100):
                    more.append(line)
                    if line.count('"') % 2:
                        break
                content += "".join(more).encode()
            yield content, before

    def parts(self, size: int, layout: _Layout) -> Iterator[Chunks]:
        """The rest of the file, a block at a time."""

        def slowly(content: bytes, before: int) -> Chunks:
            return layout.converted(_by_python(self.rows(content.decode(), before), layout.header))

        def quickly(content: bytes) -> Chunks | None:
            if layout.measured and (chunks := self.by_arrow(content, layout, layout.measured)):
                return chunks
            chunks = self.by_arrow(content, layout, frozenset())
            return chunks and layout.converted(chunks)

        def regular_blocks() -> Iterator[tuple[bytes, int]]:
            """Up to one that is not. That may run on into the file, so nothing may be read ahead of it."""
            for block in self.blocks(size):
                if not _is_regular(block[0], self.delimiter):
                    irregular.append(block)
                    return
                yield block

        while True:
            irregular: list[tuple[bytes, int]] = []
            yield from in_threads(lambda block: quickly(block[0]) or slowly(*block), regular_blocks())
            if not irregular:
                return
            yield slowly(*irregular[0])

    def by_arrow(self, content: bytes, layout: _Layout, floats: frozenset[int]) -> Chunks | None:
        """None unless all rows have the layout's width, with fields past the header's empty and `floats` finite."""
        header, width = layout.header, layout.width
        buffer = pa.allocate_buffer(len(content))  # Arrow's threads must hold nothing of Python's when it exits
        memoryview(buffer).cast("B")[:] = content
        names = list(map(str, range(width)))
        try:
            table = pyarrow.csv.read_csv(
                buffer,
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=_QUOTE in content),
                pyarrow.csv.ConvertOptions(
                    column_types={name: pa.float64() if k in floats else pa.string() for k, name in enumerate(names)},
                    decimal_point=layout.mark,
                    null_values=_USUAL_MISSING if width == len(header.names) else [""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = table.columns
        if any(column.null_count < len(column) for column in columns[len(header.names) :]):
            return None
        if any(pc.is_finite(chunk).false_count for k in floats for chunk in columns[k].chunks):
            return None
        named = columns[: len(header.names)]
        return [column.chunks if k in floats else list(map(packed, column.chunks)) for k, column in enumerate(named)]


def _by_python(rows: Iterable[Row], header: Header) -> Chunks:
    width, fitted = len(header.names), map(header.fitted, rows)
    batches = []
    while cells := list(itertools.chain.from_iterable(itertools.islice(fitted, _BATCH_CELLS // width + 1))):
        batches.append(pa.array(cells, pa.string()))
    flat = pa.concat_arrays(batches or [pa.array([], pa.string())])
    flat = pc.if_else(pc.is_in(flat, pa.array(_USUAL_MISSING)), None, flat)
    return [[packed(flat.take(np.arange(k, len(flat), width)))] for k in range(width)]


def _start(lines: Lines, reading: Reading) -> tuple[str, str]:
    """The file's first lines, and its delimiter."""
    text = lines.block(_SAMPLED_CHARACTERS).decode()
    text += "".join(itertools.islice(lines, max(20 - lines.count, 0)))
    text, delimiter = text.lstrip("\ufeff"), reading.delimiter
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{lines.name} is a web page or XML. Open it in Excel, and save it as .xlsx or CSV.")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's hint
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is None:
        delimiter = _detect_delimiter(text.split("\n", (reading.header or 1) - 1)[-1])
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise InputError(f"delimiter must be one character, such as ';', not {delimiter!r}.")
    return text, delimiter


def _read(source: Source, reading: Reading, keep_text: bool) -> list[Column]:
    with open_lines(source, reading) as lines, _long_fields():
        text, reading.delimiter = _start(lines, reading)
        parser = _Parser(lines, reading.delimiter)
        rows = list(parser.rows(text, 0))
        blocks = parser.blocks(_SAMPLED_CHARACTERS)
        while (not rows or rows[-1].line <= (reading.header or 0)) and (block := next(blocks, None)):
            rows += parser.rows(block[0].decode(), block[1])
        header, body = split_header(rows, source.name, reading)
        chunks = _by_python(body, header)
        width = max(len(header.names), len(body[-1].cells) if body else 0)
        size = min(max(_BLOCK, _BLOCK_ROWS * len(text) // (lines.count + 1)), 8 * _BLOCK)
        mark = reading.decimal or ("," if reading.delimiter == ";" else ".")
        measured = frozenset(
            k for k, (first,) in enumerate(chunks) if not keep_text and holds_measurements(first, mark)
        )
        layout = _Layout(header, width, measured, mark)
        chunks = layout.converted(chunks)
        for more in parser.parts(size, layout):
            for column, added in zip(chunks, more, strict=True):
                column += added
    chunks.reverse()
    columns = [
        Column(name, k + 1, joined(chunks.pop()), mark if k in measured else "") for k, name in enumerate(header.names)
    ]
    _limits.within(len(columns[0].values), _limits.ROWS, f"rows in {source.name}", "Use a sample.")
    return columns


def read_delimited(source: Source, reading: Reading) -> list[Column]:
    """The columns as text, but measurements as floats. Sets the reading's delimiter."""
    given, noted = reading.delimiter, len(reading.notes)
    with suppress(_NeedsText):
        return _read(source, reading, keep_text=False)
    reading.delimiter, reading.notes = given, reading.notes[:noted]
    return _read(source, reading, keep_text=True)
