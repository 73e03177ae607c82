"""Plain R through Rscript: run code on tables, and read R's own data sets, of which the project holds no copy."""

import json
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

_PROGRAM = Path(__file__).with_name("plain_r.R")


@cache
def _installed():
    listing = subprocess.run(["Rscript", "-e", "cat(.packages(TRUE))"], capture_output=True, text=True, check=True)
    return listing.stdout.split()


def missing(*packages):
    """Those of R and these packages that are not installed."""
    if not shutil.which("Rscript"):
        return ["R"]
    return [f"R's {name}" for name in ("jsonlite", *packages) if name not in _installed()]


def _encode(value):
    if isinstance(value, pd.DataFrame):
        return {"kind": "table", "items": {str(name): _encode(column) for name, column in value.items()}}
    if np.ndim(value) == 2:
        return _encode(np.ravel(value, order="F")) | {"dim": np.shape(value)}
    column = pd.Series(value)
    if column.dtype.kind in "biuf":
        return {"kind": "number", "values": [x.hex() for x in column.to_numpy(float, na_value=np.nan).tolist()]}
    if isinstance(value, str):
        return {"kind": "text", "values": [value]}
    factor = pd.Categorical(column)
    return {"kind": "factor", "values": (factor.codes + 1).tolist(), "levels": list(map(str, factor.categories))}


def _decode(sent):
    kind = sent["kind"]
    if kind in ("table", "list"):
        items = [_decode(item) for item in sent["items"]]
        named = dict(zip(sent["names"], items, strict=True)) if sent["names"] else items
        return pd.DataFrame(named) if kind == "table" else named
    if kind == "factor":
        return pd.Categorical(sent["values"], sent["levels"], sent["ordered"])
    if kind == "text":
        return np.array(sent["values"], dtype=object)
    values = np.array([np.nan if x == "NA" else float(x) for x in sent["values"]])
    if kind == "date":
        return pd.to_datetime(values, unit="D")
    values = values.astype(int) if kind == "integer" and not np.isnan(values).any() else values
    return values.reshape(sent["dim"], order="F") if sent["dim"] else values


def run(code, **given):
    """The value of R `code`, in which each keyword is a variable. Numbers cross exactly.

    Tables go as data frames, with text as factors. Vectors and matrices come back as arrays, data frames as
    tables, and lists as dicts or lists. Dates come back as dates, but do not go.
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "code.R").write_text(code, encoding="utf-8")
        Path(folder, "given.json").write_text(json.dumps({name: _encode(value) for name, value in given.items()}))
        done = subprocess.run(["Rscript", _PROGRAM], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return _decode(json.loads(Path(folder, "value.json").read_text(encoding="utf-8")))


@cache
def _data(name, package):
    # survival keeps several tables in one file, and attaches them by name instead.
    return run(f"""
        found <- tryCatch(getExportedValue("{package}", "{name}"), error = function(e) NULL)
        as.data.frame(if (is.null(found)) get(data("{name}", package = "{package}", envir = environment())) else found)
    """)


def data(name, package="datasets"):
    """One of R's data sets, with factors as categoricals."""
    return _data(name, package).copy()
