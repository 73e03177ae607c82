"""Shifts of the treatment process by a factor delta."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from superfit import InputError
from superfit.engine import Array, real_number

from .. import _limits
from .base import Intervention, keep
from .history import History, Rule, describe
from .policy import Policy


@dataclass(frozen=True)
class Shift(Intervention):
    delta: Any
    when: Rule | None = None
    toward: Any = 1

    def __post_init__(self) -> None:
        if np.iterable(self.delta) and not isinstance(self.delta, str):
            deltas = tuple(self._checked(delta) for delta in self.delta)
            _limits.within(len(deltas), _limits.INTERVENTIONS, "deltas", "Use a coarser grid.")
            if not deltas or len(set(deltas)) < len(deltas):
                raise InputError(f"A grid of deltas must list at least one, each once, not {list(deltas)}.")
            object.__setattr__(self, "delta", deltas)
        else:
            object.__setattr__(self, "delta", self._checked(self.delta))

    def _checked(self, delta: Any) -> float:
        raise NotImplementedError

    def _grid(self) -> list[tuple[float | None, Intervention]]:
        if isinstance(self.delta, tuple):
            return [(delta, replace(self, delta=delta)) for delta in self.delta]
        return [(self.delta, self)]

    def _indicated(self, history: History) -> Array:
        return np.ones(history.rows.count, dtype=bool) if self.when is None else history.condition(self.when)

    @property
    def _where(self) -> str:
        return "" if self.when is None else f" wherever {describe(self.when)} holds"


@dataclass(frozen=True)
class MultiplicativeShift(Shift):
    """Where `when` holds, multiply the chance of *not* having the level `toward` by `delta`.

    This is the intervention of Wen, Marcus and Young: set treatment to `toward` with chance
    1 - delta, else keep it. A `delta` of 1 is the natural course, and 0 treats everyone
    indicated. A list of deltas gives one intervention each.
    """

    def _checked(self, delta: Any) -> float:
        return real_number(delta, "delta of a MultiplicativeShift", 0, 1)

    def _kernel(self, history: History) -> Array:
        moved = (1 - self.delta) * self._indicated(history)
        kernel = (1 - moved) * keep(history)
        kernel[history.code(self.toward)] += moved
        return kernel

    def _action(self, treatment: str) -> str:
        return f"the chance that {treatment} is not {self.toward} were multiplied by {self.delta:g}{self._where}"


class _OddsPolicy(Policy):
    needs_propensity_to_assign = True

    def __init__(self, codes: Array, acts: Array, delta: float) -> None:
        super().__init__(codes, acts)
        self.delta = delta

    def _mixture(self, treated: Array) -> Array:
        treated = np.where(self.acts, treated, self.codes)
        return np.array([1 - treated, treated])

    def assignment(self, propensity: Any) -> Array | None:
        if propensity is None:  # it acts on nobody before the horizon
            return None
        return self._mixture(self.delta * propensity[1] / self._total(propensity))

    def influence_assignment(self, propensity: Any) -> Array | None:
        if propensity is None:
            return None
        total = self._total(propensity)
        return self._mixture(self.delta * (propensity[1] + (self.codes - propensity[1]) / total) / total)

    def ratio(self, propensity: Array) -> Array:
        return np.where(self.acts, np.where(self.codes, self.delta, 1.0) / self._total(propensity), 1.0)

    def _total(self, propensity: Array) -> Array:
        return self.delta * propensity[1] + 1 - propensity[1]


@dataclass(frozen=True)
class OddsShift(Shift):
    """Where `when` holds, multiply the odds of the level `toward` of a 0/1 treatment by `delta` (Kennedy 2019).

    It is not doubly robust: it needs a right treatment model. It works with the estimators
    ``aipw``, ``ipw`` and ``ice``. A list of deltas gives one intervention each.
    """

    _estimators = ("aipw", "ipw", "ice")
    _caveat = "The odds shift is not doubly robust: its treatment model must be right, whichever estimator is used."

    def _checked(self, delta: Any) -> float:
        return real_number(delta, "delta of an OddsShift", 1e-12, 1e12)

    def _policy(self, history: History) -> Policy:
        history.require_binary("OddsShift")
        delta = self.delta if history.code(self.toward) else 1 / self.delta
        return _OddsPolicy(history.rows.codes, history.acts & self._indicated(history), delta)

    def _action(self, treatment: str) -> str:
        return f"the odds that {treatment} is {self.toward} were multiplied by {self.delta:g}{self._where}"
