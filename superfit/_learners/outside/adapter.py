"""Fitting an outside estimator to a task, and the learner and model that hold one."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import sklearn
from sklearn.base import BaseEstimator, clone

from ..._data.design import Design, Variable
from ..._data.task import Task
from ..._errors import InputError
from ..._stored import HoldsEstimator
from ..._typing import Array, Table
from ..base import Learner, Model, options
from . import parts
from .names import first_that_works, namings
from .weights import Route, ask_for_weights, keyword_for, routes_for

UNWEIGHTED = ("it cannot use sample weights, so it was fitted without them",)


def _present(design: Design, form: str, names: list[str] | None) -> Table:
    if form in ("factors", "named"):
        frame = design.to_frame() if form == "factors" else design.numeric_frame()
        return frame if names is None else frame.set_axis(names, axis=1)
    return np.array((design.level_codes() if form == "codes" else design).columns.T, order="C")


@dataclass
class OutsideModel(HoldsEstimator, Model):
    estimator: BaseEstimator
    form: str
    notes: tuple[str, ...] = ()
    names: list[str] | None = None  # in place of the design's, which the estimator refused

    def predict(self, design: Design) -> Array:
        X = _present(design, self.form, self.names)
        with self.blaming_the_version():
            if not parts.is_classifier(self.estimator):
                return np.array(self.estimator.predict(X), dtype=float).reshape(len(design))
            chances = np.asarray(self.estimator.predict_proba(X), dtype=float)
        return chances[:, 1] if chances.shape[1] <= 2 else chances


def as_two_classes(task: Task) -> Task:
    """Split each fractional row into a 1 of weight w y and a 0 of weight w (1 - y): the same likelihood."""
    weights = np.column_stack([task.weights * task.y, task.weights * (1 - task.y)]).ravel()
    kept = np.flatnonzero(weights)
    doubled = task.take(kept // 2)
    return Task(doubled.design, 1.0 - kept % 2, weights[kept], True, doubled.groups)


def fit_outside(estimator: BaseEstimator, task: Task, seed: int, form: str = "array") -> OutsideModel:
    """Fit a copy of `estimator` on the design as an "array", level "codes", or a "named" or "factors" frame."""
    classifier = parts.is_classifier(estimator)
    if classifier and task.is_fractional:
        task = as_two_classes(task)
    y = task.y.astype(int) if classifier else task.y
    routes = routes_for(estimator) if (task.weights != 1).any() else []
    notes = UNWEIGHTED if task.is_weighted and not routes else ()

    def fit(names: list[str] | None, route: Route | None) -> OutsideModel:
        fitted = parts.seeded_clone(estimator, seed)
        arguments = {} if route is None else {route.keyword: task.weights}
        if task.groups is not None and parts.is_ours(fitted) and keyword_for(fitted, "groups"):
            arguments["groups"] = task.groups
        with sklearn.config_context(enable_metadata_routing=None if route is None else route.routed):
            if route is not None and route.ask:
                ask_for_weights(fitted)
            fitted.fit(_present(task.design, form, names), y, **arguments)
        return OutsideModel(fitted, form, notes, names)

    by_form: dict[str, Sequence[Hashable]] = {
        "named": task.design.column_names,
        "factors": [variable.name for variable in task.design.variables],
    }
    given = by_form.get(form, [])
    tried: list[Route | None] = [*routes] or [None]
    return first_that_works(partial(fit, names, route) for names in namings(estimator, given) for route in tried)


@options
class Outside(Learner):
    estimator: BaseEstimator = None
    _cost = 4

    @property
    def _label(self) -> str:  # type: ignore[override]
        return type(self.estimator).__name__

    def _takes_missing(self) -> bool | None:
        return parts.takes_missing(self.estimator)

    def _fits_all_classes(self) -> bool:
        return parts.fits_all_classes(self.estimator)

    def _check_options(self, task: Task) -> None:
        if not parts.is_classifier(self.estimator):
            return
        if not task.binomial:
            raise InputError(f"{self._label} is a classifier. Set family='binomial', or use a regressor.")
        if not parts.will_have(self.estimator, "predict_proba"):
            raise InputError(f"{self._label} gives no probabilities. Wrap it in CalibratedClassifierCV.")
        if task.is_fractional and not keyword_for(self.estimator, "sample_weight"):
            raise InputError(
                f"{self._label} is a classifier without sample weights, so it cannot take a fractional outcome. "
                "Use a regressor in its place."
            )

    def _train(self, task: Task, seed: int) -> Model:
        if parts.reads_factors(self.estimator):
            forms = ["factors"]
        elif any(map(parts.is_ours, parts.parts_of(self.estimator))):
            forms = ["factors", "named"]  # ours read factors, but an imputer or a scaler in front of one does not
        else:
            forms = ["named"]
        return first_that_works(partial(fit_outside, self.estimator, task, seed, form) for form in forms)

    def _fitted_copy(self, model: Model, variables: tuple[Variable, ...], named: bool, binomial: bool) -> Self:
        fitted = super()._fitted_copy(model, variables, named, binomial)
        fitted.estimator_ = getattr(model, "estimator", None)
        return fitted


def as_learner(item: object) -> Learner:
    if isinstance(item, Learner):
        return clone(item)
    if isinstance(item, type):
        raise InputError(f"{item.__name__} is a class. Pass an instance: {item.__name__}().")
    if not (hasattr(item, "fit") and (parts.will_have(item, "predict") or parts.will_have(item, "predict_proba"))):
        raise InputError(f"{item!r} is neither a learner's name nor an estimator with fit and predict.")
    return Outside(estimator=clone(item, safe=False))
