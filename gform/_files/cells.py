"""From a reader's columns to the table: text becomes numbers where it can, and is spelt one way where it cannot."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api import types

from superfit import InputError
from superfit.engine import Array

from .numbers import (
    OTHER_MARK,
    characters_of,
    matches,
    narrowed,
    number_pattern,
    plain,
    read_plain,
    settles_mark,
    slices,
    trimmed,
)
from .request import Column, Reading
from .threads import Item, in_threads

_SPELLINGS = str.maketrans({"\u2212": "-", "\u200b": None, "\ufeff": None})  # a minus sign; two invisible marks
_RELEASE_CELLS = 1 << 20
_LONG_COLUMN = 100_000
_SAMPLED_CELLS = 10_000


def _spelt(text: str) -> str:
    """Windows writes an accented letter as one character, and macOS as two."""
    return unicodedata.normalize("NFC", text.translate(_SPELLINGS))


def _respelt(cells: pa.Array) -> pa.Array:
    foreign = pc.invert(pc.string_is_ascii(cells)).fill_null(False)
    if not foreign.true_count:
        return cells
    spellings = pa.array(map(_spelt, cells.filter(foreign).to_pylist()), cells.type)
    return pc.replace_with_mask(cells, foreign, spellings)


@dataclass
class _Marks:
    """What decides a decimal mark that a column's own cells leave open."""

    given: str | None
    usual: str
    in_file: set[str]


class _Text:
    """A column's distinct cells, and what they show about the decimal mark.

    Each code picks one of `texts` or, past their end, of `others`: a sheet's numbers and dates. -1 is missing.
    """

    def __init__(self, name: str, codes: Array, texts: pa.Array, others: list[object]) -> None:
        self.name, self.codes, self.others = name, codes, others
        self.texts = trimmed(_respelt(texts))
        self.present = self.texts.is_valid().to_numpy(zero_copy_only=False)
        candidates = matches(self.texts, "[-+]?[0-9.,][^:/A-DF-Za-df-z]*")
        self.numbers = {mark: candidates.copy() for mark in OTHER_MARK}
        for mark, found in self.numbers.items():
            found[candidates] = matches(self.texts.filter(pa.array(candidates)), number_pattern(mark))
        either = self.numbers["."] | self.numbers[","]
        self.is_numeric = bool(either.any()) and self._mostly(either)
        self.marks = {mark for mark in OTHER_MARK if self.is_numeric and self._only(mark).any()}

    def _mostly(self, marked: Array) -> bool:
        """Whether at least half of the distinct values, or of the rows, are marked or are no text."""
        marked, present = (np.append(flags, np.ones(len(self.others), bool)) for flags in (marked, self.present))
        if 2 * marked.sum() >= present.sum():
            return True
        return 2 * np.append(marked, False)[self.codes].sum() >= np.append(present, False)[self.codes].sum()

    def _only(self, mark: str) -> Array:
        return self.numbers[mark] & ~self.numbers[OTHER_MARK[mark]]

    def _example(self, marked: Array) -> str:
        return pc.min(self.texts.filter(pa.array(marked))).as_py()

    def _mark(self, marks: _Marks) -> str:
        if len(self.marks) == 2:
            point, comma = (self._example(self._only(mark)) for mark in OTHER_MARK)
            raise InputError(
                f"Column {self.name!r} mixes decimal points and commas, as in {point!r} and {comma!r}. Use one."
            )
        if self.marks:
            return min(self.marks)
        unclear = {mark: self.numbers["."] & matches(self.texts, f".*[{mark}].*") for mark in OTHER_MARK}
        shown = {mark for mark, marked in unclear.items() if marked.any()}
        if len(shown) > 1 or not shown <= (marks.in_file or {marks.usual}):
            raise InputError(
                f"Column {self.name!r} is ambiguous: in {self._example(unclear['.'] | unclear[','])!r} the mark could "
                "be a decimal mark or a thousands separator. Set decimal to '.' or ','."
            )
        return min(shown, default=".")

    def converted(self, marks: _Marks) -> pd.Series:
        texts, numbers = self.texts, None
        if self.is_numeric:
            mark = marks.given or self._mark(marks)
            texts = pc.if_else(self.numbers[mark], plain(texts, mark), texts)
            if (self.numbers[mark] == self.present).all():
                numbers = read_plain(pa.chunked_array([texts.cast(pa.string())]), ".")
        if numbers is not None or not self.present.any():
            values = np.full(len(texts), np.nan) if numbers is None else numbers[0]
            if types.infer_dtype(self.others) in ("integer", "floating", "mixed-integer-float", "empty"):
                values = np.concatenate([values, np.array(self.others, float), [np.nan]])
                return pd.Series(narrowed(values[self.codes]), copy=False)
            cells = [None if np.isnan(value) else value for value in values.tolist()]
        elif not self.others:
            return texts.take(pa.array(self.codes, mask=self.codes < 0)).to_pandas()
        else:
            cells = texts.to_pylist()
        return pd.Series(pd.Series([*cells, *self.others, None], dtype=object).to_numpy()[self.codes]).infer_objects()


