"""Expressions that read a column whose values the cohort has changed: recoded to 0/1, or the renumbered time."""

import operator
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

from superfit import InputError

from .._data.rows import Rows
from .._data.values.columns import BINARY_WORDS, Level
from .calculator import ARITHMETIC, ORDER
from .syntax import COMPARISONS, Node

Labels: TypeAlias = Mapping[str, tuple[Level, Level]]
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_TESTS = ORDER | {"==": operator.eq, "!=": operator.ne, "in": operator.eq}


class _Comparison(NamedTuple):
    """Of a column with constants."""

    subject: Node
    column: str
    test: str
    constants: list[Level]

    def holds_for(self, values: tuple[Level, Level]) -> tuple[bool, ...] | None:
        """None if the constants are not of the values' kind."""
        if any(isinstance(constant, str) != isinstance(value, str) for constant in self.constants for value in values):
            return None
        if self.test in ORDER and isinstance(values[0], str):
            return None
        return tuple(any(_TESTS[self.test](value, constant) for constant in self.constants) for value in values)


def _column(node: Node) -> str | None:
    """The column whose values a node has."""
    if node.kind == "call" and node.value in ("lag", "baseline", "I") and node.children:
        return _column(node.children[0])
    return node.text if node.kind == "name" else None


def _constants(node: Node) -> list[Level] | None:
    if node.kind == "unary" and node.value == "-" and node.children[0].kind == "number":
        return [-float(node.children[0].value)]
    if node.kind == "list":
        items = [_constants(child) for child in node.children]
        return None if None in items else [constant for item in items for constant in item or ()]
    return [node.value] if node.kind in ("number", "text") else None


def _comparison(node: Node) -> _Comparison | None:
    if node.kind == "binary" and node.value in COMPARISONS:
        left, right = node.children
        for subject, other, test in ((left, right, node.text), (right, left, _MIRRORED.get(node.text, node.text))):
            if (column := _column(subject)) and (constants := _constants(other)):
                return _Comparison(subject, column, test, constants) if other.kind != "list" or test == "in" else None
    return None


def _meant_labels(comparison: _Comparison, labels: tuple[Level, Level]) -> tuple[bool, ...] | None:
    """What it gives for the 0 and the 1, if it can only mean the table's values."""
    coded, as_in_table = comparison.holds_for((0, 1)), comparison.holds_for(labels)
    if comparison.test not in ORDER:
        foreign = [constant for constant in comparison.constants if constant not in (0, 1)]
        unknown = [constant for constant in foreign if constant not in labels]
        if unknown and not all(str(constant).lower() in BINARY_WORDS for constant in unknown):
            raise InputError(
                f"{comparison.column!r} has no level {unknown[0]!r}. Its values are {labels[0]!r} and {labels[1]!r}."
            )
        if foreign:
            return None if unknown else as_in_table
    return as_in_table if coded is None or coded[0] == coded[1] else None


def in_coded_terms(node: Node, labels: Labels) -> Node:
    """A comparison with a table's own values, such as ``sex == 2``, as one with the cohort's 0 and 1."""
    comparison = _comparison(node) if labels else None
    if comparison is None or comparison.column not in labels:
        return node
    if (meant := _meant_labels(comparison, labels[comparison.column])) is None:
        return node
    codes = tuple(Node("number", float(code)) for code, holds in enumerate(meant) if holds)
    return Node("binary", "in", (comparison.subject, Node("list", "c", codes or (Node("number", -1.0),))))


def recoding(name: str, rows: Rows) -> str:
    zero, one = rows.labels[name]
    return f"positive has recoded {name!r}: the table's {one!r} is 1, and its {zero!r} is 0"


def renumbering(rows: Rows) -> str:
    return (
        f"{rows.roles['time']!r} counts the intervals, 0 to {rows.intervals - 1}, and is not the table's own time. "
        "Write elapsed for the time since baseline, or interval for the count."
    )


def doubts(node: Node, rows: Rows) -> Iterator[str]:
    """Where a rule may not do what its author meant. It raises an error where it cannot have."""
    comparison, axis = _comparison(node), rows.axis
    if comparison is not None and comparison.column in rows.labels:
        labels = rows.labels[comparison.column]
        as_in_table = comparison.holds_for(labels)
        ambiguous = as_in_table is not None and as_in_table[0] != as_in_table[1]
        if ambiguous and _meant_labels(comparison, labels) is None and as_in_table != comparison.holds_for((0, 1)):
            yield (
                f"{node} reads the cohort's codes, not the table's values: {recoding(comparison.column, rows)}. "
                "To read the table's values, leave the column out of positive."
            )
    elif node.kind == "binary" and node.value in (*ARITHMETIC, *COMPARISONS):
        for name in filter(None, map(_column, node.children)):
            if name in rows.labels and not isinstance(rows.labels[name][1], str):
                yield f"{node} computes with the cohort's codes, not the table's values: {recoding(name, rows)}."
    if axis is not None and (axis.renumbered or not axis.counts_intervals):
        is_time = comparison is not None and comparison.column == rows.roles.get("time")
        if comparison and is_time and any(isinstance(c, str) or c > rows.intervals for c in comparison.constants):
            raise InputError(f"{node} cannot do what it says: {renumbering(rows)}")
        if axis.renumbered and node == Node("name", rows.roles.get("time", "")):
            yield f"In a rule, {renumbering(rows)}"
    for child in node.children:
        yield from doubts(child, rows)
