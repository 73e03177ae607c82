"""Excel workbooks. Only cells that hold something are kept, since a formatted one may lie a million rows away."""

import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import IO, TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import some, suggest

from .._data.checks.unusable import NOT_CALCULATED
from .grid import SEARCHED_ROWS, Row, split_header
from .request import Column, Reading
from .source import Source, check_unpacked

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from xlrd.sheet import Cell, Sheet

Cells: TypeAlias = dict[int, object]  # by column, from 1
Rows: TypeAlias = dict[int, Cells]  # by row, from 1
Scan: TypeAlias = Iterator[tuple[int, Cells]]


def _is_filled(value: object) -> bool:
    return bool(value.strip()) if isinstance(value, str) else value is not None


def _choose(sheets: Mapping[str, Callable[[], Scan]], source: str, reading: Reading) -> str:
    if reading.sheet is not None:
        names = {unicodedata.normalize("NFC", name): name for name in sheets}
        if reading.sheet not in names:
            raise InputError(f"{source} has no sheet {reading.sheet!r}. {suggest(reading.sheet, sheets)}")
        return names[reading.sheet]
    if len(sheets) == 1:
        return next(iter(sheets))
    widths = {name: [len(row) for _, row in itertools.islice(scan(), SEARCHED_ROWS)] for name, scan in sheets.items()}
    tables = [name for name in sheets if sum(width > 2 for width in widths[name]) > 2]
    if len(tables) > 1:
        raise InputError(f"{source} has tables on several sheets: {some(map(repr, tables), 20)}. Give sheet.")
    chosen = tables[0] if tables else max(sheets, key=lambda name: sum(widths[name]))
    reading.notes.append(f"The sheet {chosen!r} of {source} was read.")
    return chosen


def _scan_xlsx(sheet: "ReadOnlyWorksheet") -> Scan:
    sheet.reset_dimensions()  # some programs record the wrong size
    for line, row in enumerate(sheet.iter_rows(), 1):
        if cells := {c.column: NOT_CALCULATED if c.data_type == "f" else c.value for c in row if _is_filled(c.value)}:
            yield line, cells


def _fill_formulas(rows: Rows, computed: "ReadOnlyWorksheet", recalculates: bool) -> None:
    """Put in each formula's stored value, where it has one."""
    computed.reset_dimensions()
    stored = {
        (line, place): row[place - 1]
        for line, row in enumerate(computed.iter_rows(), 1)
        for place, value in rows.get(line, {}).items()
        if value is NOT_CALCULATED
    }
    if recalculates and all(cell.value in (0, None) for cell in stored.values()):
        return  # XlsxWriter stores 0 for every formula, and asks Excel to calculate on opening
    for (line, place), cell in stored.items():
        if cell.value is not None or cell.data_type != "n":
            rows[line][place] = "" if cell.value is None else cell.value


def _xlsx_rows(file: IO[bytes], source: str, reading: Reading) -> Rows:
    from openpyxl import load_workbook

    with zipfile.ZipFile(file) as archive:
        check_unpacked(sum(item.file_size for item in archive.infolist()), source)
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    with closing(load_workbook(file, read_only=True, keep_links=False)) as book:
        name = _choose({s.title: lambda s=s: _scan_xlsx(s) for s in book.worksheets}, source, reading)  # type: ignore[misc]
        rows = dict(_scan_xlsx(book[name]))
    if any(value is NOT_CALCULATED for cells in rows.values() for value in cells.values()):
        with closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            _fill_formulas(rows, book[name], bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings)))
    return rows


def _xls_rows(source: Source, reading: Reading) -> Rows:
    import xlrd

    content = source.read()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{source.name} is protected by a password. Save a copy without one.")
    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)  # else it prints
    except xlrd.XLRDError as error:
        if "encrypted" not in str(error):
            raise
        raise InputError(f"{source.name} is protected by a password. Save a copy without one.") from None

    def value(cell: "Cell") -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def scan(sheet: "Sheet") -> Scan:
        for line, row in enumerate(sheet.get_rows(), 1):
            if cells := {place: value(cell) for place, cell in enumerate(row, 1) if _is_filled(cell.value)}:
                yield line, cells

    name = _choose({s.name: lambda s=s: scan(s) for s in book.sheets()}, source.name, reading)  # type: ignore[misc]
    return dict(scan(book.sheet_by_name(name)))


def _columns(rows: Rows, source: str, reading: Reading) -> list[Column]:
    places = sorted(set().union(*rows.values()))
    grid = [Row(line, [cells.get(place, "") for place in places]) for line, cells in rows.items()]
    header, body = split_header([row for row in grid if any(map(_is_filled, row.cells))], source, reading)
    cells = np.array([row.cells for row in body], dtype=object).reshape(len(body), len(places))
    columns = []
    for name, place, values in zip(header.names, places, cells.T, strict=True):
        columns.append(Column(name, place, pd.Series(values, dtype=object)))
        if any(value is NOT_CALCULATED for value in values):
            reading.notes.append(f"Column {name or place!r} cannot be used: it holds {NOT_CALCULATED.problem}")
    return columns


def read_xlsx(source: Source, reading: Reading) -> list[Column]:
    with source.seekable() as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions, which hold no data
        return _columns(_xlsx_rows(file, source.name, reading), source.name, reading)


def read_xls(source: Source, reading: Reading) -> list[Column]:
    return _columns(_xls_rows(source, reading), source.name, reading)
