"""Files that R writes: each kind of column must read as R shows it."""

import datetime
import time

import numpy as np
import pandas as pd
import pytest

from gform import InputError, read_table

pytestmark = [pytest.mark.r_packages("haven", "survival"), pytest.mark.filterwarnings("error::RuntimeWarning")]
NAN = np.nan
HALVES = [pd.Timestamp("2020-01-01"), pd.Timestamp("2020-07-01"), pd.NaT]
DAYS = 'c("2020-01-01", "2020-07-01", NA)'
COLUMNS = {
    "POSIXlt": (f'strptime({DAYS}, "%Y-%m-%d", tz = "Asia/Tokyo")', HALVES),
    "east": (f'as.POSIXct({DAYS}, tz = "Europe/Berlin")', HALVES),
    "west": (f'as.POSIXct({DAYS}, tz = "America/St_Johns")', HALVES),
    "date": (f"as.Date({DAYS})", HALVES),
    "integer_date": ('structure(c(18262L, 18444L, NA), class = c("IDate", "Date"))', HALVES),
    "open_ended": (
        'as.Date(c("9999-12-31", "1600-03-01", NA))',
        [datetime.datetime(9999, 12, 31), datetime.datetime(1600, 3, 1), None],
    ),
    "infinite_date": ('as.Date(c("2020-01-01", "2020-07-01", "2020-01-01")) + c(0, 0, Inf)', HALVES),
    "missing_code": ("haven::labelled_spss(c(22, 999, 1), c(unknown = 999), na_values = 999)", [22, NAN, 1]),
    "missing_range": ("haven::labelled_spss(c(22L, 97L, 99L), na_range = c(97, Inf))", [22, NAN, NAN]),
    "missing_text": ('haven::labelled_spss(c("a", "?", "b"), na_values = "?")', ["a", None, "b"]),
    "tagged": ('haven::labelled(c(5, haven::tagged_na("a"), 6), c(refused = haven::tagged_na("a")))', [5, NAN, 6]),
    "labels": ("haven::labelled(c(3, 1, NA), c(low = 1, high = 3))", ["high", "low", None]),
    "binary_labels": ("haven::labelled(c(0, 1, 1), c(placebo = 0, drug = 1))", [0, 1, 1]),
    "scaled": ("scale(c(1, 2, 3))", [-1, 0, 1]),
    "as_is": ("I(c(1.5, NA, 2))", [1.5, NAN, 2]),
    "array": ("tapply(4:6, 1:3, sum)", [4, 5, 6]),
    "duration": ('as.difftime(c(1, 2, NA), units = "weeks")', [1, 2, NAN]),
    "logical": ("c(TRUE, NA, FALSE)", [True, None, False]),
    "ordered": ('factor(c("b", NA, "a"), c("b", "a", "unused"), ordered = TRUE)', ["b", None, "a"]),
    "level_na": ('addNA(factor(c("b", NA, "a")))', ["b", None, "a"]),
    "sequence": ("7:5", [7, 6, 5]),
    "sorted": ("sort(c(2.5, 1, 3))", [1, 2.5, 3]),
    "deferred": ("as.character(c(1.5, 1e5, NA))", [1.5, 1e5, NAN]),
    "latin1": ('iconv(c("Z\\u00fcrich", "a", NA), "UTF-8", "latin1")', ["Zürich", "a", None]),
    "accents": ('factor(c("Z\\u00fcrich", "Zu\\u0308rich", "Bern"))', ["Zürich", "Zürich", "Bern"]),
    "integer64": (
        'structure(readBin(as.raw(c(rep(255, 8), rep(0, 7), 128, 1, rep(0, 6), 16)), 0, 3), class = "integer64")',
        [-1, None, 2**60 + 1],
    ),
    "list": ("list(1, 2:3, 4)", [[1], [2, 3], [4]]),
}
FILES = """
    d$surv <- survival::Surv(c(5, 8, 9), c(1, 0, 1))
    d$inner <- data.frame(p = 1:3, q = c("x", "y", "z"))
    for (how in c("gzip", "bzip2", "xz")) saveRDS(d, paste0(how, ".rds"), compress = how)
    saveRDS(d, "plain.rds", compress = FALSE)
    saveRDS(d, "version2.rds", version = 2)
    saveRDS(d, "ascii.rds", ascii = TRUE)
    save(d, file = "one.rda")
    model <- lm(mpg ~ wt, mtcars); helper <- compiler::cmpfun(function(x) x + 1); place <- new.env()
    save(model, helper, place, d, file = "workspace.RData")
    e <- data.frame(z = 1:2); save(d, e, file = "two.RData")
    saveRDS(model, "model.rds")
    attr(e, ".internal.selfref") <- new("externalptr"); class(e) <- c("data.table", "data.frame")
    saveRDS(e, "data_table.rds")
    saveRDS(data.frame(x = .POSIXct(1577833200, tz = "")), "no_zone.rds")
    haven::write_sav(d[c("missing_code", "labels", "binary_labels")], "same.sav")
"""


