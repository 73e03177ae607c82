"""Evaluate an expression row by row. A value is an array of floats or a categorical."""

import functools
import operator
from collections.abc import Callable
from typing import ClassVar, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from superfit import InputError
from superfit.engine import Array, some, suggest

from .. import _limits
from .._data.values.columns import BINARY_WORDS, Values
from .syntax import COMPARISONS, Node

Value: TypeAlias = Values | float | str  # a column, or a constant

_ELEMENTWISE: dict[str, Callable[[Array | float], Array | float]] = {
    name: getattr(np, name)
    for name in ("abs", "ceil", "exp", "floor", "log", "log1p", "log2", "log10", "round", "sqrt")
} | {"expit": expit, "logit": logit}
_EXTREMES: dict[str, np.ufunc] = dict.fromkeys(("min", "pmin", "minimum"), np.minimum)
_EXTREMES |= dict.fromkeys(("max", "pmax", "maximum"), np.maximum)
ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "^": np.power,
}
ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
FACTORS = ("C", "factor", "as.factor")
FUNCTIONS = (*_ELEMENTWISE, *_EXTREMES, *FACTORS, "I", "ifelse", "where")


def as_factor(value: Values, what: object) -> pd.Categorical:
    factor = value if isinstance(value, pd.Categorical) else pd.Categorical(value + 0.0)  # no level is called -0
    _limits.within(len(factor.categories), _limits.FACTOR_LEVELS, f"levels of {what}", "Use it as a number.")
    return factor


class Calculator:
    """A subclass says what the names stand for."""

    count: int
    extra_functions: ClassVar[tuple[str, ...]] = ()

    def lookup(self, name: str) -> Values:
        raise NotImplementedError

    def locate(self, marked: Array) -> str:
        raise NotImplementedError

    def __call__(self, node: Node) -> Values:
        """The value on every row, checked to be finite."""
        with np.errstate(all="ignore"):
            value = self.column(node)
        if not isinstance(value, pd.Categorical) and not np.isfinite(value).all():
            raise InputError(f"{node} is missing or infinite {self.locate(~np.isfinite(value))}. Rewrite it.")
        return value

    def column(self, node: Node) -> Values:
        value = self.value(node)
        if isinstance(value, str):
            return pd.Categorical.from_codes(np.zeros(self.count, dtype=int), [value])
        if isinstance(value, pd.Categorical):
            return value
        return np.broadcast_to(np.asarray(value, dtype=float), self.count)  # read-only, so it needs no copy

    def number(self, node: Node) -> Array | float:
        value = self.value(node)
        if isinstance(value, pd.Categorical) and value.categories.dtype.kind in "iuf":
            return np.asarray(value, dtype=float)
        if isinstance(value, str | pd.Categorical):
            raise InputError(f"{node} is text, and a number is needed. Compare it with a level: {node} == 'level'.")
        return value

    def truth(self, node: Node) -> Array | float:
        value = self.number(node)
        if not np.isin(value, (0, 1)).all():
            raise InputError(f"{node} should be true or false (1 or 0), and has other values. Compare it: {node} > 0.")
        return value

    def value(self, node: Node) -> Value:
        if node.kind in ("number", "text"):
            return node.value
        if node.kind == "name":
            return self.lookup(node.text)
        if node.kind == "unary":
            child = node.children[0]
            return 1 - self.truth(child) if node.value == "!" else self.number(child) * (-1 if node.value == "-" else 1)
        if node.kind == "binary" and node.value != ":":
            return self.binary(node)
        if node.kind == "call":
            return self.call(node)
        raise InputError(f"{node} has no value here. A list goes after 'in', and ':' between a formula's terms.")

    def binary(self, node: Node) -> Value:
        if node.value in ("&", "|"):
            return functools.reduce(np.minimum if node.value == "&" else np.maximum, map(self.truth, node.children))
        if node.value not in COMPARISONS:
            return functools.reduce(ARITHMETIC[node.text], map(self.number, node.children))
        left, right = node.children
        if node.value in ORDER:
            first, second = self.number(left), self.number(right)
            return np.where(np.isnan(first) | np.isnan(second), np.nan, ORDER[node.text](first, second))
        choices = right.children if node.value == "in" and right.kind == "list" else (right,)
        equal = np.zeros(self.count)
        for choice in choices:
            equal = np.maximum(equal, self.equal(left, choice))
        return 1 - equal if node.value == "!=" else equal

    def equal(self, left: Node, right: Node) -> Array:
        if left.kind == "text":
            left, right = right, left
        first, second = self.column(left), self.value(right)
        if isinstance(first, pd.Categorical):
            if np.ndim(second) == 0 and second not in first.categories.tolist():
                raise InputError(f"{left} has no level {second!r}. {suggest(second, first.categories)}")
            same = np.asarray(first, dtype=object) == np.asarray(second, dtype=object)
            return np.where(pd.isna(first) | pd.isna(second), np.nan, same)
        if isinstance(second, str) and second.lower() in BINARY_WORDS:  # yes/no columns are held as 1/0
            second = BINARY_WORDS[second.lower()]
        else:
            second = self.number(right)
        return np.where(np.isnan(first) | np.isnan(second), np.nan, first == second)

    def call(self, node: Node) -> Value:
        name, arguments, known = node.text, node.children, (*FUNCTIONS, *self.extra_functions)
        if name not in known:
            raise InputError(f"{name}() is not a function that can be used here. {suggest(name, known)}")
        if name in _EXTREMES and len(arguments) >= 2:
            return functools.reduce(_EXTREMES[name], map(self.number, arguments))
        if name in ("ifelse", "where") and len(arguments) == 3:
            return self.choose(self.truth(arguments[0]) + np.zeros(self.count), *arguments[1:])
        if len(arguments) != 1 or name in (*_EXTREMES, "ifelse", "where"):
            raise InputError(f"{name}() cannot take the arguments ({some(arguments)}).")
        if name in _ELEMENTWISE:
            return _ELEMENTWISE[name](self.number(arguments[0]))
        return as_factor(self(arguments[0]), node) if name in FACTORS else self.value(arguments[0])

    def choose(self, condition: Array, yes: Node, no: Node) -> Values:
        first, second = self.column(yes), self.column(no)
        if isinstance(first, pd.Categorical) != isinstance(second, pd.Categorical):
            raise InputError(f"ifelse() mixes text and numbers: {yes} and {no}.")
        if isinstance(first, pd.Categorical):
            return pd.Categorical(np.where(condition == 1, first.astype(object), second.astype(object)))
        return np.where(np.isnan(condition), np.nan, np.where(condition == 1, first, second))
