"""Files that are too large are refused before they fill the memory."""

import gzip
import zipfile

import pytest

from gform import InputError, _limits, read_table
from tests.gform.past_limits import assert_refused, outcomes, written


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["ROWS of text", "ROWS of Parquet", "FILE_BYTES", "COLUMNS", "LINE_LENGTH", "SPEC_BYTES"]
)
def test_a_file_just_past_a_limit_is_refused(name):
    assert_refused(name)


@pytest.mark.slow
def test_a_formatted_cell_far_away_costs_nothing():
    assert outcomes()["stray cell"] == "(2, 2)"


def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch):
    """The stream's end is cut off, so reaching it would give another error."""
    monkeypatch.setattr(_limits, "FILE_BYTES", 10**6)
    content = b"a,b\n" + b"1,2\n" * 10**6
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    for path in (written(tmp_path / "a.csv.gz", gzip.compress(content)[:-20]), tmp_path / "a.zip"):
        with pytest.raises(InputError, match="unpacked bytes in .* over the limit"):
            read_table(path)
