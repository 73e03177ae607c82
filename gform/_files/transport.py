"""SAS transport files, which can hold several data sets. pyreadstat would read the others as rows of the first."""

import io
import mmap
import re
from dataclasses import replace

from superfit import InputError
from superfit.engine import some, suggest

from .request import Reading
from .source import Source

_RECORD = 80
_LIBRARY_HEADER = 3 * _RECORD
_HEADER = re.compile(rb"HEADER RECORD\*{7}(LIBRARY |LIBV8   |MEMBER  |MEMBV8  )HEADER RECORD!{7}")
_NAME_LENGTHS = {b"MEMBER  ": 8, b"MEMBV8  ": 32}
_NAME_START = 2 * _RECORD + 8  # from a data set's header


def _name(content: mmap.mmap, start: int, length: int) -> str:
    return content[start : start + length].decode("latin1").strip(" \0")


def _data_sets(content: mmap.mmap) -> list[tuple[str, slice]]:
    headers = [(found.start(), found[1]) for found in _HEADER.finditer(content) if found.start() % _RECORD == 0]
    ends = [start for start, _ in headers[1:]] + [len(content)]
    return [
        (_name(content, start + _NAME_START, _NAME_LENGTHS[kind]), slice(start, end))
        for (start, kind), end in zip(headers, ends, strict=False)
        if kind in _NAME_LENGTHS
    ]


def _choose(found: list[tuple[str, slice]], source: str, sheet: str | None) -> slice:
    names = [name for name, _ in found]
    fitting = [place for name, place in found if sheet is None or name.upper() == sheet.upper()]
    if not fitting:
        raise InputError(f"{source} has no data set {sheet!r}. {suggest(sheet, names)}")
    if len(fitting) > 1:
        fix = "Give one as sheet." if sheet is None else "Export the one that you want alone."
        raise InputError(f"{source} holds several data sets: {some(map(repr, names), 20)}. {fix}")
    return fitting[0]


def one_data_set(source: Source, reading: Reading) -> Source:
    """A transport file of only the data set that is to be read."""
    if source.size % _RECORD:  # it records no count of rows, so nothing else would tell
        raise InputError(f"Cannot read {source.name}: it is damaged, and ends within a record. Export it again.")
    with (
        source.on_disk() as path,
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        if not (found := _data_sets(data)):
            raise ValueError("it holds no data set")
        chosen = _choose(found, source.name, reading.sheet)
        if chosen == slice(_LIBRARY_HEADER, source.size):
            return source
        content = data[:_LIBRARY_HEADER] + data[chosen]
    return replace(source, size=len(content), open=lambda: io.BytesIO(content), path=None)
