"""A wrapper that runs in the R session that called us, with its globals and attached packages."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, TypedDict

from superfit.engine import Array, Design, Learner, Model, Task, options

from ._learner import AS_GAUSSIAN, as_columns, as_data, one_a_row
from ._session import RError, as_note


class Reply(TypedDict, total=False):
    error: str
    warnings: list[str]
    prediction: Array
    fit: bytes  # in R's serialised form
    as_gaussian: bool


Ask: TypeAlias = Callable[[dict[str, object]], Reply]  # `session_wrapper` in superfitr answers


def _answer(ask: Ask, task: Task, new: Design, **more: object) -> Reply:
    reply = ask(as_data(task) | {"newX": as_columns(new), "binomial": task.binomial, **more})
    if "error" in reply:
        raise RError(reply["error"])
    one_a_row(reply["prediction"], new)
    return reply


def _notes(reply: Reply) -> tuple[str, ...]:
    return (*map(as_note, reply["warnings"]), *[AS_GAUSSIAN] * reply["as_gaussian"])


@dataclass
class _SessionModel(Model):
    ask: Ask
    fit: bytes
    training: Task  # R's predict methods may ask for it
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        return _answer(self.ask, self.training, design, fit=self.fit, seed=0)["prediction"]


@options
class SessionWrapper(Learner):
    name: str
    ask: Ask
    random_state: int = 0
    _cost = 8

    @property
    def _label(self) -> str:  # type: ignore[override]
        return self.name

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return self.name  # a result records this, so it must hold no address

    def _train(self, task: Task, seed: int) -> Model:
        reply = _answer(self.ask, task, task.design, keep=True, seed=seed % 2**31)
        return _SessionModel(self.ask, reply["fit"], task, _notes(reply))

    def _train_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        reply = _answer(self.ask, task, new, seed=seed % 2**31)
        return reply["prediction"], _notes(reply)
