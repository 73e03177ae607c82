"""Input just past each stated limit is tried, all in one process with little memory to spare."""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import gform
from gform import _limits, read_table
from gform._spec.spec import read_spec
from tests.shared import ROOT

SPARE_MEMORY = 1 << 30


def people(count, **columns):
    return pd.DataFrame({"id": range(count), "A": np.arange(count) % 2, "Y": np.arange(count) // 2 % 2, **columns})


def point(table, **roles):
    return gform.Cohort.from_long(table, treatment="A", event="Y", **roles)


def fit(interventions=None, estimator="ice", **options):
    table = people(400, x=np.arange(400) / 400, f=np.arange(400) % 72, g=np.arange(400) % 71)
    cohort = point(table, baseline=["x", "f", "g"], factors=["f", "g"])
    return gform.estimate(cohort, interventions or gform.Static(1), estimator, **options)


def followed(count, intervals):
    table = people(count, end=intervals, A=np.nan)
    return gform.Cohort.from_events(table, id="id", treatment="A", event="Y", end="end", width=1)


def written(path, content):
    path.write_bytes(content)
    return path


def too_large(path):
    with path.open("wb") as file:
        file.truncate(_limits.FILE_BYTES + 1)  # sparse, so it takes no room
    return path


def too_long(path):
    with parquet.ParquetWriter(path, pa.schema({"x": pa.null()})) as file:
        file.write_table(pa.table({"x": pa.nulls(_limits.ROWS + 1)}))
    return path


def stray_cell(folder):
    book = openpyxl.Workbook()
    for row in [["A", "Y"], [0, 1], [1, 0]]:
        book.active.append(row)
    book.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(folder / "a.xlsx")
    return read_table(folder / "a.xlsx").shape


def products(count):
    """A formula of so many terms, in few characters."""
    first, second = ("+".join(f"I(x+{k})" for k in range(start, start + 40)) for start in (0, 40))
    return f"({first}):({second})+" + "+".join(f"I(x-{k})" for k in range(count - 1600))


PAST = {
    "INTERVALS": lambda folder: followed(4, _limits.INTERVALS + 1),
    "ROWS after expansion": lambda folder: followed(_limits.ROWS // 1000 + 1, 1000),
    "ROWS of text": lambda folder: read_table(written(folder / "a.gz", gzip.compress(b"x\n" * (_limits.ROWS + 2), 1))),
    "ROWS of Parquet": lambda folder: read_table(too_long(folder / "a.parquet")),
    "FACTOR_LEVELS": lambda folder: point(
        people(n := _limits.FACTOR_LEVELS + 1, f=range(n)), baseline="f", factors="f"
    ),
    "TREATMENT_LEVELS": lambda folder: point(
        people(n := _limits.TREATMENT_LEVELS + 1, A=["a" * (k + 1) for k in range(n)])
    ),
    "TEXT_LENGTH": lambda folder: fit(outcome_model="A +".ljust(_limits.TEXT_LENGTH) + "x"),
    "NESTING": lambda folder: fit(outcome_model="(" * (n := _limits.NESTING + 1) + "A" + ")" * n),
    "TERMS": lambda folder: fit(outcome_model=products(_limits.TERMS + 1)),
    "MODEL_COLUMNS": lambda folder: fit(outcome_model="f * g"),
    "INTERVENTIONS": lambda folder: fit({f"s{k}": gform.Static(1) for k in range(_limits.INTERVENTIONS + 1)}),
    "BOOTSTRAP": lambda folder: fit(bootstrap=_limits.BOOTSTRAP + 1),
    "REPEATS": lambda folder: fit(estimator="tmle", folds=2, repeats=_limits.REPEATS + 1),
    "FILE_BYTES": lambda folder: read_table(too_large(folder / "a.csv")),
    "COLUMNS": lambda folder: read_table(written(folder / "a.csv", b"x," * _limits.COLUMNS + b"x\n")),
    "LINE_LENGTH": lambda folder: read_table(written(folder / "a.csv", b"x" * (_limits.LINE_LENGTH + 1))),
    "SPEC_BYTES": lambda folder: read_spec(written(folder / "a.toml", b"#" * (_limits.SPEC_BYTES + 1))),
}


def try_all(folder):
    """In a process of its own. Data, unlike address space, is not inflated by threads' reserves."""
    import re
    import resource
    from pathlib import Path

    used = 1024 * int(re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    resource.setrlimit(resource.RLIMIT_DATA, (used + SPARE_MEMORY,) * 2)
    outcomes = {}
    for name, attempt in (PAST | {"stray cell": stray_cell}).items():
        try:
            outcomes[name] = repr(attempt(Path(folder)))
        except Exception as error:
            outcomes[name] = f"{type(error).__name__}: {error}"
    print(json.dumps(outcomes))


@cache
def outcomes():
    if sys.platform != "linux":
        pytest.skip("needs Linux's cap on memory")
    environment = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system"}  # its own pool reserves a gigabyte at once
    with tempfile.TemporaryDirectory() as folder:
        code = f"from {__name__} import try_all; try_all({folder!r})"
        return json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment))


def assert_refused(name):
    limit, outcome = getattr(_limits, name.split()[0]), outcomes()[name]
    assert outcome.startswith("InputError"), outcome
    assert f" {limit:,}" in outcome or f" {limit}" in outcome, outcome
