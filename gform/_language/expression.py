"""Evaluate an expression on every row of a cohort. A value is an array of floats or a categorical."""

import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from superfit import InputError
from superfit.engine import Array, some, suggest, whole_number

from .. import _limits
from .._data.columns import BINARY_WORDS
from .._data.rows import Rows
from .syntax import COMPARISONS, Node

_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "abs": np.abs, "ceil": np.ceil, "exp": np.exp, "expit": expit, "floor": np.floor, "log": np.log,
    "log1p": np.log1p, "log2": np.log2, "log10": np.log10, "logit": logit, "round": np.round, "sqrt": np.sqrt,
}  # fmt: skip
_EXTREMES = {"min": np.minimum, "pmin": np.minimum, "minimum": np.minimum}
_EXTREMES |= {"max": np.maximum, "pmax": np.maximum, "maximum": np.maximum}  # type: ignore[dict-item]
# Each takes its own value in the interval before (0 at baseline), and this interval's argument.
_RUNNING: dict[str, Callable[[Array, Array, Array], Array]] = {
    "cumsum": lambda before, now, first: before + now,
    "cummax": lambda before, now, first: np.where(first, now, np.maximum(before, now)),
    "since": lambda before, now, first: np.where(before > 0, before + 1, now != 0),
    "baseline": lambda before, now, first: np.where(first, now, before),
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod, "^": np.power}
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
FACTORS = ("C", "factor", "as.factor")
FUNCTIONS = (*_ELEMENTWISE, *_EXTREMES, *_RUNNING, *FACTORS, "I", "lag", "ifelse", "where")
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
        yield node.value, lag
    elif node.kind == "call" and node.value == "lag":
        steps = _lag_of(node)
        yield from reads(node.children[0], lag if lag == WHOLE_PAST else lag + steps)
    else:
        for child in node.children:
            for name, back in reads(child, lag):
                yield name, back
                if node.kind == "call" and node.value in _RUNNING and back != WHOLE_PAST:
                    yield name, WHOLE_PAST


def as_factor(value: Any, what: object) -> pd.Categorical:
    factor = value if isinstance(value, pd.Categorical) else pd.Categorical(value + 0.0)  # no level is called -0
    _limits.within(len(factor.categories), _limits.FACTOR_LEVELS, f"levels of {what}", "Use it as a number.")
    return factor


