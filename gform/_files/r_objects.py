"""R's stored objects as plain vectors with attributes."""

from dataclasses import dataclass, field, replace

import numpy as np

from superfit import InputError
from superfit.engine import Array

from .. import _limits

_NOTHING = np.array([], dtype=object)


def _as_r_prints(number: float, penalty: int) -> str | None:
    """as.character(), which R puts off until the text is needed. `penalty` is R's option scipen."""
    if not np.isfinite(number):
        return None if np.isnan(number) else "Inf" if number > 0 else "-Inf"
    rounded = float(f"{number:.15g}")
    fixed = f"{number:.0f}" if abs(number) >= 1e15 else np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return scientific if len(scientific) + penalty < len(fixed) else fixed


@dataclass(eq=False)
class Vector:
    """An R object. `kind` is R's type, or "other" for one that holds no data, such as a function.

    Logicals and integers are floats, to have a missing value. A "pairlist" is a list whose tags are its names, and a
    "compact" vector holds the name of its form and its state.
    """

    kind: str
    values: Array = field(default_factory=lambda: _NOTHING)
    attributes: dict[str, "Vector"] = field(default_factory=dict)

    def words(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        return [] if found is None else [word or "" for word in found.contents()[1]]

    def numbers(self) -> Array:
        return np.asarray(self.contents()[1], dtype=float)

    def items(self) -> dict[str, "Vector"]:
        return dict(zip(self.words("names"), self.contents()[1], strict=False))

    def contents(self) -> tuple[str, Array]:
        """The kind and the values, with a compact form written out."""
        if self.kind == "compact":
            return self._expanded()
        if self.kind == "double" and "integer64" not in self.words("class"):
            return self.kind, np.where(np.isnan(self.values), np.nan, self.values)  # numpy would warn of R's own NA
        return ("list" if self.kind == "pairlist" else self.kind), self.values

    def _expanded(self) -> tuple[str, Array]:
        about, state = self.values
        form = about.values[0].values[0]
        if form in ("compact_intseq", "compact_realseq"):
            count, start, step = state.values
            _limits.within(count, _limits.ROWS, "rows", "Use a sample.")
            return "integer" if form == "compact_intseq" else "double", start + step * np.arange(count)
        if form.startswith("wrap_"):
            return replace(state.values[0], attributes=self.attributes).contents()
        if form == "deferred_string":
            (kind, numbers), penalty = state.values[0].contents(), int(state.values[1].values[0])
            if kind == "double":
                return "character", np.array([_as_r_prints(number, penalty) for number in numbers], dtype=object)
            return "character", np.array([None if np.isnan(x) else f"{x:.0f}" for x in numbers], dtype=object)
        raise InputError(
            f"A column is in R's form {form!r}, which only R can unpack. Save the table as Parquet or CSV."
        )
