"""Additive models."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import real_number, require, whole_number
from ..._kernels.smooth.gam import MOST_SPLINES, Smooth, fit_gam, place_knots, spline_predictor
from ..._running.interrupt import run_sized
from ..._typing import Array
from ..base import Learner, Model, options
from ..linear.regression import NOT_CONVERGED, fit_linear_model, linear_predictor, step_work
from ..size import Size

if TYPE_CHECKING:
    import pygam


@dataclass
class AdditiveModel(Model):
    smooth: Array
    knots: Array
    sizes: Array
    coef: Array
    binomial: bool
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        plain = design.columns[~self.smooth]
        eta = linear_predictor(self.coef[: len(plain) + 1], plain)
        eta += spline_predictor(design.columns[self.smooth], self.knots, self.sizes, self.coef, len(plain) + 1)
        return expit(eta) if self.binomial else eta


@options
class GAM(Learner):
    """Hastie's additive model: a smoothing spline of `deg_gam` df for each column with over `cts_num` values."""

    _label = "SL.gam"
    _cost = 2
    deg_gam: float = 2
    cts_num: int = 4

    def _check_options(self, task: Task) -> None:
        real_number(self.deg_gam, "deg_gam", 1, 15)
        whole_number(self.cts_num, "cts_num", 2)

    def _size(self, task: Task) -> Size:
        linear = len(task.design.columns) + 1
        curved = 0 if self.deg_gam == 1 else int(task.design.has_more_values_than(int(self.cts_num)).sum())
        return Size(linear + round(curved * (self.deg_gam - 1)), linear + curved * (MOST_SPLINES - 1))

    def _train(self, task: Task, seed: int) -> Model:
        design = task.design
        smooth = design.has_more_values_than(int(self.cts_num))
        if not smooth.any() or self.deg_gam == 1:
            return fit_linear_model(task)
        curved = design.columns[smooth]
        knots, sizes = place_knots(curved, design.order[smooth])
        plain = design.columns[~smooth]
        splines = Smooth(curved, knots, sizes)
        work = step_work(len(plain) + 4 * len(curved), len(design)) + float(sizes.sum()) ** 3 / 6
        coef, converged = run_sized(
            fit_gam, work, plain, splines, task.y, task.weights, task.binomial, float(self.deg_gam)
        )
        return AdditiveModel(smooth, knots, sizes, coef, task.binomial, () if converged else NOT_CONVERGED)


@dataclass
class _PyGamModel(Model):
    gam: "pygam.GAM"

    def predict(self, design: Design) -> Array:
        return self.gam.predict_mu(design.columns.T)


@options
class PyGAM(Learner):
    """pyGAM's additive model of penalised splines, for columns with over `cts_num` values."""

    _label = "SL.pygam"
    _cost = 4
    n_splines: int = 20
    lam: float = 0.6
    cts_num: int = 4

    def _check_options(self, task: Task) -> None:
        require("pygam", "pygam", "SL.pygam")
        whole_number(self.n_splines, "n_splines", 4)
        real_number(self.lam, "lam")

    def _train(self, task: Task, seed: int) -> Model:
        import pygam

        terms = [
            pygam.s(j, n_splines=int(self.n_splines), lam=self.lam) if count > self.cts_num else pygam.l(j)
            for j, count in enumerate(task.design.distinct_counts())
        ]
        gam = (pygam.LogisticGAM if task.binomial else pygam.LinearGAM)(pygam.terms.TermList(*terms))
        return _PyGamModel(gam.fit(np.array(task.design.columns.T), task.y, weights=task.relative_weights))
