"""Random tables, written in every format that can be written here, read back equal."""

import csv
import functools

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from gform import read_table

SEEDS = range(6)
LETTERS = list("abcXYZéüßŁЖ中 ,;|'\"-/")


def random_table(seed):
    """Numbers have at most 15 digits, which every format holds."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 60))

    def words(size):
        return ["w" + "".join(rng.choice(LETTERS, rng.integers(8))) + "z" for _ in range(size)]

    kinds = {
        "flag": lambda: rng.integers(2, size=count),
        "count": lambda: rng.integers(-(10**9), 10**9, count),
        "dose": lambda: rng.integers(-9999, 9999, count) / 100,
        "real": lambda: [float(f"{x:.15g}") for x in rng.normal(size=count) * 10.0 ** rng.integers(-20, 12, count)],
        "level": lambda: rng.choice(words(3), count).tolist(),
        "text": lambda: words(count),
        "day": lambda: (np.datetime64("1901-01-01") + rng.integers(70_000, size=count)).astype(object),
    }
    table = pd.DataFrame({"id": rng.permutation(count) + 2})
    for name in rng.permutation(list(kinds))[: rng.integers(3, len(kinds) + 1)]:
        blank = np.append(False, rng.random(count - 1) < rng.choice([0, 0.3]))
        table[str(name)] = pd.Series(kinds[name]()).mask(blank)
    return table


def cells(table):
    if "day" in table:
        table = table.assign(day=pd.to_datetime(table.day))
    return {name: [None if pd.isna(cell) else cell for cell in column] for name, column in table.items()}


def as_text(**options):
    return lambda table, path: table.to_csv(path, index=False, **options)


def for_readstat(kind, **options):
    def write(table, path):
        table = table.astype({name: object for name in ("level", "text") if name in table})
        table = table.fillna({name: "" for name in ("level", "text") if name in table})
        getattr(pyreadstat, f"write_{kind}")(table, str(path), **options)

    return write


def as_stata(table, path):
    days = {"day": pd.to_datetime(table.day)} if "day" in table else {}
    table.assign(**days).to_stata(path, write_index=False, version=118, convert_dates=dict.fromkeys(days, "td"))


WRITERS = {
    "csv": as_text(),
    "tsv": as_text(sep="\t", encoding="utf-16", lineterminator="\r\n"),
    "semicolons.csv": as_text(sep=";", decimal=",", na_rep="NA", encoding="utf-8-sig"),
    "bars.txt": as_text(sep="|", quoting=csv.QUOTE_ALL),
    **{f"csv.{suffix}": as_text() for suffix in ("gz", "bz2", "xz", "zip")},
    "xlsx": functools.partial(pd.DataFrame.to_excel, index=False),
    "parquet": pd.DataFrame.to_parquet,
    "pandas.dta": as_stata,
    "dta": for_readstat("dta"),
    "sav": for_readstat("sav"),
    "zsav": for_readstat("sav", compress=True),
    "xpt": for_readstat("xport", file_format_version=8),
}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", WRITERS)
def test_written_by_python(suffix, tmp_path):
    for seed in SEEDS:
        WRITERS[suffix](table := random_table(seed), path := tmp_path / f"table{seed}.{suffix}")
        assert cells(read_table(path)) == cells(table)


@pytest.mark.slow  # not on the lowest versions, where pyreadstat's writer of this format corrupts memory
def test_spss_portable(tmp_path):
    """It holds only ASCII, names in capitals, and numbers in base 30."""
    for seed in SEEDS:
        table = random_table(seed).filter(["id", "flag", "count", "dose"]).rename(columns=str.upper)
        pyreadstat.write_por(table, str(path := tmp_path / f"table{seed}.por"))
        pd.testing.assert_frame_equal(read_table(path), table, check_dtype=False, rtol=1e-14)


R_WRITERS = {
    "rds": "saveRDS(d, path)",
    "rda": "save(d, file = path)",
    "csv": 'write.csv(d, path, fileEncoding = "UTF-8")',
    "csv2": 'write.csv2(d, path, fileEncoding = "UTF-8")',
    "txt": 'write.table(d, path, qmethod = "double", fileEncoding = "UTF-8")',
    "dta": "haven::write_dta(d, path)",
    "sav": "haven::write_sav(d, path)",
    "xpt": "haven::write_xpt(d, path)",
}


@pytest.fixture(scope="module")
def from_r(r, tmp_path_factory):
    folder = tmp_path_factory.mktemp("round_trips")
    tables = {f"table{seed}": random_table(seed) for seed in SEEDS}
    writes = "\n".join(f'path <- paste0(folder, "/", name, ".{suffix}"); {code}' for suffix, code in R_WRITERS.items())
    code = f"""
        for (name in ls(pattern = "^table[0-9]")) {{
            d <- get(name)
            for (column in names(d)) if (is.factor(d[[column]])) d[[column]] <- as.character(d[[column]])
            if ("day" %in% names(d)) d$day <- as.Date(d$day)
            {writes}
        }}
        0
    """
    r.run(code, folder=str(folder), **tables)
    return folder


@pytest.mark.r_packages("haven")
@pytest.mark.parametrize("suffix", R_WRITERS)
def test_written_by_r(suffix, from_r):
    for seed in SEEDS:
        assert cells(read_table(from_r / f"table{seed}.{suffix}")) == cells(random_table(seed))
