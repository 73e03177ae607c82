"""Evaluate a rule on the values as they were recorded. What depends on a missing value is itself missing."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array

from .._data.rows import Rows
from .._data.values.columns import Values
from .calculator import Value
from .expression import RUNNING, Evaluator
from .syntax import COMPARISONS, Node


def is_true_or_false(node: Node) -> bool:
    if node.kind == "call" and node.value in ("I", "lag", "cummax", "baseline") and node.children:
        return is_true_or_false(node.children[0])
    return node.kind in ("unary", "binary") and node.value in (*COMPARISONS, "&", "|", "!")


class AsRecorded(Evaluator):
    """`cumsum`, `cummax` and `since` pass over a missing value, and mark its row in `passed_over`."""

    def __init__(self, rows: Rows, treatment: Values | None = None) -> None:
        super().__init__(rows, treatment)
        self.passed_over: Array = getattr(self.observed, "passed_over", np.zeros(rows.count, dtype=bool))

    def stored(self, name: str) -> Values:
        return self.rows.column(name)

    def __call__(self, node: Node) -> Values:
        with np.errstate(all="ignore"):
            value = self.column(node)
        if not isinstance(value, pd.Categorical) and np.isinf(value).any():
            raise InputError(f"{node} is infinite {self.locate(np.isinf(value))}. Rewrite it.")
        return value

    def truth(self, node: Node) -> Array:
        value = self.number(node) + np.zeros(self.count)
        if not np.isin(value[~np.isnan(value)], (0, 1)).all():
            raise InputError(f"{node} should be true or false (1 or 0), and has other values. Compare it: {node} > 0.")
        return value

    def binary(self, node: Node) -> Value:
        if node.value not in ("&", "|"):
            return super().binary(node)
        parts, decisive = np.array([self.truth(child) for child in node.children]), float(node.value == "|")
        return np.where((parts == decisive).any(axis=0), decisive, parts.min(axis=0))

    def choose(self, condition: Array, yes: Node, no: Node) -> Values:
        chosen = super().choose(condition, yes, no)
        if isinstance(chosen, pd.Categorical):
            chosen[np.isnan(condition)] = np.nan
        return chosen

    def running(self, update: Callable[[Array, Array, Array], Array], argument: Node) -> Array:
        if update is RUNNING["baseline"]:
            return super().running(update, argument)

        def passing_over(before: Array, now: Array, first: Array) -> Array:
            if update is RUNNING["cummax"]:
                return np.where(first, now, np.fmax(before, now))
            return update(before, np.nan_to_num(now), first)

        return super().running(passing_over, argument)

    def running_argument(self, argument: Node) -> Array:
        values = super().running_argument(argument)
        self.passed_over |= np.isnan(values)
        return values
