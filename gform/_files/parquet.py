"""Parquet: one file, or a folder of parts as Spark writes."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from .. import _limits
from .parquet_parts import find_parts, stack, with_partitions
from .request import Column, Reading, columns_of
from .source import Source, check_unpacked

_INT96_UNIT = "us"  # in nanoseconds, Spark's year 9999 wraps round to 1816
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def _check_size(parts: list[parquet.FileMetaData], name: str) -> None:
    _limits.within(sum(part.num_rows for part in parts), _limits.ROWS, f"rows in {name}", "Use a sample.")
    _limits.within(parts[0].num_columns, _limits.COLUMNS, f"columns in {name}", "Export fewer columns.")
    stored = sum(part.row_group(k).total_byte_size for part in parts for k in range(part.num_row_groups))
    as_text = sum(2 * part.num_rows * part.num_columns for part in parts)  # repeated values take no room in Parquet
    check_unpacked(max(stored, as_text), name)


def _index_as_columns(table: pa.Table, notes: list[str]) -> pa.Table:
    """pandas' index comes first if it has a name. It may be stored as only a range, or repeat a column."""
    about = table.schema.pandas_metadata or {}
    stored = about.get("index_columns", [])
    called = {column.get("field_name"): column["name"] for column in about.get("columns", [])}
    levels: list[tuple[object, pa.Array | pa.ChunkedArray]] = []
    for level in stored:
        if isinstance(level, str) and level in table.column_names:
            levels.append((called.get(level), table[level]))
            table = table.drop_columns(level)
        elif isinstance(level, dict) and len(range(level["start"], level["stop"], level["step"])) == len(table):
            numbers = np.arange(level["start"], level["stop"], level["step"])
            levels.append((level["name"], pa.chunked_array([numbers])))
    any_named = any(name is not None for name, _ in levels)
    for place, (name, values) in reversed(list(enumerate(levels))):
        name = f"level_{place}" if name is None else str(name)
        if any_named and name not in table.column_names:
            table = table.add_column(0, name, values)
        elif not (values.equals(table[name]) if any_named else pa.types.is_integer(values.type)):
            why = f"has the name of column {name!r}, but other values" if any_named else "has no name"
            if (note := f"The index that pandas stored {why}, so it is not read.") not in notes:
                notes.append(note)
    return table


def _with_pandas_types(table: pa.Table, parts: list[pa.Table]) -> pa.Table:
    """pandas notes its own types, such as periods, beside Arrow's. They hold for a column that all parts agree on."""
    if not (about := parts[0].schema.pandas_metadata):
        return table
    types = [dict(zip(each.column_names, each.schema.types, strict=True)) for each in (table, *parts)]
    agreed = {name for name, kind in types[0].items() if all(own.get(name) == kind for own in types)}
    columns = [column for column in about.get("columns", []) if column.get("field_name", column["name"]) in agreed]
    about |= {"columns": columns, "index_columns": [], "column_indexes": []}
    return table.replace_schema_metadata({"pandas": json.dumps(about)})


def _columns(table: pa.Table) -> list[Column]:
    for k, field in enumerate(table.schema):
        if pa.types.is_binary(field.type):  # Hive and Impala do not mark text as such
            with suppress(pa.ArrowInvalid):
                table = table.set_column(k, field.name, table[k].cast(pa.string()))
    try:
        frame = table.to_pandas()
    except (TypeError, ValueError, NotImplementedError):  # pandas cannot read back its own names for nested types
        frame = table.to_pandas(ignore_metadata=True)
    for name, values in zip(table.column_names, table.columns, strict=True):
        gapped = values.type in _NULLABLE and 0 < values.null_count < len(values)
        if gapped and name in frame and max(-pc.min(values).as_py(), pc.max(values).as_py()) >= 2**53:
            frame[name] = values.to_pandas(types_mapper=_NULLABLE.get)  # as floats, ids would merge
    return columns_of(frame)


def read_parquet(source: Source, reading: Reading) -> list[Column]:
    location = source.path or pa.BufferReader(source.read())
    with parquet.ParquetFile(location, coerce_int96_timestamp_unit=_INT96_UNIT) as file:
        _check_size([file.metadata], source.name)
        table = _index_as_columns(file.read(), reading.notes)
    return _columns(_with_pandas_types(table, [table]))


def _opened(path: Path) -> parquet.ParquetFile:
    try:
        return parquet.ParquetFile(path, coerce_int96_timestamp_unit=_INT96_UNIT)
    except pa.ArrowInvalid as error:
        raise ValueError(f"{path.name}: {error}") from None


def read_parquet_folder(folder: Path, reading: Reading) -> list[Column]:
    """Each part is read with its own types. Arrow's data sets would force the first part's on all."""
    paths, sizes, parts = find_parts(folder, reading.notes), [], []
    for path in paths:
        with _opened(path) as file:
            sizes.append(file.metadata)
    _check_size(sizes, folder.name)
    for path in paths:
        with _opened(path) as file:
            parts.append(with_partitions(_index_as_columns(file.read(), reading.notes), path.relative_to(folder)))
    return _columns(_with_pandas_types(stack(parts, folder.name, reading.notes), parts))
