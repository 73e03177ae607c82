"""A text file's encoding, and its lines."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager

from superfit import InputError

from .. import _limits
from .request import Reading
from .source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows-1252 leaves five bytes undefined; as in Latin-1, they stand for themselves.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
AS_WINDOWS = "gform.windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return _WINDOWS[error.object[error.start]], error.start + 1


codecs.register_error(AS_WINDOWS, _as_windows)


def check_encoding(encoding: str) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, ValueError):
        raise InputError(f"There is no encoding {encoding!r}. Try 'utf-8', 'cp1252' or 'cp1250'.") from None


def _wide_encoding(start: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), None):
        return marked
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _narrow_encoding(source: Source, notes: list[str]) -> str:
    """UTF-8, unless more of the bytes beyond ASCII break its rules than follow them."""
    decoder, following, breaking = codecs.getincrementaldecoder("utf-8")("ignore"), 0, 0
    for piece in source.pieces():
        if not piece.isascii() or decoder.getstate()[0]:
            text = decoder.decode(piece)
            kept = len(text.encode())
            following, breaking = following + kept - len(text), breaking + len(piece) - kept
    if not breaking:
        return "utf-8"
    if source.read(3) == codecs.BOM_UTF8 or following >= breaking:
        notes.append(f"Parts of {source.name} are not UTF-8, and were read as Windows-1252. Check its letters.")
        return "utf-8"
    notes.append(f"{source.name} is not UTF-8, so it was read as Windows-1252. If letters look wrong, give encoding.")
    return "cp1252"


class Lines:
    """Decoded text with "\\n" for every line end, read by the line or by the block. `count` lines have been read."""

    def __init__(self, stream: io.TextIOWrapper, name: str) -> None:
        self.stream, self.name, self.count = stream, name, 0

    def block(self, characters: int) -> str:
        """At least so many characters, up to a line's end; "" at the end of the file."""
        text = self.stream.read(characters)
        rest = self.stream.readline(_limits.LINE_LENGTH + 1)
        _limits.within(len(rest), _limits.LINE_LENGTH, f"characters in a line of {self.name}", "Is it a table?")
        text += rest if rest.endswith("\n") else rest.rstrip("\x1a\x00")  # DOS's end-of-file mark, or padding
        if not rest:
            text = text.rstrip("\x1a\x00")
        if "\x00" in text:
            line = self.count + text.count("\n", 0, text.index("\x00")) + 1
            raise InputError(
                f"{self.name} is not text, nor a format that can be read: line {line} holds a NUL character. "
                "Unpack it, or export it as CSV."
            )
        self.count += text.count("\n")
        return text

    def __iter__(self) -> Iterator[str]:
        return iter(lambda: self.block(0), "")


def _check_length(source: Source) -> None:
    """Count the lines before any memory is spent on them."""
    if source.size > 2 * _limits.ROWS:
        lines = -1  # the header is no row
        for piece in source.pieces():
            lines += piece.count(b"\n" if b"\n" in piece else b"\r")
            _limits.within(lines, _limits.ROWS, f"rows in {source.name}", "Use a sample.")


@contextmanager
def open_lines(source: Source, reading: Reading) -> Iterator[Lines]:
    _check_length(source)
    strict = reading.encoding or _wide_encoding(source.read(4000))
    encoding = strict or _narrow_encoding(source, reading.notes)
    with source.open() as file:
        try:
            yield Lines(io.TextIOWrapper(file, encoding, "strict" if strict else AS_WINDOWS), source.name)
        except UnicodeError as error:
            reason = getattr(error, "reason", error)
            raise InputError(f"{source.name} is not whole {encoding} text ({reason}). Give its encoding.") from None
