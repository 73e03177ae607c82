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
_MEASURED_DECIMALS = 10
_SLICE = 1 << 16  # cells at a time, so that working copies stay small
_MISSING = pa.array(sorted(MISSING))
_LONGEST_MISSING = max(map(len, MISSING))


def matches(cells: pa.Array, pattern: str) -> Array:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$").fill_null(False).to_numpy(zero_copy_only=False)


def number_pattern(mark: str) -> str:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{OTHER_MARK[mark]}{_GROUPING}][0-9]{{3}})+"
    return rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def trimmed(cells: pa.Array) -> pa.Array:
    """Without surrounding spaces, and null where missing."""
    cells = pc.utf8_trim_whitespace(cells)
    if (pc.min(pc.binary_length(cells)).as_py() or 0) > _LONGEST_MISSING:
        return cells
    return pc.if_else(pc.is_in(pc.ascii_lower(cells), _MISSING), None, cells)


def plain(cells: pa.Array, mark: str) -> pa.Array:
    """Numbers with a decimal point and no thousands separator."""
    return pc.replace_substring(pc.replace_substring_regex(cells, f"[{OTHER_MARK[mark]}{_GROUPING}]", ""), mark, ".")


def slices(cells: pa.ChunkedArray) -> Iterator[tuple[slice, pa.Array]]:
    """The first is short, so that a column of words is soon known for one."""
    starts = [0, *range(256, len(cells), _SLICE)]
    for start, stop in zip(starts, [*starts[1:], len(cells)], strict=True):
        yield slice(start, stop), pa.concat_arrays(cells[start:stop].chunks)


def characters_of(cells: pa.Array) -> tuple[Array, Array]:
    """The bytes of all cells, and where each cell starts among them; last, where they end."""
    _, starts, content = cells.buffers()
    starts = np.frombuffer(starts, np.int32, len(cells) + 1, 4 * cells.offset)
    return np.frombuffer(content or b"", np.uint8, starts[-1]), starts


def packed(cells: pa.Array) -> pa.Array:
    """Single digits as bytes, a fifth of their size as text. Other cells stay as they are."""
    content, starts = characters_of(cells)
    if not 0 < len(content) == len(cells) - cells.null_count or (content - ord("0")).max() > 9:
        return cells
    if cells.offset or np.diff(starts).max() > 1:
        return cells
    digits = (content.take(starts[:-1], mode="clip") if cells.null_count else content) - ord("0")
    valid = cells.is_valid().buffers()[1] if cells.null_count else None
    return pa.Array.from_buffers(pa.uint8(), len(cells), [valid, pa.py_buffer(digits)])


def joined(chunks: list[pa.Array]) -> pa.ChunkedArray:
    """Floats if they are; digits if all chunks are packed or empty; and otherwise text."""
    if chunks[0].type == pa.float64():
        return pa.chunked_array(chunks)
    if all(chunk.type == pa.uint8() or chunk.null_count == len(chunk) for chunk in chunks):
        return pa.chunked_array([chunk.cast(pa.uint8()) for chunk in chunks], pa.uint8())
    return pa.chunked_array([chunk.cast(pa.string()) for chunk in chunks], pa.string())


def _as_floats(cells: pa.Array, marks: str) -> tuple[Array, set[str]] | None:
    """The numbers and the marks among them, if each cell is null or a number without spaces or separators."""
    content, _ = characters_of(cells)
    if content.min(initial=ord("0")) < ord("+"):
        return None
    if content.max(initial=0) > ord("9") and ((content[content > ord("9")] | 32) != ord("e")).any():
        return None
    used = {mark for mark in OTHER_MARK if (content == ord(mark)).any()}
    if not used <= set(marks):
        return None
    if "," in used:
        pointed = pa.py_buffer(content + 2 * (content == ord(",")).view(np.uint8))  # a point is two codes on
        cells = pa.Array.from_buffers(cells.type, len(cells), [*cells.buffers()[:2], pointed], offset=cells.offset)
    try:
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False), used
    except pa.ArrowInvalid:
        return None


