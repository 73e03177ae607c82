"""Every format and export habit must give the clean file's cohort, or an error that names the cause."""

import pandas as pd
import pyreadstat
import pytest
import rdata

import gform
from gform import InputError, read_table
from tests.shared import HERE, STUDY2, data


@pytest.fixture(scope="module")
def table():
    table = data("study2_n1000").query("id <= 60")
    return table.assign(site=table.id.map(lambda person: ["Zürich", "Besançon"][person % 2]))


def cohort_of(table):
    return gform.Cohort.from_long(table, **STUDY2 | {"baseline": ["B1", "B2", "site"]})


def assert_reads_as(path, table, **options):
    found, expected = cohort_of(read_table(path, **options)), cohort_of(table)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), check_categorical=False)


def excel_with_a_title(table, path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame([["About this export"]]).to_excel(book, sheet_name="Notes", header=False, index=False)
        table.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Registry export"


WRITERS = {
    "tsv": lambda table, path: table.to_csv(path, sep="\t", index=False),
    "xlsx": excel_with_a_title,
    "parquet": lambda table, path: table.to_parquet(path),
    "dta": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "sav": lambda table, path: pyreadstat.write_sav(table, path),
    "xpt": lambda table, path: pyreadstat.write_xport(table, path),
    "rds": lambda table, path: rdata.write_rds(path, table.astype({"site": object}).reset_index(drop=True)),
}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format(suffix, table, tmp_path):
    WRITERS[suffix](table, path := tmp_path / f"cohort.{suffix}")
    assert_reads_as(path, table)
    first, second = (gform.estimate(cohort_of(t), gform.Natural(), "ipw") for t in (read_table(path), table))
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame(), atol=1e-10)


@pytest.mark.parametrize("name", ["cohort.xls", "cohort.sas7bdat", "cohort.rds"])
def test_formats_written_by_other_programs(name, table):
    assert_reads_as(HERE / "data" / name, table)


@pytest.mark.parametrize("suffix", [suffix for suffix in WRITERS if suffix not in ("tsv", "xpt")])
def test_a_damaged_file_is_an_error(suffix, table, tmp_path):
    WRITERS[suffix](table, path := tmp_path / f"cohort.{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="Cannot read"):
        read_table(path)


def text(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options)


FORMS = {
    **{name: lambda t, name=name: text(t).encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "semicolons and decimal commas": lambda t: text(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: text(t, decimal=","),
    "Excel's separator hint": lambda t: "sep=;\n" + text(t, sep=";"),
    "CRLF": lambda t: text(t, lineterminator="\r\n"),
    "CR": lambda t: text(t, lineterminator="\r"),
    "a title": lambda t: "Registry export, 2024-05-01\n\n" + text(t),
    "comments": lambda t: "# " + ", ".join("abcdef") + "\n# Version 2\n" + text(t),
    "a padded title": lambda t: "Registry export,,,,,,,,,\n" + text(t),
    "empty rows": lambda t: text(t).replace("\n", "\n,,,,,,,,,\n\n", 3) + "\n\n",
    "write.csv row names": lambda t: text(t, index=True, na_rep="NA", quoting=2),
    "write.table row names": lambda t: text(t, index=True, index_label=False, sep=" ", na_rep="NA"),
    "spaces and capitals in names": lambda t: text(t.rename(columns=lambda name: f" {name.upper()} ")),
    "spaces after commas": lambda t: text(t).replace(",", ", "),
    "dots for missing": lambda t: text(t, na_rep="."),
    "spaces for missing": lambda t: text(t, na_rep=" "),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_export_habits(form, table, tmp_path):
    content = FORMS[form](table)
    (path := tmp_path / "cohort.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_reads_as(path, table)


def test_a_code_page_is_noted_or_given(table, tmp_path):
    table = table.replace({"site": {"Zürich": "Łódź"}})
    (path := tmp_path / "cohort.csv").write_bytes(text(table).encode("cp1250"))
    assert "Windows-1252" in cohort_of(read_table(path)).notes[0]
    assert "Łódź" in set(read_table(path, encoding="cp1250").site)


def test_a_stray_word_is_shown(table, tmp_path):
    (path := tmp_path / "cohort.csv").write_text(text(table).replace("4.2009", "pending"), encoding="utf-8")
    with pytest.raises(InputError, match=r"'L1' holds numbers, but also 'pending'.*id 1\b"):
        cohort_of(read_table(path))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1.234;1\n2.500;0\n", "decimal mark or a thousands separator"),
        ("a;b\n1.5;1\n2,5;0\n", "mixes decimal points and commas"),
        ("a,b,c\n1,2,3\n4,5\n", "Line 3 .* has 2 fields"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "Line 3 .* has 3 fields"),
        ('a,b\n1,"2\n3,4\n', "stray quotation mark"),
        ("1,2\n3,4\n", "no column names"),
        ("a,b\n", "no rows"),
        ("", "empty"),
    ],
)
def test_unclear_files_name_the_cause(content, message, tmp_path):
    (path := tmp_path / "cohort.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_table(path)


@pytest.mark.parametrize("ids", [["10E2", "1000"], ["1e3", "1E3"], ["+1", "1"], ["1.1", "1.10"], ["1", "1.0"]])
def test_codes_that_look_like_one_number_stay_text(ids, tmp_path):
    (path := tmp_path / "cohort.csv").write_text("id,a\n" + "".join(f"{name},1\n" for name in ids))
    assert read_table(path).id.tolist() == ids


def test_ids_that_are_equal_as_numbers_stay_distinct(tmp_path):
    (path := tmp_path / "cohort.csv").write_text("id,a\n007,1\n7,0\n12345678901234567,1\n12345678901234568,1\n")
    assert read_table(path).id.nunique() == 4
