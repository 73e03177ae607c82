"""Pick the study's people by an expression on their values at baseline."""

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, some

from .._language.calculator import Calculator, Value
from .._language.syntax import Node, parse
from .layout import Layout, Remarks
from .time.clock import holds_durations, on_calendar, read_times
from .values.columns import Values, codes_of, find, read_values
from .values.people import Records, pick

_IS_MISSING = ("missing", "is.na", "isna", "is_missing")


def _names(node: Node, asked_if_missing: bool = False) -> Iterator[tuple[str, bool]]:
    if node.kind == "name":
        yield node.text, asked_if_missing
    for child in node.children:
        yield from _names(child, node.kind == "call" and node.value in _IS_MISSING)


class _AtBaseline(Calculator):
    """Works on the table's own values. As in R, what depends on a missing value is itself missing."""

    extra_functions = _IS_MISSING

    def __init__(self, records: Records, time: Array, layout: Layout) -> None:
        order = np.lexsort((time, records.person))
        self.records, self.early, self.layout = records.take(order), time[order] <= 1e-9, layout
        self.people = self.records.take(self.records.is_first)
        self.count = len(records.ids)

    def locate(self, marked: Array) -> str:
        return self.people.where(marked)

    def raw(self, name: str) -> pd.Series:
        records, column = self.records, self.records.column(name, "a column in eligible")
        codes = codes_of(column)
        steady = (codes == codes[records.is_first][records.person]).all()
        return pick(column, records.last_of((codes >= 0) & (self.early | steady)))

    def lookup(self, name: str) -> Values:
        column, coding = self.raw(name), self.layout.coding
        if on_calendar(column) or holds_durations(column):
            return read_times(column, name, self.locate, coding.day_first)
        if name == self.layout.roles.get("id") and not pd.api.types.is_numeric_dtype(column):
            return pd.Categorical(self.records.ids)
        return read_values(column, name, self.locate, factor=name in coding.factors)

    def number(self, node: Node) -> Array | float:
        if node.kind == "text" and on_calendar(text := pd.Series([node.text])):
            return float(read_times(text, "eligible", self.locate, self.layout.coding.day_first)[0])
        return super().number(node)

    def truth(self, node: Node) -> Array:
        value = self.number(node) + np.zeros(self.count)
        if not np.isin(value[~np.isnan(value)], (0, 1)).all():
            raise InputError(f"{node} should be true or false (1 or 0), and has other values. Compare it: {node} > 0.")
        return value

    def binary(self, node: Node) -> Value:
        if node.value == "in":
            return np.nan_to_num(super().binary(node))
        if node.value not in ("&", "|"):
            return super().binary(node)
        parts, decisive = [self.truth(child) for child in node.children], float(node.value == "|")
        return np.where(np.any(np.equal(parts, decisive), axis=0), decisive, functools.reduce(np.minimum, parts))

    def call(self, node: Node) -> Value:
        if node.value in _IS_MISSING and len(node.children) == 1:
            (child,) = node.children
            absent = codes_of(self.raw(child.text)) < 0 if child.kind == "name" else pd.isna(self.column(child))
            return absent.astype(float)
        return super().call(node)


class Eligibility:
    def __init__(self, expression: str) -> None:
        if not isinstance(expression, str):
            raise InputError(f"eligible must be an expression, such as 'age >= 18', not {expression!r:.80}.")
        self.expression = expression

    def _node(self, table: pd.DataFrame) -> Node:
        return Node("name", self.expression) if self.expression in table.columns else parse(self.expression)

    def check(self, table: pd.DataFrame, outcomes: list[str], later: list[str], remarks: Remarks) -> None:
        """Choosing people by what happened after baseline biases every estimate."""
        ending, after = ({find(table, name, name) for name in names} for names in (outcomes, later))
        for name, asked_if_missing in dict.fromkeys(_names(self._node(table))):
            position = find(table, name, "a column in eligible")
            if position in ending and not asked_if_missing:
                raise InputError(
                    f"eligible reads {name!r}, which tells how follow-up ended. Choosing people by their outcome "
                    "biases every estimate, so use only what was known at baseline."
                )
            if position in ending | after:
                remarks.warn(
                    f"eligible reads {name!r}, which can tell of the time after baseline. Choosing people by what "
                    "happened to them later biases the estimates."
                )

    def people(self, records: Records, time: Array, layout: Layout, counts: Array, remarks: Remarks) -> Array:
        """By person, whether they are eligible."""
        with np.errstate(all="ignore"):
            verdict = _AtBaseline(records, time, layout).truth(self._node(records.table))
        if not counts[verdict == 1].any():
            raise InputError(f"Nobody meets eligible={self.expression!r}. Check it against the table's values.")
        left_out, unknown = counts[verdict != 1].sum(), counts[np.isnan(verdict)].sum()
        text = f"{left_out:,} of {counts.sum():,} people do not meet eligible={self.expression!r}, and are left out."
        if unknown:
            ids = some(records.ids[np.isnan(verdict)])
            text += f" For {unknown:,} of them (id {ids}), a value that it needs is missing."
        remarks.note(text)
        return verdict == 1