def _distinct_words(cells: pa.ChunkedArray) -> pd.Series | None:
    """A long column of ids or free text without a number, which it would be slow to make a dictionary of."""
    if len(cells[:_SAMPLED_CELLS].unique()) < 0.9 * _SAMPLED_CELLS:
        return None
    parts = []
    for _, part in slices(cells):
        part = trimmed(_respelt(part) if characters_of(part)[0].max(initial=0) > 127 else part)
        content, starts = characters_of(part)
        if len(content) and (content.take(starts[:-1], mode="clip") <= ord("9")).any():
            numbers = pc.match_substring_regex(part, f"^(?:{'|'.join(map(number_pattern, OTHER_MARK))})$")
            if numbers.true_count:
                return None
        parts.append(part)
    return pa.chunked_array(parts).to_pandas()


def _from_arrow(name: str, cells: pa.ChunkedArray, marks: _Marks) -> pd.Series | _Text:
    if cells.type == pa.uint8():
        return pd.Series(cells.to_numpy().astype(float if cells.null_count else np.int64), copy=False)
    if (numbers := read_plain(cells, marks.given or ".,")) is not None:
        values, mark = numbers
        if not mark or marks.given or settles_mark(cells, mark):
            marks.in_file.update(mark)
            return pd.Series(narrowed(values), copy=False)
    if (words := _distinct_words(cells)) is not None:
        return words
    encoded = cells.cast(pa.large_string()) if cells.nbytes >= 2**31 else cells
    encoded = encoded.dictionary_encode().combine_chunks()
    return _Text(name, encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary, [])


def _from_objects(name: str, column: pd.Series) -> pd.Series | _Text:
    try:
        codes, distinct = pd.factorize(column.to_numpy(dtype=object))
    except TypeError:  # lists or records
        return column
    is_text = np.array([isinstance(cell, str) for cell in distinct], bool)
    places = np.append(np.argsort(np.argsort(~is_text, kind="stable")), -1)
    return _Text(name, places[codes], pa.array(distinct[is_text], pa.large_string()), list(distinct[~is_text]))


def _merged_levels(column: pd.Series) -> pd.Series:
    levels = [_spelt(level) if isinstance(level, str) else level for level in column.cat.categories]
    if levels == list(column.cat.categories):
        return column
    places, merged = pd.factorize(pd.Index(levels))
    return pd.Series(pd.Categorical.from_codes(np.append(places, -1)[column.cat.codes], merged, column.cat.ordered))


def _examined(column: Column, marks: _Marks) -> pd.Series | _Text:
    values = column.values
    if column.mark:
        marks.in_file.add(column.mark)
        return pd.Series(narrowed(np.require(values.to_numpy(), requirements="W")), copy=False)
    if isinstance(values, pa.ChunkedArray):
        return _from_arrow(column.name, values, marks)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return _merged_levels(values)
    return _from_objects(column.name, values) if types.is_string_dtype(values.dtype) else values


def _taken(items: list[Item]) -> Iterator[Item]:
    items.reverse()
    while items:
        yield items.pop()


def _converted(columns: list[Column], reading: Reading) -> list[pd.Series]:
    """Empties `columns`, so that each one's text is freed as its values take its place."""
    marks = _Marks(reading.decimal, "," if reading.delimiter == ";" else ".", set())
    rows = len(columns[0].values)
    apply = in_threads if rows > _LONG_COLUMN else map
    found = []
    for column in apply(lambda column: _examined(column, marks), _taken(columns)):
        found.append(column)
        if rows * len(found) % _RELEASE_CELLS < rows:
            pa.default_memory_pool().release_unused()
    marks.in_file.update(*(column.marks for column in found if isinstance(column, _Text)))
    return list(apply(lambda column: column.converted(marks) if isinstance(column, _Text) else column, _taken(found)))


def _drop_empty_rows(values: list[pd.Series], is_text: list[bool]) -> None:
    empty = np.ones(len(values[0]), bool)
    for column in values:
        empty &= column.isna().to_numpy()
        if not empty.any():
            return
    for k, column in enumerate(values):
        if is_text[k] and column.dtype == float:
            values[k] = pd.Series(narrowed(column.to_numpy()[~empty]), copy=False)
        else:
            values[k] = column[~empty].reset_index(drop=True)


def _is_row_count(column: pd.Series) -> bool:
    return types.is_integer_dtype(column) and column.iloc[0] in (0, 1) and bool((column.diff()[1:] == 1).all())


def tidy_table(columns: list[Column], source: str, reading: Reading) -> pd.DataFrame:
    """Convert the text columns, and name or drop the unnamed ones. A stray word stays, for the cohort to show."""
    if not columns or not len(columns[0].values):
        raise InputError(f"{source} has no rows of data.")
    headings = [(_spelt(column.name).strip(), column.place) for column in columns]
    is_text = [not isinstance(c.values, pd.Series) or types.is_string_dtype(c.values.dtype) for c in columns]
    values = _converted(columns, reading)
    _drop_empty_rows(values, is_text)
    if values[0].empty:
        raise InputError(f"{source} has no rows of data.")
    names, kept = [], []
    for k, ((name, place), column) in enumerate(zip(headings, values, strict=True)):
        if not name and (column.isna().all() or (k == 0 and len(values) > 1 and _is_row_count(column))):
            continue
        names.append(name or f"column_{place}")
        kept.append(column)
        if not name:
            reading.notes.append(f"Column {place} has no name, so it is called {names[-1]!r}.")
    table = pd.DataFrame(dict(enumerate(kept)), copy=False)
    table.columns = names
    return table
