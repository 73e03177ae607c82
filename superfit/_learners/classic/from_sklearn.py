"""Support vector machines and discriminant analysis, from scikit-learn."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import BaseEstimator

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import InputError, one_of, real_number, whole_number
from ..._typing import Array, Seed
from ..base import Learner, Model, options, standardise
from ..outside import fit_outside
from .neighbours import Neighbours as Neighbours  # pickles of 0.1.0 name it here
from .support_vectors import fit_machine


def _refuse_fractions(label: str, task: Task) -> None:
    if task.is_fractional:
        raise InputError(
            f"{label} separates two classes, so it cannot take a fractional outcome. "
            "Leave it out, or use a learner that can, such as SL.glm or SL.ranger."
        )


@dataclass
class _Scaled(Model):
    model: Model
    means: Array
    scales: Array
    y_mean: float
    y_scale: float

    def predict(self, design: Design) -> Array:
        scaled = Design((design.columns - self.means) / self.scales, design.variables)
        return self.y_mean + self.y_scale * self.model.predict(scaled)


@options
class _SupportVectors(Learner):
    """Scales the columns, and a Gaussian outcome, as R's packages do. Probabilities are Platt's."""

    _cost = 4
    random_state: Seed = 0

    def _machine(self, task: Task, seed: int) -> BaseEstimator:
        raise NotImplementedError

    def _check_options(self, task: Task) -> None:
        _refuse_fractions(self._label, task)
        self._machine(task, 0)

    def _train(self, task: Task, seed: int) -> Model:
        if task.binomial and min(task.y.sum(), (1 - task.y).sum()) < 2:
            raise InputError(f"{self._label} needs at least two rows of each class, to find its probabilities.")
        means, scales = standardise(task)
        scales = scales * np.sqrt(len(task.y) / (len(task.y) - 1))
        y_mean, y_scale = (0.0, 1.0) if task.binomial else (task.mean, float(task.y.std(ddof=1)))
        design = Design((task.design.columns - means) / scales, task.design.variables)
        task = replace(task, design=design, y=(task.y - y_mean) / y_scale, weights=task.relative_weights)
        return _Scaled(fit_machine(self._machine(task, seed), task, seed), means, scales, y_mean, y_scale)


@options
class NuMachine(_SupportVectors):
    """A nu support vector machine with e1071's defaults. `nu` is lowered where a rare class makes it infeasible."""

    _label = "SL.svm"
    kernel: str = "radial"
    nu: float = 0.5
    degree: int = 3
    cost: float = 1.0
    coef0: float = 0.0

    def _machine(self, task: Task, seed: int) -> BaseEstimator:
        from sklearn.svm import NuSVC, NuSVR

        kernels = {"radial": "rbf", "linear": "linear", "polynomial": "poly", "sigmoid": "sigmoid"}
        nu = real_number(self.nu, "nu", 1e-9, 1)
        shared = {
            "kernel": kernels[one_of(self.kernel, "kernel", kernels)],
            "gamma": "auto",
            "degree": whole_number(self.degree, "degree"),
            "coef0": real_number(self.coef0, "coef0", -1e300),
        }
        if not task.binomial:
            return NuSVR(nu=nu, C=real_number(self.cost, "cost", 1e-12), **shared)
        feasible = 2 * min(task.mean, 1 - task.mean)
        return NuSVC(nu=nu if nu < 0.9 * feasible else feasible / 2, **shared)


@options
class CostMachine(_SupportVectors):
    """A radial support vector machine with kernlab's defaults, its width set from distances between rows."""

    _label = "SL.ksvm"
    C: float = 1.0
    epsilon: float = 0.1
    sigma: float | None = None

    def _machine(self, task: Task, seed: int) -> BaseEstimator:
        from sklearn.svm import SVC, SVR

        sigma = self.sigma
        if sigma is None:
            first, second = np.random.default_rng(seed).integers(len(task.y), size=(2, 1000))
            squared = ((task.design.columns[:, first] - task.design.columns[:, second]) ** 2).sum(axis=0)
            sigma = np.mean(1 / np.quantile(squared[squared > 0], [0.1, 0.9])) if squared.any() else 1.0
        shared = {"C": real_number(self.C, "C", 1e-12), "gamma": real_number(sigma, "sigma")}
        return SVC(**shared) if task.binomial else SVR(epsilon=real_number(self.epsilon, "epsilon"), **shared)


@options
class LinearDiscriminant(Learner):
    """Linear discriminant analysis, for classes."""

    _label = "SL.lda"

    def _fits_all_classes(self) -> bool:
        return True

    def _check_options(self, task: Task) -> None:
        if not task.binomial:
            raise InputError(f"{self._label} needs family='binomial'. Set it, or leave this learner out.")
        _refuse_fractions(self._label, task)

    def _train(self, task: Task, seed: int) -> Model:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        return fit_outside(LinearDiscriminantAnalysis(solver="lsqr"), task, seed)


class QuadraticDiscriminant(LinearDiscriminant):
    """Quadratic discriminant analysis, for classes."""

    _label = "SL.qda"

    def _train(self, task: Task, seed: int) -> Model:
        from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

        return fit_outside(QuadraticDiscriminantAnalysis(tol=1e-10), task, seed)
