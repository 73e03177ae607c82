"""A text file's encoding, and its lines."""

import codecs
import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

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


def occurrences(content: bytes, character: bytes) -> int:
    """Several times faster than bytes.count."""
    return int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord(character)))


def _survey(source: Source) -> tuple[bool, bool]:
    """Whether the file is UTF-8, and whether it has carriage returns. Counts its lines before memory is spent on them.

    Only the bytes beyond ASCII are decoded, each with the one that follows it.
    """
    decoder, is_utf8, has_returns = codecs.getincrementaldecoder("utf-8")(), True, False
    lines = -1  # the header is no row
    for piece in itertools.chain(source.pieces(), [b""]):
        has_returns = has_returns or b"\r" in piece
        if source.size > 2 * _limits.ROWS:
            lines += occurrences(piece, b"\n") or occurrences(piece, b"\r")
            _limits.within(lines, _limits.ROWS, f"rows in {source.name}", "Use a sample.")
        try:
            decoder.decode(piece[:1], final=not piece)
            if is_utf8 and not piece.isascii():
                content = np.frombuffer(piece, np.uint8)
                decoder.decode(content[1:].compress((content[1:] | content[:-1]) > 127).tobytes())
        except UnicodeError:
            is_utf8 = False
    return is_utf8, has_returns


def _narrow_encoding(source: Source, notes: list[str]) -> str:
    """For text that is not all UTF-8: that still, unless more of the bytes beyond ASCII break its rules than not."""
    decoder, following, breaking = codecs.getincrementaldecoder("utf-8")("ignore"), 0, 0
    for piece in source.pieces():
        if not piece.isascii() or decoder.getstate()[0]:
            text = decoder.decode(piece)
            kept = len(text.encode())
            following, breaking = following + kept - len(text), breaking + len(piece) - kept
    if source.read(3) == codecs.BOM_UTF8 or following >= breaking:
        notes.append(f"Parts of {source.name} are not UTF-8, and were read as Windows-1252. Check its letters.")
        return "utf-8"
    notes.append(f"{source.name} is not UTF-8, so it was read as Windows-1252. If letters look wrong, give encoding.")
    return "cp1252"


class Lines:
    """Text as UTF-8 with "\\n" for every line end, read by the line or by the block. `count` lines have been read.

    `stream` gives such bytes, or text that `written_as` encodes so.
    """

    def __init__(self, stream: IO, written_as: str, name: str) -> None:
        self.stream, self.written_as, self.name, self.count = stream, written_as, name, 0

    def block(self, characters: int) -> bytes:
        """At least so many characters, up to a line's end; none at the end of the file."""
        text = self.stream.read(characters)
        rest = self.stream.readline(_limits.LINE_LENGTH + 1)
        end = "\n" if isinstance(text, str) else b"\n"
        length = len(text) - text.rfind(end) - 1 + len(rest.removesuffix(end))
        _limits.within(length, _limits.LINE_LENGTH, f"characters in a line of {self.name}", "Is it a table?")
        text += rest
        content = text.encode(self.written_as) if isinstance(text, str) else text
        content = content.rstrip(b"\x1a\x00")  # DOS's end-of-file mark, or padding
        if b"\x00" in content:
            line = self.count + content.count(b"\n", 0, content.index(0)) + 1
            raise InputError(
                f"{self.name} is not text, nor a format that can be read: line {line} holds a NUL character. "
                "Unpack it, or export it as CSV."
            )
        self.count += occurrences(content, b"\n")
        return content

    def __iter__(self) -> Iterator[str]:
        return iter(lambda: self.block(0).decode(), "")


@contextmanager
def open_lines(source: Source, reading: Reading) -> Iterator[Lines]:
    is_utf8, has_returns = _survey(source)
    strict = reading.encoding or _wide_encoding(source.read(4000))
    # Latin-1 passes bytes through, so text that is UTF-8 already need not be decoded and encoded again.
    as_it_is = codecs.lookup(strict or "utf-8").name in ("utf-8", "utf-8-sig") and is_utf8
    encoding = "latin-1" if as_it_is else strict or _narrow_encoding(source, reading.notes)
    with source.open() as file:
        try:
            ready = as_it_is and not has_returns
            stream = file if ready else io.TextIOWrapper(file, encoding, "strict" if strict else AS_WINDOWS)
            yield Lines(stream, "latin-1" if as_it_is else "utf-8", source.name)
        except UnicodeError as error:
            reason = getattr(error, "reason", error)
            raise InputError(f"{source.name} is not whole {encoding} text ({reason}). Give its encoding.") from None
