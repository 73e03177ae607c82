"""What every intervention shares."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from superfit import InputError
from superfit.engine import Array, some, whole_number

from .._data.rows import Rows
from .history import History
from .policy import KernelPolicy, Policy


@dataclass(frozen=True)
class Intervention:
    """A treatment strategy. `at` limits it to some intervals, numbered from 0; in the others treatment is natural."""

    at: Any = field(default=None, kw_only=True)
    _estimators: ClassVar[tuple[str, ...] | None] = None  # those that theory supports, if not all
    _caveat: ClassVar[str | None] = None  # what replaces the robust estimators' usual guarantee

    def _intervals(self) -> list[int] | None:
        if self.at is None:
            return None
        given = list(self.at) if np.iterable(self.at) and not isinstance(self.at, str) else [self.at]
        if not given:
            raise InputError("at is empty. List the intervals to intervene in, or use Natural().")
        return sorted({whole_number(interval, "An interval in at", 0) for interval in given})

    def _grid(self) -> list[tuple[float | None, "Intervention"]]:
        """The interventions that this one stands for, each with its delta."""
        return [(None, self)]

    def _kernel(self, history: History) -> Array:
        """K[a, b, row], or an array that broadcasts to it."""
        raise NotImplementedError

    def _policy(self, history: History) -> Policy:
        return KernelPolicy(self._kernel(history), history.rows.codes, history.acts)

    def _action(self, treatment: str) -> str:
        """A clause that can follow "if"."""
        raise NotImplementedError

    def _bind(self, rows: Rows) -> Policy:
        acts, intervals = rows.free, self._intervals()
        if intervals is not None:
            if intervals[-1] >= rows.intervals:
                raise InputError(f"at names interval {intervals[-1]}, but the intervals are 0 to {rows.intervals - 1}.")
            acts = acts & np.isin(rows.interval, intervals)
        history = History(rows, acts)
        policy = self._policy(history)
        policy.reads, policy.derived = history.reads, history.derived
        return policy

    def _describe(self, rows: Rows) -> str:
        intervals = self._intervals()
        when = "" if intervals is None else f", in interval {some(intervals, 30)} only"
        return self._action(rows.treatment) + when + (", among those not yet treated" if rows.absorbing else "")


def keep(history: History) -> Array:
    """The kernel that keeps the natural treatment."""
    return np.eye(len(history.levels))[:, :, None]


def set_to(history: History, codes: Any) -> Array:
    """The kernel that sets a level, or one a row."""
    return (np.arange(len(history.levels))[:, None, None] == codes).astype(float)
