"""What is peculiar to each format, as Stata, SAS, SPSS, Spark and Excel write it."""

import bz2
import gzip
import lzma
import unicodedata
import zipfile
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from gform import Cohort, InputError, read_table
from gform._files import delimited, source
from tests.shared import HERE

SMALL = pd.DataFrame({"A": [0, 1, 0, 1], "Y": [0, 0, 1, 1]})
TEXT = SMALL.to_csv(index=False).encode()


def cohort_of(table, *baseline):
    return Cohort.from_long(table, treatment="A", event="Y", baseline=list(baseline))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("held", [0, 10**6], ids=["streamed", "held"])
@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_compression_is_known_by_content(codec, held, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_HELD_BYTES", held)
    (path := tmp_path / "table.csv").write_bytes(codec.compress(TEXT))
    pd.testing.assert_frame_equal(read_table(path), SMALL)
    path.write_bytes(codec.compress(TEXT)[:-9])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


@pytest.mark.parametrize("name", ["cohort.xls", "cohort.sas7bdat", "cohort.rds"])
def test_any_format_may_be_in_a_zip_file(name, tmp_path):
    members = {f"export/{name}": (HERE / "data" / name).read_bytes(), f"__MACOSX/._{name}": "", "README.txt": "Hello"}
    pd.testing.assert_frame_equal(read_table(zipped(tmp_path / "a.zip", members)), read_table(HERE / "data" / name))


def test_one_of_several_zipped_tables_must_be_chosen(tmp_path):
    path = zipped(tmp_path / "a.zip", {"a.csv": "x,y\n1,2\n", "b.csv": TEXT})
    pd.testing.assert_frame_equal(read_table(path, sheet="b.csv"), SMALL)
    with pytest.raises(InputError, match="several files: 'a.csv', 'b.csv'"):
        read_table(path)


DAY, MOMENT = date(2020, 1, 31), datetime(2020, 1, 31, 12, 30)
SINCE_1960, SINCE_1582 = MOMENT - datetime(1960, 1, 1), MOMENT - datetime(1582, 10, 14)
DISPLAYS = [
    *(("dta", form, SINCE_1960.days, DAY) for form in ("%td", "%tdDD/NN/CCYY", "%-tdMon_dd,_CCYY", "%d", "%dD_m_Y")),
    ("dta", "%tdCCYY-NN-DD", (date.max - date(1960, 1, 1)).days, date.max),
    *(("dta", form, 1000 * SINCE_1960.total_seconds(), MOMENT) for form in ("%tc", "%tcDD/NN/CCYY_HH:MM")),
    ("dta", "%tC", 1000 * (SINCE_1960.total_seconds() + 27), MOMENT),
    ("dta", "%9.2f", 21945, 21945),
    *(("xport", form, SINCE_1960.days, DAY) for form in ("DATE9.", "DDMMYYP10.", "MMDDYY8.", "E8601DA10.", "MONYY7.")),
    *(("xport", form, SINCE_1960.total_seconds(), MOMENT) for form in ("DATETIME22.3", "E8601DT19.", "DTDATE9.")),
    ("xport", "BEST12.", 21945, 21945),
    *(("sav", form, 86400 * SINCE_1582.days, DAY) for form in ("DATE11", "ADATE10", "EDATE10", "SDATE10", "MOYR8")),
    *(("sav", form, SINCE_1582.total_seconds(), MOMENT) for form in ("DATETIME20", "YMDHMS19")),
    ("sav", "F8.2", 21945, 21945),
]


@pytest.mark.parametrize(("kind", "display", "stored", "meant"), DISPLAYS)
def test_dates_in_any_display_format(kind, display, stored, meant, tmp_path):
    path = tmp_path / f"table.{kind.replace('xport', 'xpt')}"
    table = pd.DataFrame({"id": [1.0, 2.0], "x": [float(stored), np.nan]})
    getattr(pyreadstat, f"write_{kind}")(table, str(path), variable_format={"x": display})
    found = read_table(path).x
    assert found[0] == meant
    assert pd.isna(found[1])


def test_single_precision_keeps_the_decimals_that_were_typed(tmp_path):
    table = SMALL.assign(x=np.array([5.7, 0.1, 16777216, np.nan], np.float32))
    table.to_stata(tmp_path / "a.dta", write_index=False)
    table.to_parquet(tmp_path / "a.parquet")
    assert read_table(tmp_path / "a.dta").x[:3].tolist() == [5.7, 0.1, 16777216]
    assert read_table(tmp_path / "a.parquet").x.dtype == np.float32


def test_sparks_timestamps_and_folders(tmp_path):
    moments = [datetime(2024, 1, 1), datetime(9999, 12, 31)]
    table = pa.table({"t": pa.array(moments, pa.timestamp("us")), "arm": ["a", "b"]})
    parquet.write_table(table, tmp_path / "a.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    parquet.write_to_dataset(table, tmp_path / "b.parquet", ["arm"], use_deprecated_int96_timestamps=True)
    (tmp_path / "b.parquet" / "_SUCCESS").touch()
    for name in ("a.parquet", "b.parquet"):
        assert read_table(tmp_path / name).to_dict("list") == table.to_pydict()


@pytest.mark.parametrize(
    "nested",
    [
        pa.array([{"a": 1}, {"a": 2}, None, {"a": 1}]),
        pa.array([None, [1, 2], [], [3]]),
        pa.array([[("k", 1)], [], None, []], pa.map_(pa.string(), pa.int64())),
    ],
    ids=["record", "list", "map"],
)
def test_a_nested_column_matters_only_if_it_is_used(nested, tmp_path):
    parquet.write_table(pa.table({"A": SMALL.A, "Y": SMALL.Y, "extra": nested}), tmp_path / "a.parquet")
    table = read_table(tmp_path / "a.parquet")
    assert len(cohort_of(table).to_frame()) == 4
    with pytest.raises(InputError, match="'extra' holds lists or records"):
        cohort_of(table, "extra")


def test_a_databases_types(tmp_path):
    ids, doses = [2**60, 2**60 + 1, None, 1], [Decimal("1.10"), Decimal("2.25"), Decimal("0.00"), Decimal("1.10")]
    columns = {"A": SMALL.A, "Y": SMALL.Y, "key": ids, "dose": doses, "site": [b"a", b"b", b"a", b"b"]}
    parquet.write_table(pa.table(columns), tmp_path / "a.parquet")
    table = read_table(tmp_path / "a.parquet")
    assert (table.key.nunique(), set(table.site)) == (3, {"a", "b"})
    assert cohort_of(table, "dose").to_frame().dose.tolist() == [1.1, 2.25, 0, 1.1]


def workbook(path, stored):
    """Its column bmi is a formula. `stored` is what a program may have kept as each cell's value."""
    book = openpyxl.Workbook()
    for row in [["A", "Y", "w", "bmi"], *([k % 2, k // 2, 60 + k, f"=C{k + 2}/3"] for k in range(4))]:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for blank in (b"<v />", b"<v/>", b"<v></v>"):
        members = {name: content.replace(blank, b"<v>%s</v>" % stored) for name, content in members.items()}
    return zipped(path, members)


@pytest.mark.parametrize("stored", [b"", b"0"], ids=["openpyxl", "XlsxWriter"])
def test_formulas_that_were_never_calculated(stored, tmp_path):
    table = read_table(workbook(tmp_path / "a.xlsx", stored))
    assert cohort_of(table, "w").to_frame().w.tolist() == [60, 61, 62, 63]
    with pytest.raises(InputError, match="'bmi' holds formulas without stored values"):
        cohort_of(table, "bmi")


def test_formulas_give_their_stored_values(tmp_path):
    assert read_table(workbook(tmp_path / "a.xlsx", b"20.5")).bmi.tolist() == [20.5] * 4


def test_an_old_workbooks_oddities_are_not_printed(tmp_path, capfd):
    (path := tmp_path / "a.xls").write_bytes((HERE / "data" / "cohort.xls").read_bytes() + b"\0" * 7)
    assert len(read_table(path)) > 100
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(("in_file", "in_call"), [("NFC", "NFD"), ("NFD", "NFC"), ("NFD", "NFD")])
def test_accents_match_however_they_are_composed(in_file, in_call, tmp_path):
    sites = [unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD")] + ["Bern"] * 2
    table = SMALL.assign(**{unicodedata.normalize(in_file, "région"): sites})
    table.to_csv(tmp_path / "a.csv", index=False)
    read = read_table(tmp_path / "a.csv")
    assert read["région"].tolist() == ["Zürich", "Zürich", "Bern", "Bern"]
    for given in (read, table):
        found = cohort_of(given, unicodedata.normalize(in_call, "région")).to_frame()
        assert found.select_dtypes("category").iloc[:, -1].nunique() == 2


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "_SAMPLED_CHARACTERS", 1)
    monkeypatch.setattr(delimited, "_BLOCK", 50)
    monkeypatch.setattr(delimited, "_BLOCK_ROWS", 1)
    monkeypatch.setattr(source, "PIECE", 7)


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("2.5", [1, 2.5]),
        ("-3", [1, -3]),
        ("NA", [1, None]),
        ("x", ["1", "x"]),
        ("01", ["1", "01"]),
        ("1.0", ["1", "1.0"]),
        ("-12345678901234567", ["1", "-12345678901234567"]),
        ("Zürich", ["1", "Zürich"]),
    ],
)
def test_a_late_cell_decides_its_whole_column(last, expected, small_blocks, tmp_path):
    (path := tmp_path / "a.csv").write_text("a,b\n" + "1,0\n" * 200 + f"{last},1\n", encoding="utf-8")
    table = read_table(path)
    assert [None if pd.isna(cell) else cell for cell in table.a.iloc[[100, 200]]] == expected
    assert not table.attrs["notes"]


@pytest.mark.slow
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";,"])
@pytest.mark.parametrize(("last", "expected"), [("3", 3), (" n/a", None), ("nan", None), ("Inf", "Inf"), ("<1", "<1")])
def test_long_decimals_are_exact_unless_a_late_cell_is_no_number(
    last, expected, delimiter, mark, line_end, small_blocks, tmp_path
):
    values = np.random.default_rng(0).normal(size=200).tolist()
    rows = [f"{cell}{delimiter}1{mark}234" for cell in [*(repr(x).replace(".", mark) for x in values), last]]
    (path := tmp_path / "a.csv").write_bytes(line_end.join(["Title", f"a{delimiter}b", *rows]).encode())
    table = read_table(path)
    first = list(map(repr, values)) if isinstance(expected, str) else values
    assert [None if pd.isna(cell) else cell for cell in table.a] == [*first, expected]
    assert set(table.b) == {1.234} and len(table.attrs["notes"]) == 1


@pytest.mark.parametrize(
    ("late", "message"), [('1,"0\n1,0\n1,"0\n', "from line 202 .* stray quotation"), ("1\n", "Line 202 .* 1 fields")]
)
def test_a_late_fault_is_found_by_its_line(late, message, small_blocks, tmp_path):
    (path := tmp_path / "a.csv").write_text("a,b\n" + "1,0\n" * 200 + late + "1,0\n" * 200)
    with pytest.raises(InputError, match=message):
        read_table(path)


def test_a_long_file_equals_its_table(tmp_path):
    """Long enough for threads, and for ids to be read without a dictionary."""
    rng, count = np.random.default_rng(0), 120_000
    table = pd.DataFrame({"id": [f"é{k}" for k in range(count)], "x": rng.normal(size=count)})
    table = table.assign(A=rng.choice([0, 1, np.nan], count), site=rng.choice(["a, b", 'c "d"', "e\nf"], count))
    written = table.assign(id=table.id.str.normalize("NFD") + " ")
    written.to_csv(tmp_path / "a.csv", index=False)
    pd.testing.assert_frame_equal(read_table(tmp_path / "a.csv"), table, check_exact=True)
