"""A working marginal structural model: the curves, projected on a regression over strategies and horizons.

Each strategy and horizon is a cell with `trials` and `successes`, both linear in the estimates, and the
coefficients solve sum x (successes - trials * expit(x beta)) = 0. Differentiating that equation gives their slopes.
"""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit

from superfit import InputError
from superfit.engine import Array, one_of, some, suggest

from ..._data.rows import Rows
from ..._language.expression import reads
from ..._language.formula import Term, parse_formula
from ..._language.syntax import Node
from ..._models.features import Features
from ..record import Record
from .summary import Summary, linear

Value: TypeAlias = float | str
Design: TypeAlias = Mapping[str, Mapping[str, Value | Sequence[Value]]]
_OWN_VARIABLES = ("intervention", "time", "elapsed")
_STEPS, _SETTLED = 60, 1e-10
_EXAMPLE = '{"low": {"dose": 1}, "high": {"dose": 2}}'


@dataclass(frozen=True, eq=False)
class StructuralModel:
    formula: str
    of: str  # "risk", "hazard" or "mean"
    interventions: list[str]
    terms: list[str]
    matrix: Array  # cells, horizon within intervention, by terms


def _variable(name: str, design: Design, count: int) -> Array | pd.Categorical:
    """One of the design's variables, in each cell."""
    cells: list[object] = []
    for intervention, values in design.items():
        if name not in values:
            raise InputError(f"design gives {intervention!r} no {name!r}. Every intervention in it needs a value.")
        given = values[name]
        each = list(given) if np.iterable(given) and not isinstance(given, str) else [given] * count
        if len(each) != count:
            raise InputError(f"{name!r} of {intervention!r} needs one value, or one for each of {count} horizons.")
        cells += each
    if all(isinstance(cell, str) for cell in cells):
        return pd.Categorical(cells, list(dict.fromkeys(cells)))
    if not all(isinstance(cell, numbers.Real | np.bool_) and np.isfinite(float(cell)) for cell in cells):
        raise InputError(f"In design, {name!r} must be all finite numbers or all text, not {some(map(repr, cells))}.")
    return np.array(cells, dtype=float)


def _cells(design: Design, terms: list[Term], horizons: Sequence[int], elapsed: Array) -> Rows:
    """The cells as a cohort of one interval, so that a formula reads them as it does any other."""
    given = list(dict.fromkeys(name for values in design.values() for name in values))
    if taken := [name for name in given if name in _OWN_VARIABLES]:
        raise InputError(f"{taken[0]!r} is a variable of every structural model. Name yours otherwise in design.")
    columns: dict[str, Array | pd.Categorical] = {
        "intervention": pd.Categorical(np.repeat(list(design), len(horizons)), list(design)),
        "time": np.tile(np.array(horizons, dtype=float), len(design)),
        "elapsed": np.tile(elapsed, len(design)),
    }
    for name, lag in (read for term in terms for node in term for read in reads(node)):
        if lag:
            raise InputError(f"A structural model cannot look back at {name!r}. Give design a value for each horizon.")
        if name == "elapsed" and np.isnan(elapsed).any():
            raise InputError("This result was saved without its time axis. Use time, not elapsed.")
        if name not in columns and name not in given:
            raise InputError(f"The formula reads {name!r}, which design lacks. {suggest(name, [*given, *columns])}")
        if name not in columns:
            columns[name] = _variable(name, design, len(horizons))
    ids = np.array([f"{name} at time {horizon}" for name in design for horizon in horizons])
    order, none = np.arange(len(ids)), np.zeros(len(ids), dtype=bool)
    return Rows(
        ids=ids,
        weights=np.ones(len(ids)),
        clusters=order,
        person=order,
        interval=0 * order,
        censored=none,
        event=none,
        competing=none,
        outcome=None,
        columns=columns,
        roles={"treatment": "intervention"},
        baseline=[],
        time_varying=[],
        absorbing=False,
    )


def _block(cells: Rows, node: Node, every_level: bool) -> list[tuple[str, Array]]:
    """The named columns of one factor of a term."""
    design = Features(cells, [(node,)], [None], {}).design(np.arange(cells.count))
    name, levels = str(design.variables[0].name), design.variables[0].levels
    if levels is None:
        return [(str(each.name), column) for each, column in zip(design.variables, design.columns, strict=True)]
    names = [f"{name}[{level:g}]" if isinstance(level, float) else f"{name}[{level}]" for level in levels]
    return list(zip(names, [1 - design.columns.sum(axis=0), *design.columns], strict=True))[not every_level :]


def _columns(cells: Rows, terms: list[Term]) -> dict[str, Array]:
    """As in R, a factor drops its first level if the term without it is in the model."""
    columns, present = {"(Intercept)": np.ones(cells.count)}, {frozenset(term) for term in [*terms, ()]}
    for term in terms:
        blocks = [_block(cells, node, frozenset(term) - {node} not in present) for node in term]
        for parts in itertools.product(*blocks):
            if len(columns) >= cells.count:
                raise InputError(f"The model has more terms than its {cells.count} estimates. Use fewer terms.")
            name = ":".join(name for name, _ in parts)
            columns[name] = np.prod([values for _, values in parts], axis=0)
            matrix = np.array(list(columns.values()))
            if np.linalg.matrix_rank(matrix / np.abs(matrix).max(axis=1, keepdims=True).clip(1e-300)) < len(matrix):
                raise InputError(
                    f"The term {name} is constant, or follows from those before it, over these interventions and "
                    "horizons. Leave it out, or estimate more of them."
                )
    return columns


