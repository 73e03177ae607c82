"""Excel workbooks."""

import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from superfit import InputError
from superfit.engine import some, suggest

from .. import _limits
from .grid import table_from_rows

Rows = list[list[Any]]


def _xlsx_sheets(path: Path) -> dict[str, Rows]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        unpacked = sum(item.file_size for item in archive.infolist())
    _limits.within(unpacked, _limits.FILE_BYTES, f"unpacked bytes in {path.name}", "Export it as CSV.")

    def load(values: bool) -> dict[str, list[list[Any]]]:
        # From a stream, because openpyxl refuses a path by its suffix.
        with path.open("rb") as file, closing(openpyxl.load_workbook(file, True, data_only=values)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record the wrong size
            return {sheet.title: [list(row) for row in sheet.iter_rows()] for sheet in book.worksheets}

    sheets = load(False)
    formulas = any(cell.data_type == "f" for rows in sheets.values() for row in rows for cell in row)
    computed = load(True) if formulas else sheets

    def value(written: Any, cell: Any) -> Any:
        if cell.value is None and written.data_type == "f" and cell.data_type == "n":
            return written.value  # never calculated: shown as a stray word, not lost as a blank
        return "" if cell.value is None else cell.value

    return {
        name: [list(map(value, *pair)) for pair in zip(rows, computed[name], strict=True)]
        for name, rows in sheets.items()
    }


def _xls_sheets(path: Path) -> dict[str, Rows]:
    import xlrd

    book = xlrd.open_workbook(file_contents=path.read_bytes())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    return {sheet.name: [list(map(value, row)) for row in sheet.get_rows()] for sheet in book.sheets()}


def _holds_table(rows: Rows) -> bool:
    return sum(len(row) - row.count("") > 2 for row in rows[:200]) > 2


def read_excel(path: Path, kind: str, sheet: str | None, header: int | None, notes: list[str]) -> pd.DataFrame:
    sheets = _xlsx_sheets(path) if kind == "xlsx" else _xls_sheets(path)
    if sheet is None:
        tables = [name for name, rows in sheets.items() if _holds_table(rows)]
        if len(tables) > 1:
            raise InputError(f"{path.name} has tables on several sheets: {some(map(repr, tables), 20)}. Give sheet.")
        sheet = tables[0] if tables else max(sheets, key=lambda name: len(sheets[name]))
        if len(sheets) > 1:
            notes.append(f"The sheet {sheet!r} of {path.name} was read.")
    if sheet not in sheets:
        raise InputError(f"{path.name} has no sheet {sheet!r}. {suggest(sheet, sheets)}")
    width = max(map(len, sheets[sheet]), default=0)
    rows: list[Any] = [row + [""] * (width - len(row)) for row in sheets[sheet]]
    return table_from_rows(rows, range(1, len(rows) + 1), header, path.name, notes)
