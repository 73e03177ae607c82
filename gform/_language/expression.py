"""Evaluate an expression on every row of a cohort, with the functions that look back in time."""

from collections.abc import Callable, Iterator

import numpy as np

from superfit import InputError
from superfit.engine import Array, whole_number

from .. import _limits
from .._data.rows import Rows
from .._data.values.columns import Values
from .calculator import Calculator, Value, as_factor
from .recoded import in_coded_terms
from .syntax import Node

__all__ = ["RUNNING", "WHOLE_PAST", "Evaluator", "as_factor", "count_argument", "reads"]

# Each takes its own value in the interval before (0 at baseline), and this interval's argument.
RUNNING: dict[str, Callable[[Array, Array, Array], Array]] = {
    "cumsum": lambda before, now, first: before + now,
    "cummax": lambda before, now, first: np.where(first, now, np.maximum(before, now)),
    "since": lambda before, now, first: np.where(before > 0, before + 1, now != 0),
    "baseline": lambda before, now, first: np.where(first, now, before),
}
WHOLE_PAST = -1  # the lag that stands for a running function's reach


def count_argument(node: Node, keywords: tuple[str, ...], default: int | None, least: int, most: int) -> int:
    """The whole number that follows a function's first argument."""
    if len(node.children) == 1 and default is not None:
        return default
    given = node.children[1] if len(node.children) == 2 else None
    if given is not None and given.kind == "keyword" and given.value in keywords:
        given = given.children[0]
    if given is None or given.kind != "number":
        raise InputError(f"{node} should be written {node.value}(x, {keywords[0]}), with a whole number {keywords[0]}.")
    return whole_number(given.value, f"{keywords[0]} in {node}", least, most)


def _lag_of(node: Node) -> int:
    return count_argument(node, ("k", "n"), 1, 1, _limits.INTERVALS)


def reads(node: Node, lag: int = 0) -> Iterator[tuple[str, int]]:
    """The columns that an expression reads, each with how many intervals back."""
    if node.kind == "name":
        yield node.text, lag
    elif node.kind == "call" and node.value == "lag":
        steps = _lag_of(node)
        yield from reads(node.children[0], lag if lag == WHOLE_PAST else lag + steps)
    else:
        for child in node.children:
            for name, back in reads(child, lag):
                yield name, back
                if node.kind == "call" and node.value in RUNNING and back != WHOLE_PAST:
                    yield name, WHOLE_PAST


class Evaluator(Calculator):
    """With `treatment`, this interval's treatment takes those values; all earlier ones stay as observed."""

    extra_functions = (*RUNNING, "lag")

    def __init__(self, rows: Rows, treatment: Values | None = None) -> None:
        self.rows, self.treatment, self.count = rows, treatment, rows.count
        self.observed: Evaluator = self if treatment is None else type(self)(rows)

    def lookup(self, name: str) -> Values:
        return self.treatment if name == self.rows.treatment.name and self.treatment is not None else self.stored(name)

    def stored(self, name: str) -> Values:
        return self.rows.filled(name)

    def locate(self, marked: Array) -> str:
        return self.rows.locate(marked)

    def binary(self, node: Node) -> Value:
        return super().binary(in_coded_terms(node, self.rows.labels))

    def call(self, node: Node) -> Value:
        if node.value == "lag":
            steps = _lag_of(node)
            return self.rows.lag(self.observed.column(node.children[0]), steps)
        if node.value in RUNNING and len(node.children) == 1:
            return self.running(RUNNING[node.text], node.children[0])
        return super().call(node)

    def running_argument(self, argument: Node) -> Array:
        return self.number(argument) + np.zeros(self.count)

    def running(self, update: Callable[[Array, Array, Array], Array], argument: Node) -> Array:
        rows = self.rows
        # The argument is evaluated twice only if it has to be: nested calls would double the work at each level.
        changed = self.treatment is not None and (rows.treatment.name, 0) in reads(argument)
        past = self.observed.running_argument(argument)
        before, first = np.zeros(rows.count), rows.at_entry
        for interval in range(1, rows.intervals):
            earlier = rows.previous[rows.of(interval)]
            before[rows.of(interval)] = update(before[earlier], past[earlier], first[earlier])
        return update(before, self.running_argument(argument) if changed else past, first).astype(float)
