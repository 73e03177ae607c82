"""Local regression."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import InputError, one_of, real_number
from ..._kernels.smooth.loess import local_factors
from ..._running.interrupt import check
from ..._typing import Array
from ..base import Constant, Learner, Model, options

_MOST_COLUMNS = 10
_CELLS = 2**20  # distances held at a time
_ROBUST_STEPS = 3


def _trimmed_sd(column: Array) -> float:
    """Without a tenth at each end; or of the whole column, if that leaves one value."""
    trim = int(np.ceil(0.1 * len(column)))
    middle = np.sort(column)[trim : len(column) - trim]
    return float(np.std(middle if len(middle) and middle[0] < middle[-1] else column, ddof=1))


def _intercepts(factors: Array) -> Array:
    """Of each regression. Where terms are dependent, the solution is the shortest with the terms scaled to length 1."""
    lengths = np.linalg.norm(factors[:, :, :-1], axis=1)
    lengths[lengths == 0] = 1
    triangles = factors[:, :, :-1] / lengths[:, None, :]
    effects = factors[:, :, -1:]
    sound = np.diagonal(triangles, axis1=1, axis2=2).min(axis=1) > 1e-4
    coef = np.empty_like(effects)
    coef[sound] = np.linalg.solve(triangles[sound], effects[sound])
    coef[~sound] = np.linalg.pinv(triangles[~sound], 100 * np.finfo(float).eps) @ effects[~sound]
    return coef[:, 0, 0] / lengths[:, 0]


@dataclass
class LoessModel(Model):
    """The training rows themselves, with the columns that vary divided by `scales`."""

    used: Array
    scales: Array
    columns: Array
    y: Array
    weights: Array
    span: float
    bounded: bool

    def predict(self, design: Design) -> Array:
        values = self.at(design.columns[self.used] / self.scales)
        return np.clip(values, 0, 1) if self.bounded else values

    def at(self, columns: Array) -> Array:
        points, places = np.unique(columns.T, axis=0, return_inverse=True)
        blocks = np.array_split(points, 1 + len(points) * max(len(self.y), len(columns) ** 4) // _CELLS)
        return np.concatenate([self._solve(np.ascontiguousarray(block)) for block in blocks])[places.ravel()]

    def _solve(self, points: Array) -> Array:
        check()
        count = len(self.y)
        farthest = max(1, min(count, int(count * self.span + 1e-5))) - 1
        squares = cdist(points, self.columns.T, "sqeuclidean")
        radii = np.partition(squares, farthest, axis=1)[:, farthest] * max(1.0, self.span)
        values = _intercepts(local_factors(self.columns, self.y, self.weights, points, radii))
        # When ties leave no row inside the radius, take the mean of the nearest.
        squares[:, self.weights == 0] = np.inf
        for index in np.flatnonzero(squares.min(axis=1) >= radii * (1 - 1e-12)):
            nearest = squares[index] <= squares[index].min() * (1 + 1e-12)
            values[index] = np.average(self.y[nearest], weights=self.weights[nearest])
        return values


def _robust(model: LoessModel) -> LoessModel:
    """Weigh rows down by the bisquare of their residuals (Cleveland 1979)."""
    weights = model.weights
    for _ in range(_ROBUST_STEPS):
        sizes = np.abs(model.y - model.at(model.columns))
        limit = 6 * np.median(sizes)
        if limit <= 1e-12 * np.ptp(model.y):
            break
        shares = sizes / limit
        bisquare = np.select([shares > 0.999, shares > 0.001], [0.0, (1 - shares**2) ** 2], 1.0)
        model = replace(model, weights=weights * bisquare)
    return model


@options
class Loess(Learner):
    """Local quadratic regression, computed directly at each point, on up to ten columns.

    A factor counts as its 0/1 columns. A binomial outcome is fitted by least squares and clipped to [0, 1].

    Parameters
    ----------
    span : float
        The share of the rows in each neighbourhood.
    l_family : {"gaussian", "symmetric"}
        The second resists outliers.

    Examples
    --------
    >>> from superfit import learner
    >>> learner("SL.loess").fit([[x] for x in range(20)], [x**2 for x in range(20)]).predict([[2.5]]).round(6)
    array([6.25])
    """

    _label = "SL.loess"
    _cost = 3
    span: float = 0.75
    l_family: str = "gaussian"

    def _check_options(self, task: Task) -> None:
        real_number(self.span, "span", 1e-6)
        one_of(self.l_family, "l_family", ["gaussian", "symmetric"])

    def _train(self, task: Task, seed: int) -> Model:
        used = np.flatnonzero(np.ptp(task.design.columns, axis=1))
        if not len(used):
            return Constant(task.mean)
        if len(used) > _MOST_COLUMNS:
            raise InputError(
                f"SL.loess takes at most {_MOST_COLUMNS} columns, and these predictors make {len(used)}. "
                "Pair it with a screener, as in ('SL.loess', 'screen.corRank'), or use SL.gam."
            )
        columns = task.design.columns[used]
        scales = np.array([[_trimmed_sd(column)] for column in columns])
        model = LoessModel(used, scales, columns / scales, task.y, task.relative_weights, self.span, task.binomial)
        if self.l_family == "symmetric":
            model = _robust(model)
        if len(task.y) * min(self.span, 1) <= (len(used) + 1) * (len(used) + 2) / 2:
            model.notes = ("a neighbourhood has no more rows than terms, so the fit is erratic; raise span",)
        return model
