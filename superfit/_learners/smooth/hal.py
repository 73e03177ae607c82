"""The highly adaptive lasso (Benkeser and van der Laan 2016), on the basis that hal9001 makes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit

from ..._data.design import Design, Variable
from ..._data.task import Task
from ..._errors import InputError, one_of, real_number, whole_number
from ..._running.interrupt import check
from ..._typing import Array, Seed
from ..base import Constant, Learner, Model, options
from ..linear.lasso_path import PathSettings, Tuning, choose_penalty
from ..linear.penalised import flag

_MOST_CELLS = 250_000_000  # rows times terms: 2 GB, and a fit holds two copies
_LAST_PERCENTILE = 98  # as in hal9001; a hinge at the maximum would be 0 on every row
_CONTROLS = ("use_min", "nfolds", "foldid", "nlambda", "lambda_min_ratio", "prediction_bounds")


class Hinge(NamedTuple):
    """(x - knot) ** order from the knot on, and 0 below it."""

    column: int
    knot: float
    order: int


Term: TypeAlias = tuple[Hinge, ...]  # their product


def _evaluate(term: Term, columns: Array) -> Array:
    values = np.ones(columns.shape[1])
    for column, knot, order in term:
        values *= np.maximum(columns[column] - knot, 0) ** order if order else columns[column] >= knot
    return values


def _knots(column: Array, count: int) -> Array:
    """A column's values if it has at most `count`, or else its percentiles at `count` even steps from 0 to 98."""
    values = np.unique(column)
    if len(values) <= count:
        return values
    # A percentile is the least value with that share of the rows at or under it. Whole numbers leave no rounding.
    rows_up_to = -(-len(column) * _LAST_PERCENTILE * np.arange(count) // (100 * max(count - 1, 1)))
    return np.unique(np.sort(column)[np.maximum(rows_up_to - 1, 0)])


def _rounded_down(column: Array, count: int) -> Array:
    """The highest knot at or under each value."""
    knots = _knots(column, count)
    return knots[np.searchsorted(knots, column, side="right") - 1]


def _terms(columns: Array, knot_counts: list[int], order: int) -> Iterator[Term]:
    """Products at the columns' minima, of each order from 1; then at every combination of knots that some row has."""
    degrees = range(1, min(len(knot_counts), len(columns)) + 1)
    least = columns.min(axis=1).tolist()
    for degree in [*degrees[1:], 1]:
        for chosen in combinations(range(len(columns)), degree):
            for orders in product(range(1, order + 1), repeat=degree):
                yield tuple(Hinge(j, least[j], k) for j, k in zip(chosen, orders, strict=True))
    for degree in degrees:
        rounded = np.array([_rounded_down(column, knot_counts[degree - 1]) for column in columns])
        for chosen in combinations(range(len(columns)), degree):
            for knots in sorted(set(zip(*rounded[list(chosen)].tolist(), strict=True))):
                yield tuple(Hinge(j, knot, order) for j, knot in zip(chosen, knots, strict=True))


def _basis(columns: Array, terms: Iterator[Term], least_share: float) -> dict[Term, Array]:
    """The terms that vary, are non-zero on enough rows and repeat no earlier one, with their values."""
    found: dict[bytes, Term] = {}
    rows = columns.shape[1]
    for term in terms:
        check()
        values = _evaluate(term, columns)
        if values.min() < values.max() and np.count_nonzero(values) >= least_share * rows:
            found.setdefault(values.tobytes(), term)
        if len(found) * rows > _MOST_CELLS:
            raise InputError(
                f"SL.hal9001 needs over {len(found):,} terms on {rows:,} rows, which is too many to hold. "
                "Lower max_degree or num_knots, or pair it with a screener."
            )
    return {term: np.frombuffer(values) for values, term in found.items()}


@dataclass
class HalModel(Model):
    intercept: float
    slopes: dict[Term, float]
    binomial: bool
    bounds: tuple[float, float]

    def predict(self, design: Design) -> Array:
        eta = np.full(len(design), self.intercept)
        for term, slope in self.slopes.items():
            eta += slope * _evaluate(term, design.columns)
        return np.clip(expit(eta) if self.binomial else eta, *self.bounds)


@options
class Hal(Learner):
    """The highly adaptive lasso: a cross-validated lasso on products of hinges, as R's hal9001.

    The terms are not standardised, so the fit depends on the predictors' units. A factor counts as its 0/1 columns.

    Parameters
    ----------
    max_degree : int
        The most columns in a product.
    smoothness_orders : int
        0 for steps, 1 for linear hinges, 2 for quadratic ones.
    num_knots : int or list of int
        Knots a column, or one count for each degree.
    reduce_basis : float, optional
        With steps, the least share of rows on which a term is 1. By default one over the root of their number.
    fit_control : dict, optional
        Any of `use_min`, `nfolds`, `foldid`, `nlambda`, `lambda_min_ratio` and `prediction_bounds`. By default
        predictions stay within two standard deviations of the outcome's range.
    random_state : int, optional

    Examples
    --------
    >>> from superfit import learner
    >>> hal = learner("SL.hal9001").fit([[x] for x in range(50)], [abs(x - 24) for x in range(50)])
    >>> hal.predict([[14], [34]]).round()
    array([10., 10.])
    """

    _label = "SL.hal9001"
    _cost = 7
    max_degree: int = 2
    smoothness_orders: int = 1
    num_knots: int | Sequence[int] = 5
    reduce_basis: float | None = None
    fit_control: Mapping[str, object] | None = None
    random_state: Seed = 0

    def _controls(self) -> dict[str, object]:
        if not isinstance(self.fit_control, Mapping | None):
            raise InputError(f"fit_control must be a dict, such as {{'nfolds': 5}}, not {self.fit_control!r}.")
        given = {str(key).replace(".", "_"): value for key, value in (self.fit_control or {}).items()}
        if not flag(given.pop("cv_select", True), "cv_select"):
            raise InputError("cv_select=False gives a prediction for each penalty, not one. Leave it out.")
        return {one_of(key, "A key of fit_control", _CONTROLS): value for key, value in given.items()}

    def _lasso(self, task: Task) -> tuple[PathSettings, Tuning]:
        given = self._controls()
        settings = PathSettings(
            count=whole_number(given.get("nlambda", 100), "nlambda", 2),
            least_ratio=real_number(given.get("lambda_min_ratio", 1e-4), "lambda_min_ratio", 1e-12, 0.999),
            standardise=False,
        )
        tuning = Tuning(
            folds=whole_number(given.get("nfolds", 10), "nfolds", 2),
            labels=None if given.get("foldid") is None else np.asarray(given["foldid"]),
            least_risk=flag(given.get("use_min", True), "use_min"),
        )
        if tuning.labels is not None:
            tuning.given_folds(task)
        return settings, tuning

    def _bounds(self, y: Array) -> tuple[float, float]:
        given = self._controls().get("prediction_bounds", "default")
        if given is None:
            return -np.inf, np.inf
        if isinstance(given, str) and given == "default":
            margin = 2 * y.std(ddof=1) if len(y) > 1 else 0.0
            return y.min() - margin, y.max() + margin
        bounds = np.asarray(given)
        if bounds.shape != (2,) or bounds.dtype.kind not in "iuf" or not bounds[0] < bounds[1]:
            raise InputError(
                f"prediction_bounds must be 'default', None, or a lower and an upper bound, not {given!r}."
            )
        return float(bounds[0]), float(bounds[1])

    def _knot_counts(self) -> list[int]:
        """One for each degree. The last that was given serves the rest."""
        counts = [whole_number(count, "num_knots") for count in np.ravel(self.num_knots).tolist() or [None]]
        degree = whole_number(self.max_degree, "max_degree", 1, 100)
        return (counts + counts[-1:] * degree)[:degree]

    def _least_share(self, rows: int) -> float:
        if whole_number(self.smoothness_orders, "smoothness_orders", 0, 9) == 0:
            return rows**-0.5 if self.reduce_basis is None else real_number(self.reduce_basis, "reduce_basis", 0, 1)
        if self.reduce_basis is not None:
            raise InputError("reduce_basis applies only with smoothness_orders=0. Leave it out.")
        return 0.0

    def _check_options(self, task: Task) -> None:
        self._knot_counts()
        self._least_share(len(task.y))
        self._lasso(task)
        self._bounds(task.y)

    def _train(self, task: Task, seed: int) -> Model:
        columns = task.design.columns
        candidates = _terms(columns, self._knot_counts(), int(self.smoothness_orders))
        basis = _basis(columns, candidates, self._least_share(len(task.y)))
        if not basis:
            return Constant(task.mean)
        terms = list(basis)
        design = Design(np.array([basis.pop(term) for term in terms]), [Variable(term) for term in terms])
        coef = choose_penalty(replace(task, design=design), *self._lasso(task), seed).coef
        slopes = {terms[index]: float(coef[index + 1]) for index in np.flatnonzero(coef[1:])}
        return HalModel(float(coef[0]), slopes, task.binomial, self._bounds(task.y))
