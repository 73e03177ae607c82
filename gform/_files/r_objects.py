"""R's stored objects as plain vectors with attributes.

rdata parses the file. Its conversion is not used: that loses a column's attributes, fails on classes that hold no
data of ours, and gets some of R's compact forms wrong.
"""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rdata.parser import CharFlags, RObject, RObjectType

from superfit import InputError
from superfit.engine import Array

from .. import _limits
from .encoding import AS_WINDOWS

_KINDS = {
    RObjectType.LGL: "logical",
    RObjectType.INT: "integer",
    RObjectType.REAL: "double",
    RObjectType.CPLX: "complex",
    RObjectType.STR: "character",
    RObjectType.VEC: "list",
}


def _resolved(stored: RObject) -> RObject:
    return stored.referenced_object or stored


def _as_r_prints(number: float) -> str | None:
    """as.character(), which R puts off until the text is needed."""
    if not np.isfinite(number):
        return None if np.isnan(number) else "Inf" if number > 0 else "-Inf"
    rounded = float(f"{number:.15g}")
    fixed, scientific = np.format_float_positional(rounded, trim="-"), np.format_float_scientific(rounded, trim="-")
    return scientific if len(scientific) < len(fixed) else fixed


@dataclass(frozen=True)
class Decoder:
    """`native` is the encoding of text that is not marked with its own. If None, UTF-8 or else Windows-1252."""

    native: str | None

    def text(self, stored: RObject) -> str | None:
        if stored.value is None:
            return None
        if stored.info.gp & CharFlags.LATIN1:
            return codecs.decode(stored.value, "cp1252", AS_WINDOWS)
        marked = stored.info.gp & (CharFlags.UTF8 | CharFlags.ASCII)
        return codecs.decode(stored.value, "utf-8" if marked else self.native or "utf-8", AS_WINDOWS)

    def pairs(self, stored: RObject | None) -> Iterator[tuple[str, "Vector"]]:
        """The named items of a pairlist: an object's attributes, or a workspace's objects."""
        while stored is not None and stored.info.type is RObjectType.LIST:
            if stored.tag is not None:
                yield self.text(_resolved(stored.tag).value) or "", Vector(stored.value[0], self)
            stored = stored.value[1]


class Vector:
    """An R object. Its values are decoded only when asked for, so a model in a workspace costs nothing."""

    def __init__(self, stored: RObject, decoder: Decoder) -> None:
        self.stored, self.decoder = _resolved(stored), decoder
        is_compact = self.stored.info.type is RObjectType.ALTREP
        self.attributes = dict(decoder.pairs(self.stored.value[2] if is_compact else self.stored.attributes))

    def words(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        return [] if found is None else [word or "" for word in found.contents()[1]]

    def numbers(self) -> Array:
        return np.asarray(self.contents()[1], dtype=float)

    def items(self) -> dict[str, "Vector"]:
        return dict(zip(self.words("names"), self.contents()[1], strict=False))

    def contents(self) -> tuple[str, Array]:
        """R's type, or "other", and the values. Logicals and integers come as floats, to have a missing value."""
        stored = self.stored
        if stored.info.type is RObjectType.ALTREP:
            return self._expanded()
        kind = _KINDS.get(stored.info.type, "other")
        if kind in ("logical", "integer"):
            return kind, np.ma.filled(stored.value.astype(float), np.nan)
        if kind == "double" and "integer64" not in self.words("class"):
            return kind, np.where(np.isnan(stored.value), np.nan, stored.value)  # numpy would warn of R's own NA
        if kind in ("double", "complex"):
            return kind, stored.value
        if kind == "character":
            return kind, np.array([self.decoder.text(item) for item in stored.value], dtype=object)
        return kind, np.array([Vector(item, self.decoder) for item in stored.value] if kind == "list" else [], object)

    def _expanded(self) -> tuple[str, Array]:
        about, state, _ = self.stored.value
        form = self.decoder.text(_resolved(about.value[0]).value) or ""
        if form in ("compact_intseq", "compact_realseq"):
            count, start, step = state.value
            _limits.within(count, _limits.ROWS, "rows", "Use a sample.")
            return "integer" if form == "compact_intseq" else "double", start + step * np.arange(count)
        if form.startswith("wrap_"):
            return Vector(state.value[0], self.decoder).contents()
        if form == "deferred_string":
            kind, numbers = Vector(state.value[0], self.decoder).contents()
            spell = _as_r_prints if kind == "double" else lambda number: None if np.isnan(number) else f"{number:.0f}"
            return "character", np.array([spell(number) for number in numbers], dtype=object)
        raise InputError(
            f"A column is in R's form {form!r}, which only R can unpack. Save the table as Parquet or CSV."
        )
