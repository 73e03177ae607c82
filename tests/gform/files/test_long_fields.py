"""A field of delimited text may be as long as a line."""

import csv

import pandas as pd
import pytest

from gform import InputError, read_table


@pytest.mark.parametrize("note", ["x" * 300_000, 'He said, "no"; I left.\n' * 30_000 + "End"], ids=["one line", "many"])
@pytest.mark.parametrize("row", [0, 2])
def test_a_long_field(note, row, tmp_path):
    table, limit = pd.DataFrame({"id": [1, 2, 3], "note": ["a", "b", "c"], "y": [4, 5, 6]}), csv.field_size_limit()
    table.loc[row, "note"] = note
    table.to_csv(tmp_path / "a.csv", index=False, sep=";")
    assert read_table(tmp_path / "a.csv").equals(table)
    assert csv.field_size_limit() == limit


def test_rows_between_two_stray_quotation_marks_are_no_field(tmp_path):
    (tmp_path / "a.csv").write_text('id,note,y\n1,"tall,0\n' + "2,short,1\n" * 20_000 + '3,6 ft 2",1\n4,b,0\n')
    with pytest.raises(InputError, match="stray quotation mark"):
        read_table(tmp_path / "a.csv")
