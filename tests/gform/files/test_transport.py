"""SAS transport files with several data sets."""

import gzip

import pandas as pd
import pyreadstat
import pytest

from gform import InputError, read_table

TABLES = {
    "ADSL": pd.DataFrame({"id": [1.0, 2, 3, 4], "arm": ["a", "b", "a", "b"]}),
    "ADTTE": pd.DataFrame({"aval": [float(k) for k in range(1, 31)], "cnsr": 1.0, "z": 2.5}),
    "LB": pd.DataFrame({"value": [0.25]}),
}


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("skipped", [240, 0], ids=["one library", "whole files joined"])
def test_each_data_set_is_read_by_its_name(version, skipped, tmp_path):
    content, path = b"", tmp_path / "all.xpt"
    for name, table in TABLES.items():
        pyreadstat.write_xport(table, str(path), file_format_version=version, table_name=name)
        content += path.read_bytes()[skipped if content else 0 :]
    path.write_bytes(gzip.compress(content) if skipped else content)
    for name, table in TABLES.items():
        pd.testing.assert_frame_equal(read_table(path, sheet=name.lower()), table, check_dtype=False)
    with pytest.raises(InputError, match="several data sets: 'ADSL', 'ADTTE', 'LB'"):
        read_table(path)
    with pytest.raises(InputError, match="no data set 'ADAE'"):
        read_table(path, sheet="ADAE")