@pytest.fixture(scope="module")
def folder(r, tmp_path_factory):
    folder = tmp_path_factory.mktemp("from_r")
    columns = "\n".join(f"d${name} <- {code}" for name, (code, _) in COLUMNS.items())
    r.run(f"before <- setwd(folder); d <- data.frame(id = 1:3)\n{columns}{FILES}setwd(before)", folder=str(folder))
    return folder


@pytest.fixture(scope="module")
def table(folder):
    return read_table(folder / "gzip.rds")


def cells(values):
    return [None if not isinstance(value, list) and pd.isna(value) else value for value in values]


@pytest.mark.parametrize("name", COLUMNS)
def test_each_kind_of_column(name, table):
    assert cells(table[name]) == cells(COLUMNS[name][1])


def test_columns_of_several_parts(table):
    found = table[["surv.time", "surv.status", "inner.p", "inner.q"]]
    assert found.to_numpy().tolist() == [[5, 1, 1, "x"], [8, 0, 2, "y"], [9, 1, 3, "z"]]


def test_levels_keep_their_order(table):
    assert table.ordered.dtype == pd.CategoricalDtype(["b", "a", "unused"], ordered=True)
    assert list(table.labels.cat.categories) == ["low", "high"]
    assert len(table.accents.cat.categories) == 2


def test_whatever_was_decided_is_noted(table):
    notes = " ".join(table.attrs["notes"])
    assert all(words in notes for words in ("left blank (1)", "0 = placebo", "number of weeks", "surv.time"))


@pytest.mark.parametrize(
    "name", ["bzip2.rds", "xz.rds", "plain.rds", "version2.rds", "ascii.rds", "one.rda", "workspace.RData"]
)
def test_each_way_of_saving(name, folder, table):
    lost = ["integer64"] if name == "ascii.rds" else []  # by R itself, which prints their bits as doubles
    pd.testing.assert_frame_equal(read_table(folder / name).drop(columns=lost), table.drop(columns=lost))


def test_havens_columns_read_as_in_spss(folder, table):
    spss = read_table(folder / "same.sav")
    pd.testing.assert_frame_equal(table[spss.columns], spss)


def test_choosing_a_table(folder):
    assert read_table(folder / "two.RData", sheet="e").z.tolist() == [1, 2]
    assert read_table(folder / "data_table.rds").z.tolist() == [1, 2]
    with pytest.raises(InputError, match="several data frames: 'd', 'e'"):
        read_table(folder / "two.RData")
    with pytest.raises(InputError, match="holds no data frame"):
        read_table(folder / "model.rds")


if hasattr(time, "tzset"):

    def test_times_without_a_zone_are_on_this_computers_clock(folder):
        try:
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("TZ", "CET-1")
                time.tzset()
                table = read_table(folder / "no_zone.rds")
        finally:
            time.tzset()
        assert table.x[0] == pd.Timestamp("2020-01-01")
        assert "names no time zone" in table.attrs["notes"][0]