class Evaluator:
    """With `treatment`, this interval's treatment takes those values; all earlier ones stay as observed."""

    def __init__(self, rows: Rows, treatment: Any = None) -> None:
        self.rows, self.treatment = rows, treatment
        self.observed: Evaluator = self if treatment is None else Evaluator(rows)

    def __call__(self, node: Node) -> Any:
        """The value on every row, checked to be finite."""
        with np.errstate(all="ignore"):
            value = self.column(node)
        if not isinstance(value, pd.Categorical) and not np.isfinite(value).all():
            raise InputError(f"{node} is missing or infinite {self.rows.locate(~np.isfinite(value))}. Rewrite it.")
        return value

    def column(self, node: Node) -> Any:
        value = self.value(node)
        if isinstance(value, str):
            return pd.Categorical.from_codes(np.zeros(self.rows.count, dtype=int), [value])
        if isinstance(value, pd.Categorical):
            return value
        return np.broadcast_to(np.asarray(value, dtype=float), self.rows.count)  # read-only, so it needs no copy

    def number(self, node: Node) -> Any:
        value = self.value(node)
        if isinstance(value, pd.Categorical) and value.categories.dtype.kind in "iuf":
            return np.asarray(value, dtype=float)
        if isinstance(value, str | pd.Categorical):
            raise InputError(f"{node} is text, and a number is needed. Compare it with a level: {node} == 'level'.")
        return value

    def truth(self, node: Node) -> Any:
        value = self.number(node)
        if not np.isin(value, (0, 1)).all():
            raise InputError(f"{node} should be true or false (1 or 0), and has other values. Compare it: {node} > 0.")
        return value

    def value(self, node: Node) -> Any:
        if node.kind in ("number", "text"):
            return node.value
        if node.kind == "name":
            if node.value == self.rows.treatment and self.treatment is not None:
                return self.treatment
            return self.rows.column(node.value)
        if node.kind == "unary":
            child = node.children[0]
            return 1 - self.truth(child) if node.value == "!" else self.number(child) * (-1 if node.value == "-" else 1)
        if node.kind == "binary" and node.value != ":":
            return self.binary(node)
        if node.kind == "call":
            return self.call(node)
        raise InputError(f"{node} has no value here. A list goes after 'in', and ':' between a formula's terms.")

    def binary(self, node: Node) -> Any:
        if node.value in ("&", "|"):
            return functools.reduce(np.minimum if node.value == "&" else np.maximum, map(self.truth, node.children))
        if node.value not in COMPARISONS:
            return functools.reduce(_ARITHMETIC[node.value], map(self.number, node.children))
        left, right = node.children
        if node.value in _ORDER:
            first, second = self.number(left), self.number(right)
            return np.where(np.isnan(first) | np.isnan(second), np.nan, _ORDER[node.value](first, second))
        choices = right.children if node.value == "in" and right.kind == "list" else (right,)
        equal = functools.reduce(np.maximum, (self.equal(left, choice) for choice in choices), 0.0)
        return 1 - equal if node.value == "!=" else equal

    def equal(self, left: Node, right: Node) -> Any:
        if left.kind == "text":
            left, right = right, left
        first, second = self.column(left), self.value(right)
        if isinstance(first, pd.Categorical):
            if np.ndim(second) == 0 and second not in first.categories.tolist():
                raise InputError(f"{left} has no level {second!r}. {suggest(second, first.categories)}")
            return (np.asarray(first, dtype=object) == np.asarray(second, dtype=object)).astype(float)
        if isinstance(second, str) and second.lower() in BINARY_WORDS:  # yes/no columns are held as 1/0
            second = BINARY_WORDS[second.lower()]
        else:
            second = self.number(right)
        return np.where(np.isnan(first) | np.isnan(second), np.nan, first == second)

    def call(self, node: Node) -> Any:
        name, arguments = node.value, node.children
        if name not in FUNCTIONS:
            raise InputError(f"{name}() is not a function that can be used here. {suggest(name, FUNCTIONS)}")
        if name == "lag":
            steps = _lag_of(node)
            return self.rows.lag(self.observed.column(arguments[0]), steps)
        if name in _EXTREMES and len(arguments) >= 2:
            return functools.reduce(_EXTREMES[name], map(self.number, arguments))
        if name in ("ifelse", "where") and len(arguments) == 3:
            return self.choose(self.truth(arguments[0]) + np.zeros(self.rows.count), *arguments[1:])
        if len(arguments) != 1 or name in (*_EXTREMES, "ifelse", "where"):
            raise InputError(f"{name}() cannot take the arguments ({some(arguments)}).")
        if name in _ELEMENTWISE:
            return _ELEMENTWISE[name](self.number(arguments[0]))
        if name in _RUNNING:
            return self.running(_RUNNING[name], arguments[0])
        return as_factor(self(arguments[0]), node) if name in FACTORS else self.value(arguments[0])

    def choose(self, condition: Array, yes: Node, no: Node) -> Any:
        first, second = self.column(yes), self.column(no)
        if isinstance(first, pd.Categorical) != isinstance(second, pd.Categorical):
            raise InputError(f"ifelse() mixes text and numbers: {yes} and {no}.")
        if isinstance(first, pd.Categorical):
            return pd.Categorical(np.where(condition == 1, first.astype(object), second.astype(object)))
        return np.where(condition == 1, first, second)

    def running(self, update: Callable[[Array, Array, Array], Array], argument: Node) -> Array:
        rows = self.rows
        # The argument is evaluated twice only if it has to be: nested calls would double the work at each level.
        changed = self.treatment is not None and (rows.treatment, 0) in reads(argument)
        past = self.observed.number(argument) + np.zeros(rows.count)
        before, first = np.zeros(rows.count), rows.interval == 0
        for interval in range(1, rows.intervals):
            earlier = rows.previous[rows.of(interval)]
            before[rows.of(interval)] = update(before[earlier], past[earlier], first[earlier])
        return update(before, self.number(argument) + np.zeros(rows.count) if changed else past, first).astype(float)
