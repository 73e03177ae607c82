"""A result as a folder of tables, plots, JSON and a report."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from .._formats.result_file import to_json
from .._results.summaries import tables
from .._runs.files import check_folder, write_folder
from .contents import TABLES, Contents
from .plotted import KINDS, available

if TYPE_CHECKING:  # matplotlib and jinja2 are slow to import, and every command needs FILES
    from matplotlib.figure import Figure

FILES = ["result.json", "report.html", *(f"{name}.csv" for name in TABLES), *(f"{name}.png" for name in KINDS)]


def _as_text(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and (cell[:1] in tuple("\t\r\n") or cell.lstrip()[:1] in tuple("=+-@"))
    return f"'{cell}" if risky else cell


def to_csv(table: pd.DataFrame) -> str:
    return table.map(_as_text).to_csv(index=False, lineterminator="\n")


def png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables hold the names in any script
        figure.savefig(picture, format="png", dpi=170)
    return picture.getvalue()


def write_outputs(contents: Contents, folder: Path, overwrite: bool) -> None:
    from matplotlib.figure import Figure

    from .page import render_report
    from .plots import SIZE, draw

    check_folder(folder, FILES, overwrite)
    record, found, pictures = contents.record, contents.tables(), {}
    for kind, choices in available(record, contents.reference).items():
        figure = Figure(SIZE, layout="constrained")
        draw(record, kind, choices, figure.subplots())
        pictures[kind] = png(figure)
    files = {f"{name}.csv": to_csv(table).encode() for name, table in found.items()}
    files |= {f"{kind}.png": picture for kind, picture in pictures.items()}
    files["result.json"] = to_json(record, tables.curves(record), False).encode()
    files["report.html"] = render_report(contents, found, pictures).encode()
    write_folder(folder, files, FILES, overwrite)
