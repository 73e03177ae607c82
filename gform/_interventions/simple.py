"""The natural course, and static, dynamic and known stochastic rules."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from superfit.engine import Array

from .._data.rows import Rows
from .base import Intervention, set_to
from .history import History, Rule, describe
from .policy import Policy


@dataclass(frozen=True)
class Natural(Intervention):
    """Leave treatment as it is. Censoring is still removed."""

    def _policy(self, history: History) -> Policy:
        return Policy(history.rows.codes, np.zeros(history.rows.count, dtype=bool))

    def _describe(self, rows: Rows) -> str:
        return f"{rows.treatment} took its natural course"


@dataclass(frozen=True)
class Static(Intervention):
    """Set everyone's treatment to `level`."""

    level: Any

    def _kernel(self, history: History) -> Array:
        return set_to(history, history.code(self.level))

    def _action(self, treatment: str) -> str:
        return f"{treatment} were set to {self.level}"


@dataclass(frozen=True)
class Dynamic(Intervention):
    """Set treatment to the level that `rule` gives: a column, an expression, or a function of the history table."""

    rule: Rule

    def _kernel(self, history: History) -> Array:
        return set_to(history, history.level_codes(self.rule))

    def _action(self, treatment: str) -> str:
        return f"{treatment} were set by the rule {describe(self.rule)}"


@dataclass(frozen=True)
class Stochastic(Intervention):
    """Draw treatment with known `probabilities`.

    They are a mapping from level to chance, a list in the order of the levels, or for a 0/1
    treatment the chance of 1. A chance is a number, a column, an expression or a function.
    """

    probabilities: Any

    def _kernel(self, history: History) -> Array:
        return history.distribution(self.probabilities)[:, None, :]

    def _action(self, treatment: str) -> str:
        return f"{treatment} were drawn at random with probability {describe(self.probabilities)}"
