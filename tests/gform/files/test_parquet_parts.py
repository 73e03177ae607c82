"""A folder of Parquet parts must give what the parts give alone."""

import datetime
import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from gform import InputError, read_table

DAY, MOMENT = datetime.date(2021, 3, 4), datetime.datetime(2021, 3, 5, 17, 30)


def written(folder, parts):
    for name, part in parts.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        part.to_parquet(path) if isinstance(part, pd.DataFrame) else parquet.write_table(pa.table(part), path)
    return folder


def cells(values):
    return [None if pd.isna(value) else value for value in values]


DIFFERING = {
    "empty": ([pa.nulls(1), pa.array(["a"]), pa.array([None], pa.float64())], [None, "a", None]),
    "numbers": ([pa.array([1]), pa.array([2.5]), pa.array([5.7], pa.float32())], [1, 2.5, 5.7]),
    "widths": ([pa.array([True]), pa.array([2], pa.int8()), pa.array([2**60 + 1])], [1, 2, 2**60 + 1]),
    "codes": ([pa.array([7]), pa.array(["007"]), pa.array(["07"]).dictionary_encode()], ["7", "007", "07"]),
    "moments": (
        [pa.array([DAY]), pa.array([MOMENT], pa.timestamp("ns")), pa.array([pd.Timestamp(MOMENT, tz="Asia/Tokyo")])],
        [pd.Timestamp(DAY), MOMENT, MOMENT],
    ),
}


@pytest.mark.parametrize("name", DIFFERING)
def test_types_that_differ_lose_nothing_in_any_order(name, tmp_path):
    pieces, expected = DIFFERING[name]
    for order in itertools.permutations(range(3)):
        parts = {f"part-{place}.parquet": {"k": [k], "x": pieces[k]} for place, k in enumerate(order)}
        assert cells(read_table(written(tmp_path, parts)).sort_values("k").x) == expected


@pytest.mark.parametrize("other", [[0.5], [DAY]])
def test_types_that_no_one_holds_are_refused(other, tmp_path):
    with pytest.raises(InputError, match="differ in the type of column 'x'"):
        read_table(written(tmp_path, {"a.parquet": {"x": [2**60 + 1]}, "b.parquet": {"x": other}}))


def test_a_table_that_pandas_wrote_in_parts(tmp_path):
    table = pd.DataFrame({"n": pd.array([1, None] * 150, "Int64"), "level": [f"v{k}" for k in range(300)]})
    table = table.assign(month=pd.period_range("2000-01", periods=300, freq="M")).set_axis(
        pd.RangeIndex(50, 650, 2, name="id")
    )
    parts = {"part.0.parquet": table[:20], "part.1.parquet": table[20:], "part.2.parquet": table[:0]}
    found = read_table(written(tmp_path, {name: part.astype({"level": "category"}) for name, part in parts.items()}))
    assert found.level.dtype == "category" and found.level.tolist() == table.level.tolist()
    pd.testing.assert_frame_equal(found.drop(columns="level"), table.reset_index().drop(columns="level"))


def test_an_index_that_repeats_columns_or_has_no_name(tmp_path):
    table = pd.DataFrame({"who": ["a", "b"], "week": [3, 9], "y": [0.5, 1.5]})
    for indexed, note in (
        (table.set_index(["who", "week"], drop=False), None),
        (table.drop(columns="who").set_index([table.who, "week"], drop=False), None),
        (table.set_axis(pd.Index([8, 2], name="week")), "other values"),
        (table.set_axis(["p", "q"]), "has no name"),
    ):
        found = read_table(written(tmp_path, {"a.parquet": indexed}) / "a.parquet")
        pd.testing.assert_frame_equal(found, table, check_dtype=False)
        assert [note in text for text in found.attrs["notes"]] == [True] if note else not found.attrs["notes"]


def test_partitions_are_read_as_text_would_be(tmp_path):
    folders = ["site=01/_year=2020", "site=1/_year=2021", "site=a%2Fb/_year=__HIVE_DEFAULT_PARTITION__"]
    written(tmp_path, {f"{folder}/000000_0": {"y": [k]} for k, folder in enumerate(folders)})
    written(tmp_path, {"_temporary/0/part-0.parquet": {"y": [9]}})
    (tmp_path / "README").write_text("An export")
    table = read_table(tmp_path)
    assert table.site.tolist() == ["01", "1", "a/b"] and table.y.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(table["_year"], [2020, 2021, np.nan])
    assert "'README'" in table.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("b.parquet", "", r"damaged.*b\.parquet"),
        ("b.csv", "y\n1\n", "not one of Parquet parts"),
        ("_delta_log/1.json", '{"remove": {}}', "Delta"),
    ],
)
def test_folders_that_would_lose_or_repeat_rows_are_refused(name, content, message, tmp_path):
    written(tmp_path, {"a.parquet": {"y": [1]}})
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path)


def test_parts_with_other_columns_are_refused(tmp_path):
    with pytest.raises(InputError, match="only some have 'z'"):
        read_table(written(tmp_path, {"a.parquet": {"y": [1]}, "b.parquet": {"z": [1], "y": [2]}}))
