"""A file's bytes, from under any compression."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tempfile
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from superfit import InputError
from superfit.engine import some, suggest

from .. import _limits
from .request import Reading

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
PIECE = 1 << 19
_HELD_BYTES = 1 << 27  # more than this is unpacked again at each use, so that a refusal needs neither memory nor disk
_LAYERS = 3  # an RDS file in a zip file has two
_STREAMS = {rb"\x1f\x8b": gzip, rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ\x00": lzma}
_COMPRESSED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zip")
_TABLE_SUFFIXES = "csv tsv tab xlsx xlsm xls parquet dta sav zsav por sas7bdat xpt rds rda rdata"


@dataclass(frozen=True)
class Source:
    """`name` is for messages, `suffix` is that of the unpacked content, and `path` is None if it was packed."""

    name: str
    suffix: str
    size: int
    open: Opener
    path: Path | None = None

    def read(self, count: int = -1) -> bytes:
        with self.open() as file:
            return file.read(count)

    def pieces(self) -> Iterator[bytes]:
        with self.open() as file:
            while piece := file.read(PIECE):
                yield piece

    def seekable(self) -> IO[bytes]:
        return self.path.open("rb") if self.path else io.BytesIO(self.read())

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        if self.path:
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            with self.open() as file, (path := Path(folder, "table")).open("wb") as copy:
                shutil.copyfileobj(file, copy)
            yield path


def _suffix(name: str) -> str:
    suffixes = [suffix.lower() for suffix in PurePosixPath(name).suffixes]
    return next((suffix[1:] for suffix in reversed(suffixes) if suffix not in _COMPRESSED_SUFFIXES), "")


def check_unpacked(size: int, name: str) -> None:
    _limits.within(size, _limits.FILE_BYTES, f"unpacked bytes in {name}", "Export fewer rows or columns.")


def _measured(name: str, suffix: str, opener: Opener) -> Source:
    """Unpack once to learn the size, which a compressed stream does not state."""
    size, held = 0, []
    for piece in Source(name, suffix, 0, opener).pieces():
        size += len(piece)
        check_unpacked(size, name)
        held.append(piece)
        if size > _HELD_BYTES:
            held.clear()
    content = b"".join(held)
    return Source(name, suffix, size, opener if size > _HELD_BYTES else lambda: io.BytesIO(content))


def _from_stream(source: Source, start: bytes) -> Source | None:
    codec = next((codec for signature, codec in _STREAMS.items() if re.match(signature, start)), None)
    if codec is None:
        return None

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with source.open() as packed, codec.open(packed) as file:
            yield file

    return _measured(source.name, source.suffix, opener)


def _member(archive: zipfile.ZipFile, name: str, reading: Reading) -> zipfile.ZipInfo:
    members = {
        unicodedata.normalize("NFC", item.filename): item
        for item in archive.infolist()
        if not item.is_dir() and not re.search(r"(^|/)(__MACOSX/|\.[^/]*$)", item.filename)
    }
    if not members:
        raise InputError(f"{name} is empty.")
    if reading.sheet in members:
        chosen, reading.sheet = reading.sheet, None
        return members[chosen]
    tables = [member for member in members if _suffix(member) in _TABLE_SUFFIXES.split()] or list(members)
    if len(tables) > 1 and reading.sheet is not None:
        raise InputError(f"{name} holds no file {reading.sheet!r}. {suggest(reading.sheet, tables)}")
    if len(tables) > 1:
        raise InputError(f"{name} holds several files: {some(map(repr, tables), 20)}. Give the one to read as sheet.")
    if len(members) > 1:
        reading.notes.append(f"The file {tables[0]!r} in {name} was read.")
    return members[tables[0]]


def _from_archive(source: Source, start: bytes, reading: Reading) -> Source | None:
    """None for a workbook too, which is a zip file of its own kind."""
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with source.seekable() as file, zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
            raise InputError(f"{source.name} is in a format that cannot be read. Save it as .xlsx or CSV.")
        if "[Content_Types].xml" in names:
            return None
        member = _member(archive, source.name, reading)
    if member.flag_bits & 1:
        raise InputError(f"{source.name} is protected by a password. Unpack it first.")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        raise InputError(f"{source.name} is compressed by a method that Python lacks. Unpack it first.")
    check_unpacked(member.file_size, source.name)

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with source.seekable() as file, zipfile.ZipFile(file) as archive, archive.open(member) as content:
            yield content

    return _measured(source.name, _suffix(member.filename), opener)


def open_source(path: Path, reading: Reading) -> Source:
    """Compression is known by the first bytes, whatever the suffix."""
    size = path.stat().st_size
    _limits.within(size, _limits.FILE_BYTES, f"bytes in {path.name}", "Export fewer rows or columns.")
    source = Source(path.name, _suffix(path.name), size, lambda: path.open("rb"), path)
    for _ in range(_LAYERS + 1):
        start = source.read(16)
        inner = _from_stream(source, start) or _from_archive(source, start, reading)
        if inner is None:
            return source
        source = inner
    raise InputError(f"{path.name} is compressed more than {_LAYERS} times over. Unpack it first.")
