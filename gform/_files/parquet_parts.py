"""A folder of Parquet parts, as Spark, Hive, Dask and Arrow write: which files they are, and how they fit together."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from superfit import InputError
from superfit.engine import some

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_SUFFIXES = (".parquet", ".parq", ".pq")
_ARROW_ERRORS = (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError)


def _is_hidden(name: str) -> bool:
    """Such as _SUCCESS. But the folders for a column whose name starts so hold data."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _files(folder: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    for parent, folders, files in os.walk(folder, onerror=fail, followlinks=True):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        yield from (Path(parent, name) for name in files if not _is_hidden(name))


def _is_part(path: Path) -> bool:
    """One that is damaged counts too, so that its rows are not lost in silence."""
    if path.suffix.lower() in _SUFFIXES or path.name.startswith("part-"):
        return True
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _has_old_versions(folder: Path) -> bool:
    """These formats keep replaced rows on disk, and only their logs tell which."""
    logs = list(folder.glob("_delta_log/*"))
    if any("checkpoint" in log.name or (log.suffix == ".json" and b'"remove"' in log.read_bytes()) for log in logs):
        return True
    return (folder / ".hoodie").is_dir() or any(folder.glob("metadata/*.metadata.json"))


def find_parts(folder: Path, notes: list[str]) -> list[Path]:
    if _has_old_versions(folder):
        raise InputError(
            f"{folder} is a Delta, Hudi or Iceberg table, whose files can hold rows that were since replaced. "
            "Export it as plain Parquet."
        )
    is_named_so = folder.suffix.lower() in _SUFFIXES or any(folder.glob("part-*.parquet")) or any(folder.glob("*=*"))
    parts, others = list[Path](), list[Path]()
    for path in _files(folder):
        (parts if _is_part(path) else others).append(path)
        if others and not is_named_so:
            break
    if not parts or (others and not is_named_so):
        raise InputError(f"{folder} is a folder, but not one of Parquet parts. Name the one file to read.")
    if len(parts) > 1:
        notes.append(f"The {len(parts):,} Parquet files in {folder.name} are read as one table.")
    if others:
        notes.append(f"Its other files are not read: {some(sorted(repr(path.name) for path in others))}.")
    return sorted(parts, key=Path.as_posix)


def with_partitions(table: pa.Table, path: Path) -> pa.Table:
    """The folder site=007 gives the text "007", which becomes a number only if that merges no codes."""
    for name, equals, value in (folder.partition("=") for folder in path.parent.parts):
        if equals and unquote(name) not in table.column_names:
            text = pa.scalar(None if value == _NO_VALUE else unquote(value), pa.string())
            table = table.append_column(unquote(name), pa.repeat(text, len(table)))
    return table


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def _is_moment(kind: pa.DataType) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind)


def _common_type(kinds: set[pa.DataType]) -> pa.DataType:
    """One that loses nothing of any."""
    if all(map(pa.types.is_dictionary, kinds)):
        values = _common_type({kind.value_type for kind in kinds})
        return pa.dictionary(pa.int32(), values, all(kind.ordered for kind in kinds))
    kinds = {kind.value_type if pa.types.is_dictionary(kind) else kind for kind in kinds}
    if len(kinds) == 1:
        return kinds.pop()
    if any(map(_is_text, kinds)):
        return pa.large_string()
    if all(map(_is_moment, kinds)):
        return pa.timestamp("us")
    schemas = [pa.schema({"x": pa.int8() if kind == pa.bool_() else kind}) for kind in kinds]
    merged = pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    return pa.float64() if pa.types.is_floating(merged) else merged


def _cast(values: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    if values.type == kind:
        return values
    if values.null_count == len(values):
        return pa.chunked_array([pa.nulls(len(values), kind)])
    if pa.types.is_timestamp(values.type) and values.type.tz:
        values = pc.local_timestamp(values)  # as a cohort reads any time with a zone
    if values.type == pa.float32():
        values = values.cast(pa.string())  # so that 5.7 stays 5.7
    return values.cast(options=pc.CastOptions(kind, allow_time_truncate=True))


def _stacked(pieces: list[pa.ChunkedArray], name: str, folder: str, notes: list[str]) -> pa.ChunkedArray:
    """A part without a value in the column has no say in its type."""
    kinds = {piece.type for piece in pieces if piece.null_count < len(piece)} or {pieces[0].type}
    listed = some(sorted(map(str, kinds)))
    with suppress(*_ARROW_ERRORS):
        kind = next(iter(kinds)) if len(kinds) == 1 else _common_type(kinds)
        stacked = pa.chunked_array([chunk for piece in pieces for chunk in _cast(piece, kind).chunks], kind)
        if len(kinds) > 1:
            notes.append(f"The parts differ in the type of column {name!r} ({listed}), so it is read as {kind}.")
        return stacked
    raise InputError(
        f"The Parquet files in {folder} differ in the type of column {name!r} ({listed}), and no type holds all its "
        "values exactly. Write them with one type."
    )


def stack(parts: list[pa.Table], folder: str, notes: list[str]) -> pa.Table:
    parts = [part for part in parts if len(part)] or parts[:1]
    names = parts[0].column_names
    if differing := {name for part in parts for name in set(part.column_names) ^ set(names)}:
        raise InputError(
            f"The Parquet files in {folder} have different columns: only some have "
            f"{some(map(repr, sorted(differing)))}. Name the one file to read."
        )
    columns = [_stacked([part[name] for part in parts], name, folder, notes) for name in names]
    return pa.table(columns, names=names)
