"""`read_table`: any supported file as a data frame."""

import warnings
from pathlib import Path

import pandas as pd

from superfit import InputError
from superfit.engine import one_of, whole_number

from .. import _limits
from .cells import tidy_columns
from .delimited import read_delimited
from .excel import read_excel
from .typed import read_parquet, read_rds, read_statistical

_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "parquet",
    b"<stata_dta>": "dta",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"HEADER RECORD*******": "xpt",
}
_BY_SUFFIX = ("xlsx", "parquet", "dta", "sav", "por", "sas7bdat", "xpt", "rds")
_OPTIONS = {
    "text": ("encoding", "delimiter", "decimal", "header"),
    "xlsx": ("sheet", "decimal", "header"),
    "xls": ("sheet", "decimal", "header"),
    "parquet": ("decimal",),
    "por": ("decimal",),
}


def _kind(path: Path) -> str:
    """By the first bytes where they tell, since exports often carry the wrong suffix."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    _limits.within(path.stat().st_size, _limits.FILE_BYTES, f"bytes in {path.name}", "Export fewer columns.")
    with path.open("rb") as file:
        start = file.read(32)
    suffix = path.suffix.lower().lstrip(".")
    if suffix in ("rdata", "rda"):
        raise InputError(f"{path.name} is an R workspace. In R, save the one table with saveRDS().")
    known = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(known, suffix if suffix in _BY_SUFFIX else "text")


def read_table(
    path: str | Path,
    *,
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, Stata, SAS, SPSS or RDS file.

    Every option is worked out from the file unless given. What was assumed or skipped is listed
    in the table's ``attrs["notes"]``, and a cohort built from it carries those notes.

    Parameters
    ----------
    path : str or Path
    sheet : str, optional
        Needed if several sheets of a workbook hold tables.
    header : int, optional
        The line or row, from 1, that holds the column names.
    encoding : str, optional
        By default UTF-8, UTF-16 or UTF-32, and failing those Windows-1252.
    delimiter : str, optional
    decimal : {".", ","}, optional
    """
    path, notes = Path(path), list[str]()
    header = None if header is None else whole_number(header, "header")
    decimal = None if decimal is None else one_of(decimal, "decimal", [".", ","])
    try:
        kind = _kind(path)
        for name, value in {"sheet": sheet, "header": header, "encoding": encoding, "delimiter": delimiter}.items():
            if value is not None and name not in _OPTIONS.get(kind, ("encoding",)):
                raise InputError(f"{name} does not apply to {path.name}, a {kind} file. Leave it out.")
            if name != "header" and not isinstance(value, str | None):
                raise InputError(f"{name} must be text, not {value!r}.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the readers warn of styles and classes, which hold no data
            if kind == "text":
                table, delimiter = read_delimited(path, encoding, delimiter, header, notes)
            elif kind in ("xlsx", "xls"):
                table = read_excel(path, kind, sheet, header, notes)
            elif kind == "rds":
                table = read_rds(path, encoding)
            else:
                table = read_parquet(path) if kind == "parquet" else read_statistical(path, kind, encoding, notes)
    except (InputError, ImportError, MemoryError):
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except Exception as error:  # each reader has errors of its own for a damaged file
        raise InputError(
            f"Cannot read {path}: it is damaged, or of another kind ({error}). Export it again."
        ) from error
    if table.empty:
        raise InputError(f"{path.name} has no rows of data.")
    table = tidy_columns(table, decimal, delimiter == ";", notes)
    table.attrs = {"notes": notes}
    return table
