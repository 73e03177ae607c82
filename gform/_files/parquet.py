"""Parquet: one file, or a folder of parts as Spark writes."""

from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from superfit import InputError

from .. import _limits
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


def _columns(table: pa.Table) -> list[Column]:
    for k, field in enumerate(table.schema):
        if pa.types.is_binary(field.type):  # Hive and Impala do not mark text as such
            with suppress(pa.ArrowInvalid):
                table = table.set_column(k, field.name, table[k].cast(pa.string()))
    try:
        frame = table.to_pandas()
    except (TypeError, ValueError, NotImplementedError):  # pandas cannot read back its own names for nested types
        frame = table.to_pandas(ignore_metadata=True)
    frame = frame.reset_index(drop=not any(frame.index.names) or frame.index.name in frame.columns)
    for name, values in zip(table.column_names, table.columns, strict=True):
        gapped = values.type in _NULLABLE and 0 < values.null_count < len(values)
        if gapped and name in frame and max(-pc.min(values).as_py(), pc.max(values).as_py()) >= 2**53:
            frame[name] = values.to_pandas(types_mapper=_NULLABLE.get)  # as floats, ids would merge
    return columns_of(frame)


def read_parquet(source: Source, reading: Reading) -> list[Column]:
    location = source.path or pa.BufferReader(source.read())
    with parquet.ParquetFile(location, coerce_int96_timestamp_unit=_INT96_UNIT) as file:
        _check_size([file.metadata], source.name)
        return _columns(file.read())


def read_parquet_folder(folder: Path) -> list[Column]:
    from pyarrow import dataset

    layout = dataset.ParquetFileFormat(coerce_int96_timestamp_unit=_INT96_UNIT)
    parts = dataset.dataset(folder, format=layout, partitioning="hive")
    fragments = list(parts.get_fragments())
    if not fragments:
        raise InputError(f"{folder.name} is empty.")
    if len({frozenset(fragment.physical_schema.names) for fragment in fragments}) > 1:
        raise InputError(f"The Parquet files in {folder} have different columns. Name the one file to read.")
    _check_size([fragment.metadata for fragment in fragments], folder.name)
    return _columns(parts.to_table())