def check_msm(
    given: Mapping[str, object], names: Sequence[str], horizons: Sequence[int], elapsed: Array | None = None
) -> StructuralModel:
    """The model with the `formula`, `design` and `of` that are `given`. It needs no estimates, so it can come first."""
    if not isinstance(given, Mapping):
        raise InputError('msm must be a table of formula, design and of, as in {"formula": "intervention + time"}.')
    for key in given:
        one_of(key, "A key of msm", ["formula", "design", "of"])
    formula, design = given.get("formula"), given.get("design")
    if not isinstance(formula, str):
        raise InputError(f'A structural model needs a formula, such as "dose + time", not {formula!r}.')
    design = {name: {} for name in names} if design is None else design
    if not isinstance(design, Mapping) or not design or not all(isinstance(v, Mapping) for v in design.values()):
        raise InputError(f"design must give variables to interventions, as in {_EXAMPLE}.")
    for name in design:
        one_of(name, "An intervention in design", names)
    of = one_of(given.get("of") or "risk", "of", ["risk", "hazard", "mean"])
    if of == "hazard" and list(horizons) != list(range(1, len(horizons) + 1)):
        raise InputError("Hazards need survival at every time up to the last. Estimate with horizons left out.")
    terms = parse_formula(formula)
    elapsed = np.array(horizons, dtype=float) if elapsed is None else elapsed
    columns = _columns(_cells(design, terms, horizons, elapsed), terms)
    return StructuralModel(formula, of, list(design), list(columns), np.array(list(columns.values())).T)


def model_for(record: Record, given: Mapping[str, object]) -> StructuralModel:
    choices = ["risk", "hazard"] if record.measure == "survival" else ["mean"]
    if isinstance(given, Mapping):
        given = {**given, "of": one_of(given.get("of") or choices[0], "of", choices)}
    return check_msm(given, list(record.estimands), record.horizons, record.cohort.elapsed(record.horizons))


class _Logistic:
    """The coefficients as a function of the estimates. It works in an orthonormal basis, for stable steps."""

    def __init__(self, model: StructuralModel, horizons: int) -> None:
        self.basis, triangle = np.linalg.qr(model.matrix)
        self.to_terms, cells = np.linalg.inv(triangle), len(model.matrix)
        # Each is a pair (matrix, offset). A hazard's trials are survival at the interval's start.
        self.trials: tuple[Array, Array] = np.zeros((cells, cells)), np.ones(cells)
        if model.of == "hazard":
            earlier = np.kron(np.eye(cells // horizons), np.eye(horizons, k=-1))
            self.trials = earlier, 1 - earlier.sum(axis=1)
        self.successes = self.trials[0] - np.eye(cells), self.trials[1]
        if model.of == "mean":
            self.successes = np.eye(cells), np.zeros(cells)

    def _solve(self, values: Array) -> tuple[Array, Array, Array]:
        """For one set of estimates: the coefficients, NaN if none are finite; the fitted chances; the information."""
        trials, successes = (matrix @ values + offset for matrix, offset in (self.trials, self.successes))
        coefficients = np.zeros(self.basis.shape[1])
        for _ in range(_STEPS):
            fitted = expit(self.basis @ coefficients)
            information = self.basis.T * (trials * fitted * (1 - fitted)) @ self.basis
            if not np.isfinite(information).all() or np.linalg.cond(information) > 1e13:
                break
            step = np.linalg.solve(information, self.basis.T @ (successes - trials * fitted))
            size = np.abs(self.basis @ step).max()
            coefficients += step / max(1, size / 3)
            if size < _SETTLED:
                return self.to_terms @ coefficients, fitted, information
        return coefficients * np.nan, fitted, np.eye(len(coefficients))

    def __call__(self, values: Array) -> Array:
        return np.apply_along_axis(lambda each: self._solve(each)[0], -1, values)

    def slopes(self, values: Array) -> Array:
        _, fitted, information = self._solve(values)
        scores = self.basis.T @ (self.successes[0] - fitted[:, None] * self.trials[0])
        return self.to_terms @ np.linalg.solve(information, scores)


def msm_summary(record: Record, model: StructuralModel) -> Summary:
    columns = np.concatenate([record.columns(name) for name in model.interventions])
    if not record.bounded:
        return linear(columns, np.linalg.pinv(model.matrix))
    solver = _Logistic(model, len(record.horizons))
    return Summary(columns, solver, solver.slopes)


def modelled_measure(record: Record, model: StructuralModel) -> str:
    """Those who had a competing event stay among a hazard's trials, so it is not the hazard of Cox's model."""
    competes = "competing" in record.settings["columns"]
    return "subdistribution hazard" if model.of == "hazard" and competes else model.of


def fit_msm(record: Record, model: StructuralModel) -> pd.DataFrame:
    summary = msm_summary(record, model)
    for each in record.imputations or [record]:
        if unknown := [name for name in model.interventions if np.isnan(each.raw.ravel()[each.columns(name)]).any()]:
            raise InputError(f"{unknown[0]!r} lacks an estimate at some time. Leave it out of design.")
        if np.isnan(summary.estimate(each)).any():
            raise InputError(
                f"{model.formula!r} has no finite coefficients: one of its terms picks out estimates whose {model.of} "
                "is 0 or 1, as in an interval without events. Use a smoother model, such as time for C(time)."
            )
    table = summary.table(record)
    table.insert(0, "term", model.terms)
    measure = modelled_measure(record, model)
    return table if measure == model.of else table.assign(measure=measure)
