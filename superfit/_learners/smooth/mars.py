"""Multivariate adaptive regression splines."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import one_of, real_number, whole_number
from ..._kernels.smooth import mars
from ..._running.interrupt import run_sized
from ..._typing import Array
from ..base import Learner, Model, options
from ..linear.regression import fit_linear_model


@dataclass(frozen=True)
class MarsSettings:
    max_terms: int | None
    degree: int
    penalty: float
    thresh: float
    minspan: int
    endspan: int
    fast_k: int
    prune: bool

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> "MarsSettings":
        max_terms = given["max_terms"]
        return cls(
            None if max_terms is None else whole_number(max_terms, "The number of terms", 1, 1000),
            whole_number(given["degree"], "degree", 1, 10),
            real_number(given["penalty"], "penalty", -1),
            real_number(given["thresh"], "thresh", 0, 1),
            whole_number(given["minspan"], "minspan", 0),
            whole_number(given["endspan"], "endspan", 0),
            whole_number(given["fast_k"], "fast_k", 0),
            bool(given["prune"]),
        )

    def gcv(self, rss: float, terms: int, rows: int) -> float:
        return mars.gcv.py_func(rss, terms, rows, self.penalty)  # type: ignore[attr-defined]


@dataclass
class HingeBasis:
    """Terms beside the intercept. Each is a product of factors (column, direction, knot)."""

    terms: list[tuple[tuple[int, int, float], ...]]

    def expand(self, design: Design) -> Array:
        values = np.ones((len(self.terms), len(design)))
        for row, term in zip(values, self.terms, strict=True):
            for column, direction, knot in term:
                x = design.columns[column]
                row *= x if direction == mars.LINEAR else np.maximum(x - knot if direction > 0 else knot - x, 0)
        return values

    def names(self, labels: list[str]) -> list[str]:
        patterns = {mars.LINEAR: "{x}", 1: "h({x}-{knot:g})", -1: "h({knot:g}-{x})"}
        return ["(Intercept)"] + [
            "*".join(
                patterns[direction].format(x=labels[column], knot=knot) for column, direction, knot in sorted(term)
            )
            for term in self.terms
        ]


def choose_basis(task: Task, settings: MarsSettings) -> HingeBasis:
    design = task.design
    roots = np.sqrt(task.relative_weights)
    if not len(design.columns) or task.y.min() == task.y.max():
        return HingeBasis([])
    size = settings.max_terms or min(max(21, 2 * len(design.variables) + 1), 1000)
    limits = mars.Limits(
        size, settings.degree, settings.penalty, settings.thresh, settings.minspan, settings.endspan, settings.fast_k
    )
    work = 4 * size * (design.columns.size + size**2)
    has_knots = design.has_more_values_than(2)
    terms, knots, values = run_sized(
        mars.forward_pass, work, design.columns, design.order, has_knots, task.y, roots, limits
    )
    slots = np.flatnonzero(terms[:, 2] != mars.EMPTY)
    if settings.prune:
        slots = slots[run_sized(mars.prune, work, values[slots], task.y, roots, settings.penalty)]
    factors: list[tuple[tuple[int, int, float], ...]] = [()]
    for (parent, column, direction), knot in zip(terms[1:].tolist(), knots[1:].tolist(), strict=True):
        factors.append((*factors[parent], (column, direction, knot)))
    return HingeBasis([factors[slot] for slot in slots[1:]])


@options
class MARS(Learner):
    """Friedman's MARS with the terms of R's earth; under the binomial family, a logistic fit on them."""

    _label = "SL.earth"
    _cost = 2
    degree: int = 2
    penalty: float = 3.0
    nk: int | None = None
    pmethod: str = "backward"
    thresh: float = 0.001
    minspan: int = 0
    endspan: int = 0
    fast_k: int = 20

    def _settings(self) -> MarsSettings:
        prune = one_of(self.pmethod, "pmethod", ["backward", "none"]) == "backward"
        return MarsSettings.checked(vars(self) | {"max_terms": self.nk, "prune": prune})

    def _check_options(self, task: Task) -> None:
        self._settings()

    def _train(self, task: Task, seed: int) -> Model:
        return fit_linear_model(task, choose_basis(task, self._settings()))
