"""A result as a folder of tables, plots, JSON and a report."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._runs.files import check_folder, write_folder

if TYPE_CHECKING:
    from .result import Result

_TABLES = ("estimates", "contrasts", "rmst", "delta_curve", "cohort", "diagnostics", "ensemble_weights")
FILES = [
    "result.json",
    "report.html",
    *(f"{name}.csv" for name in _TABLES),
    *(f"{name}.png" for name in ("curves", "delta", "weights", "ensemble")),
]


def _as_text(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and (cell[:1] in tuple("\t\r\n") or cell.lstrip()[:1] in tuple("=+-@"))
    return f"'{cell}" if risky else cell


def to_csv(table: pd.DataFrame) -> str:
    return table.map(_as_text).to_csv(index=False, lineterminator="\n")


def contrasts(result: "Result", reference: str) -> pd.DataFrame:
    """Every intervention against the reference, on each scale that applies."""
    record = result._record
    result._columns(reference)
    scales = [("difference", "survival"), ("ratio", "survival"), ("difference", "risk"), ("ratio", "risk")]
    if record.measure == "mean":
        scales = [("difference", "mean"), ("ratio", "mean")][: 1 + record.bounded]
    others = [name for name in record.estimands if name != reference]
    tables = [result.contrast(name, reference, kind, of=of) for name in others for kind, of in scales]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _tables(result: "Result", reference: str, plots: list[str]) -> dict[str, pd.DataFrame]:
    record = result._record
    tables = {
        "estimates": result.to_frame(bands=True, raw=True),
        "contrasts": contrasts(result, reference),
        "cohort": record.flow,
        "diagnostics": record.diagnostics,
        "ensemble_weights": record.ensembles,
    }
    if record.measure == "survival" and len(record.horizons) == record.horizons[-1] > 1:
        tables["rmst"] = result.rmst()
    if "delta" in plots:
        tables["delta_curve"] = pd.concat([result.delta_curve(name=name) for name in record.grids], ignore_index=True)
    return {name: table for name, table in tables.items() if not table.empty}


def png(figure: Any) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables hold the names in any script
        figure.savefig(picture, format="png", dpi=170)
    return picture.getvalue()


def write_outputs(result: "Result", folder: Path, reference: str | None, overwrite: bool) -> None:
    from matplotlib.figure import Figure

    from .plots import SIZE, available, draw
    from .report import render_report

    check_folder(folder, FILES, overwrite)
    reference = result._record.reference if reference is None else reference
    pictures = {
        kind: png(draw(result, kind, None, Figure(SIZE, layout="constrained").subplots()).figure)
        for kind in available(result)
    }
    tables = _tables(result, reference, list(pictures))
    files = {f"{name}.csv": to_csv(table).encode() for name, table in tables.items()}
    files |= {f"{kind}.png": picture for kind, picture in pictures.items()}
    files["result.json"] = result._json(False).encode()
    files["report.html"] = render_report(result, reference, tables, pictures).encode()
    write_folder(folder, files, FILES, overwrite)