def _are_codes(cells: pa.Array, whole: Array) -> bool:
    """Whether a whole number is one such as 007, or has more digits than a float holds."""
    content, starts = characters_of(cells)
    lengths = np.diff(starts)
    suspect = whole & (lengths > 1)
    if suspect.any():
        suspect &= (content.take(starts[:-1], mode="clip") == ord("0")) | (lengths > _EXACT_DIGITS)
    if not suspect.any():
        return False
    return bool(pc.any(pc.ascii_is_decimal(pc.ascii_ltrim(cells.filter(pa.array(suspect)), "-"))).as_py())


def _has_letters_or_plus(cells: pa.Array, whole: Array) -> bool:
    content, starts = characters_of(cells)
    if not whole.any():
        return False
    places = np.flatnonzero((content > ord("9")) | (content == ord("+")))
    return bool(whole[np.searchsorted(starts, places, side="right") - 1].any())


def _pads_fractions(cells: pa.Array, fractional: Array) -> bool:
    content, starts = characters_of(cells)
    return bool(fractional.any() and (fractional & (content.take(starts[1:] - 1) == ord("0"))).any())


def _spelt_two_ways(values: Array, lengths: Array) -> bool:
    """Whether equal numbers differ in length, as 1.1 and 1.10 do. Overwrites `values`.

    Sorting is quicker than hashing the text.
    """
    keys = values.view(np.uint64)
    keys *= np.uint64(0x9E3779B97F4A7C15)  # odd, so distinct numbers stay distinct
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
    whole, used, padded = np.empty(len(cells), bool), set[str](), False
    scientific = False
    for rows, part in slices(cells):
        numbers = _as_floats(part, marks) or _as_floats(part := trimmed(part), marks)
        if numbers is None:
            return None
        values[rows], lengths[rows] = numbers[0], np.diff(characters_of(part)[1])
        whole[rows] = np.trunc(numbers[0]) == numbers[0]
        used |= numbers[1]
        if len(used) > 1 or _are_codes(part, whole[rows]):
            return None
        padded = padded or _pads_fractions(part, ~whole[rows] & ~np.isnan(numbers[0]))
        scientific = scientific or _has_letters_or_plus(part, whole[rows])
    if scientific and pc.count_distinct(cells.filter(pa.array(whole))).as_py() > len(np.unique(values[whole])):
        return None  # codes such as 1E3 and 10E2
    compared = ~np.isnan(values) if padded else whole
    if used and _spelt_two_ways(values[compared], lengths[compared]):
        return None
    return values, "".join(used)


def settles_mark(cells: pa.ChunkedArray, mark: str) -> bool:
    """Whether, in some plain number, the mark cannot be a thousands separator."""
    for _, part in slices(cells):
        part = trimmed(part)
        if (matches(part, f".*[{mark}].*") & ~matches(part, number_pattern(OTHER_MARK[mark]))).any():
            return True
    return False


def holds_measurements(sample: pa.Array, mark: str) -> bool:
    """Whether most cells have so many decimals that they are no ids, and their spelling need not be kept."""
    if sample.type != pa.string():
        return False
    long = matches(sample, f".*[{mark}][0-9]{{{_MEASURED_DECIMALS}}}.*")
    return 2 * long.sum() > len(sample) - sample.null_count and as_measurements(sample, mark) is not None


def as_measurements(cells: pa.Array, mark: str) -> pa.Array | None:
    """None if a cell is anything but a plain number or missing."""
    numbers = _as_floats(trimmed(cells.cast(pa.string())), mark)
    return None if numbers is None else pa.array(numbers[0])


def narrowed(values: Array) -> Array:
    """Floats as integers if all are whole. They are overwritten, to save a copy."""
    parts = [slice(start, start + _SLICE) for start in range(0, len(values), _SLICE)]
    if not all(((np.trunc(values[part]) == values[part]) & (np.abs(values[part]) < 2**53)).all() for part in parts):
        return values
    integers = values.view(np.int64)
    for part in parts:
        integers[part] = values[part].astype(np.int64)
    return integers
