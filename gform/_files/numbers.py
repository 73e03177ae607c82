"""Text as numbers, whichever decimal mark it uses, without making a Python object of each cell."""

import string
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from superfit.engine import Array

MISSING = frozenset(
    ["", ".", "._", "na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", *(f".{c}" for c in string.ascii_lowercase)]
)
OTHER_MARK = {".": ",", ",": "."}
_GROUPING = "'\u2019\xa0\u202f"
_EXACT_DIGITS = 15
_SLICE = 1 << 18  # cells at a time, so that working copies stay small
_MISSING = pa.array(sorted(MISSING))


def matches(cells: pa.Array, pattern: str) -> Array:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$").fill_null(False).to_numpy(zero_copy_only=False)


def number_pattern(mark: str) -> str:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{OTHER_MARK[mark]}{_GROUPING}][0-9]{{3}})+"
    return rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def trimmed(cells: pa.Array) -> pa.Array:
    """Without surrounding spaces, and null where missing."""
    cells = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.is_in(pc.ascii_lower(cells), _MISSING), None, cells)


def plain(cells: pa.Array, mark: str) -> pa.Array:
    """Numbers with a decimal point and no thousands separator."""
    return pc.replace_substring(pc.replace_substring_regex(cells, f"[{OTHER_MARK[mark]}{_GROUPING}]", ""), mark, ".")


def _slices(cells: pa.ChunkedArray) -> Iterator[tuple[slice, pa.Array]]:
    """The first is short, so that a column of words is soon known for one."""
    starts = [0, *range(256, len(cells), _SLICE)]
    for start, stop in zip(starts, [*starts[1:], len(cells)], strict=True):
        yield slice(start, stop), pa.concat_arrays(cells[start:stop].chunks)


def _besides_digits(cells: pa.Array) -> bytes:
    return cells.buffers()[2].to_pybytes().translate(None, b"0123456789-") if cells.buffers()[2] else b""


def _with_points(cells: pa.Array) -> pa.Array:
    valid, offsets, content = cells.buffers()
    content = pa.py_buffer(content.to_pybytes().replace(b",", b"."))
    return pa.Array.from_buffers(cells.type, len(cells), [valid, offsets, content], offset=cells.offset)


def _are_codes(cells: pa.Array, lengths: Array) -> bool:
    """Whether there is one such as 007, or one with more digits than a float holds."""
    if lengths.max() < 2:
        return False
    padded = pc.starts_with(cells, "0").fill_null(False).to_numpy(zero_copy_only=False) & (lengths > 1)
    suspect = padded | (lengths > _EXACT_DIGITS)
    return bool(suspect.any() and (suspect & pc.ascii_is_decimal(cells).fill_null(False).to_numpy(False)).any())


def _spelt_two_ways(values: Array, lengths: Array) -> bool:
    """Whether equal numbers differ in length, as 1.1 and 1.10 do. Sorting is quicker than hashing the text."""
    keys = values.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)  # odd, so distinct numbers stay distinct
    keys ^= lengths
    keys.sort()
    for start in range(0, len(keys), _SLICE):
        part = keys[start : start + _SLICE + 1]
        gaps = part[1:] ^ part[:-1]
        if ((gaps > 0) & (gaps < 256)).any():
            return True
    return False


def read_plain(cells: pa.ChunkedArray, marks: str) -> tuple[Array, str] | None:
    """The numbers, and which of `marks` they use, if any.

    None if a cell is anything but a plain number or missing, or if the cells are ids that must stay text to stay
    distinct.
    """
    values, lengths = np.empty(len(cells)), np.empty(len(cells), np.uint8)
    allowed, seen = b"+eE" + marks.encode(), set[int]()
    for rows, part in _slices(cells):
        others = _besides_digits(part)
        for is_trimmed in (False, True):
            if not others.translate(None, allowed):
                try:
                    values[rows] = (_with_points(part) if b"," in others else part).cast(pa.float64()).to_numpy(False)
                    break
                except pa.ArrowInvalid:
                    pass
            if is_trimmed:
                return None
            part = trimmed(part)
            others = _besides_digits(part)
        seen |= {character for character in allowed if character in others}
        lengths[rows] = np.minimum(pc.binary_length(part).fill_null(0).to_numpy(), 255)
        if _are_codes(part, lengths[rows]):
            return None
    used = [mark for mark in marks if ord(mark) in seen]
    if len(used) > 1 or (seen and _spelt_two_ways(values, lengths)):
        return None
    return values, "".join(used)


def settles_mark(cells: pa.ChunkedArray, mark: str) -> bool:
    """Whether, in some plain number, the mark cannot be a thousands separator."""
    for _, part in _slices(cells):
        part = trimmed(part)
        if (matches(part, f".*[{mark}].*") & ~matches(part, number_pattern(OTHER_MARK[mark]))).any():
            return True
    return False


def narrowed(values: Array) -> Array:
    """Floats as integers if all are whole. They are overwritten, to save a copy."""
    parts = [slice(start, start + _SLICE) for start in range(0, len(values), _SLICE)]
    if not all(((np.trunc(values[part]) == values[part]) & (np.abs(values[part]) < 2**53)).all() for part in parts):
        return values
    integers = values.view(np.int64)
    for part in parts:
        integers[part] = values[part].astype(np.int64)
    return integers
