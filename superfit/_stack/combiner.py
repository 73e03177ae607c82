"""The fitted last step of an ensemble: weights by a method, or an estimator on the learners' predictions."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.design import Design, Variable
from .._data.task import Task
from .._errors import FitError, InputError
from .._learners.base import Learner, Model
from .._learners.classes import suited_to
from .._learners.outside import as_learner
from .._running.warnings import guarded_filters
from .._typing import Array
from .methods import Discrete, Method, MethodLike, resolve_method
from .pooling import ClassLogLoss, fit_pool

_FOR_CLASSES = ("NNLS", "NNloglik", "discrete")  # the first, being the default, stands for the second


def resolve_combiner(method: MethodLike, task: Task | None) -> Method | Learner:
    """Check the `method` argument, and against the outcome if there is a task."""
    is_estimator = hasattr(method, "fit") and not isinstance(method, type)
    resolved = as_learner(method) if is_estimator else resolve_method(method)
    if task is None:
        return resolved
    if task.classes and not is_estimator and str(method).removeprefix("method.") not in _FOR_CLASSES:
        raise InputError(
            f"More than two classes are stacked on log loss, which method={method!r} cannot do. Leave it out, or use "
            "'discrete' or a scikit-learn classifier."
        )
    resolved._check(task.against_the_rest()[0])
    return resolved


def loss_of(method: Method | Learner, classes: int = 0) -> Method:
    """The method whose loss measures risk: log loss for several `classes`, and else squared error for an estimator."""
    if classes:
        return ClassLogLoss()
    return method if isinstance(method, Method) else Method()


def member_risks(method: Method | Learner, Z: Array, task: Task, usable: Array) -> Array:
    risk = loss_of(method, task.classes).risk
    return np.array([risk(Z[:, k], task.y, task.weights) if ok else np.nan for k, ok in enumerate(usable)])


def _as_design(Z: Array) -> Design:
    Z = Z.reshape(len(Z), np.prod(Z.shape[1:]))
    return Design(np.array(Z.T, order="C"), [Variable(f"z{k}") for k in range(Z.shape[1])])


@dataclass
class Combiner:
    method: Method | Learner
    coef: Array
    needed: Array  # the learners whose predictions it reads
    binomial: bool
    model: Model | None = None
    notes: tuple[str, ...] = ()

    @guarded_filters()
    def predict(self, predictions: Array) -> Array:
        """Combine the needed learners' predictions, which are shaped as Z is."""
        if self.model is not None:
            combined = self.model.predict(_as_design(predictions))
        else:
            combined = np.asarray(loss_of(self.method).compute_pred(predictions, self.coef[self.needed]))
        return np.clip(combined, 0, 1) if self.binomial else combined


def _combine_classes(method: Method, Z: Array, task: Task, columns: Array, risks: Array) -> Combiner:
    """The weights that it reports are the shares of the pool's exponents."""
    coef = np.zeros(Z.shape[1])
    if isinstance(method, Discrete):
        coef[columns[risks[columns].argmin()]] = 1.0
        return Combiner(method, coef, coef != 0, True)
    pool, kept = fit_pool(Z[:, columns], task)
    coef[columns[kept]] = pool.exponents / pool.exponents.sum() if pool.exponents.any() else 1 / len(kept)
    return Combiner(method, coef, coef != 0, True, pool)


@guarded_filters()
def fit_combiner(method: Method | Learner, Z: Array, task: Task, usable: Array, risks: Array, seed: int) -> Combiner:
    """Fit on the `usable` columns of Z. Only the outcome, weights and groups of `task` are read."""
    coef = np.zeros(len(usable))
    if isinstance(method, Learner):
        model = suited_to(task, method)._fit_model(replace(task, design=_as_design(Z[:, usable])), seed)
        linear = np.ravel(getattr(getattr(model, "estimator", None), "coef_", np.nan))
        coef[usable] = linear if linear.size == usable.sum() and not task.classes else np.nan
        return Combiner(method, coef, usable, task.binomial, model, model.notes)
    # Of identical learners the first gets the weight, so that ties always break one way.
    first_with: dict[bytes, int] = {}
    for index in np.flatnonzero(usable).tolist():
        first_with.setdefault(Z[:, index].tobytes(), index)
    if task.classes:
        return _combine_classes(method, Z, task, np.array(list(first_with.values())), risks)
    built_in = type(method).__module__ == Method.__module__ and not hasattr(method, "function")
    columns = list(first_with.values()) if built_in else list(np.flatnonzero(usable))
    found = np.asarray(method.compute_coef(Z[:, columns], task.y, task.weights), dtype=float)
    if found.shape != (len(columns),) or not np.isfinite(found).all():
        raise FitError(f"The method must return {len(columns)} finite weights, one a learner, not {found!r}.")
    coef[columns] = found
    notes: tuple[str, ...] = ()
    if not coef.any():
        coef[np.nanargmin(np.where(usable, risks, np.nan))] = 1.0
        notes = ("every weight came out 0, so the learner with the least risk got weight 1",)
    return Combiner(method, coef, coef != 0, task.binomial, None, notes)
