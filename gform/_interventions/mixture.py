"""The general class of Wen, Marcus and Young's Theorem 2."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from superfit import InputError
from superfit.engine import Array

from .base import Intervention, keep, set_to
from .history import History, Rule, describe


@dataclass(frozen=True)
class Mixture(Intervention):
    """Set treatment to `level` with chance `set`, keep it with chance `keep`, or with chance `draw` draw it.

    Each chance is a number, a column, an expression or a function of the history table, and
    they must sum to 1; `keep` defaults to what the others leave. `probabilities` is the
    distribution to draw from, as in `Stochastic`.
    """

    _: KW_ONLY
    level: Any = 1
    set: Rule = 0.0
    keep: Rule | None = None
    draw: Rule = 0.0
    probabilities: Any = None

    def __post_init__(self) -> None:
        if (self.probabilities is None) != (self.draw == 0):
            raise InputError("A Mixture needs draw and probabilities together. Give both, or neither.")

    def _kernel(self, history: History) -> Array:
        setting, drawing = history.chance(self.set), history.chance(self.draw)
        keeping = (1 - setting - drawing).clip(0) if self.keep is None else history.chance(self.keep)
        history.require_total_of_one(setting + keeping + drawing, "set, keep and draw")
        kernel = keeping * keep(history)
        if setting.any():
            kernel = kernel + setting * set_to(history, history.code(self.level))
        if self.probabilities is not None:
            kernel = kernel + drawing * history.distribution(self.probabilities)[:, None, :]
        return kernel

    def _action(self, treatment: str) -> str:
        drawn = f", drawn with probability {describe(self.probabilities)} with chance {describe(self.draw)}"
        return (
            f"{treatment} were set to {self.level} with chance {describe(self.set)}"
            f"{'' if self.probabilities is None else drawn}, and otherwise kept"
        )
