"""Any scikit-learn estimator as a learner."""

import inspect
from dataclasses import dataclass
from typing import Self

import numpy as np
import sklearn
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object

from .._data.design import Design, Variable
from .._data.task import Task
from .._errors import InputError
from .._typing import Array, Table
from .base import Learner, Model, options

UNWEIGHTED = ("it cannot use sample weights, so it was fitted without them",)
_ENCODERS = {"ColumnTransformer", "OneHotEncoder", "OrdinalEncoder", "TargetEncoder"}


def _parts(estimator: BaseEstimator) -> list[object]:
    return [estimator, *(estimator.get_params().values() if hasattr(estimator, "get_params") else [])]


def _is_ours(estimator: object) -> bool:
    return type(estimator).__module__.split(".")[0] in ("superfit", "r_bridge")


def seeded_clone(estimator: BaseEstimator, seed: int) -> BaseEstimator:
    """A fresh copy, with a seed wherever the user set none."""
    fresh = clone(estimator, safe=False)
    if hasattr(fresh, "get_params"):
        unset = [key for key, value in fresh.get_params().items() if key.endswith("random_state") and value is None]
        fresh.set_params(**dict.fromkeys(unset, seed))
    return fresh


def _keyword(estimator: BaseEstimator, name: str) -> str | None:
    """The keyword of `fit` that carries `name` to the final estimator, if there is one."""
    if hasattr(estimator, "steps"):
        step, last = estimator.steps[-1]
        inner = _keyword(last, name)
        return inner and f"{step}__{inner}"
    parameters = inspect.signature(estimator.fit).parameters
    forwards = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    wrapped = getattr(estimator, "estimator", getattr(estimator, "regressor", None))
    if name not in parameters and forwards and wrapped is not None:
        return _keyword(wrapped, name)
    return name if name in parameters else None


def _routes_weights(estimator: BaseEstimator) -> bool:
    """Whether metadata routing is on, and the user has said which parts of the estimator get the weights.

    Where they have not, the final estimator gets them, as without routing.
    """
    if not sklearn.get_config()["enable_metadata_routing"]:
        return False
    try:
        routing = get_routing_for_object(estimator)
        if isinstance(routing, MetadataRouter):
            routing.route_params(caller="fit", params={"sample_weight": np.ones(1)})
    except (UnsetMetadataPassedError, NotImplementedError):
        return False
    return isinstance(routing, MetadataRouter)


def _is_classifier(estimator: BaseEstimator) -> bool:
    return is_classifier(estimator) if isinstance(estimator, BaseEstimator) else hasattr(estimator, "predict_proba")


def _present(design: Design, form: str) -> Table:
    if form == "factors":
        return design.to_frame()
    if form == "named":
        return design.numeric_frame()
    return np.array((design.level_codes() if form == "codes" else design).columns.T, order="C")


@dataclass
class OutsideModel(Model):
    estimator: BaseEstimator
    form: str
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        X = _present(design, self.form)
        if _is_classifier(self.estimator):
            return np.asarray(self.estimator.predict_proba(X), dtype=float)[:, 1]
        return np.array(self.estimator.predict(X), dtype=float).reshape(len(design))


def as_two_classes(task: Task) -> Task:
    """Split each fractional row into a 1 of weight w y and a 0 of weight w (1 - y): the same likelihood."""
    weights = np.column_stack([task.weights * task.y, task.weights * (1 - task.y)]).ravel()
    kept = np.flatnonzero(weights)
    doubled = task.take(kept // 2)
    return Task(doubled.design, 1.0 - kept % 2, weights[kept], True, doubled.groups)


def fit_outside(estimator: BaseEstimator, task: Task, seed: int, form: str = "array") -> OutsideModel:
    """Fit a copy of `estimator` on the design as an "array", level "codes", or a "named" or "factors" frame."""
    fitted = seeded_clone(estimator, seed)
    classifier = _is_classifier(estimator)
    if classifier and task.is_fractional:
        task = as_two_classes(task)
    routed = _routes_weights(fitted)
    arguments = {}
    keyword = _keyword(fitted, "sample_weight")
    if routed:
        keyword = "sample_weight" if get_routing_for_object(fitted).consumes("fit", ["sample_weight"]) else None
    if keyword and (task.weights != 1).any():
        arguments[keyword] = task.weights
    if task.groups is not None and _is_ours(fitted) and _keyword(fitted, "groups"):
        arguments["groups"] = task.groups
    with sklearn.config_context(enable_metadata_routing=None if routed or not arguments else False):
        fitted.fit(_present(task.design, form), task.y.astype(int) if classifier else task.y, **arguments)
    return OutsideModel(fitted, form, UNWEIGHTED if task.is_weighted and not keyword else ())


@options
class Outside(Learner):
    estimator: BaseEstimator = None
    _cost = 4

    @property
    def _label(self) -> str:  # type: ignore[override]
        return type(self.estimator).__name__

    def _check_options(self, task: Task) -> None:
        if not _is_classifier(self.estimator):
            return
        if not task.binomial:
            raise InputError(f"{self._label} is a classifier. Set family='binomial', or use a regressor.")
        if not hasattr(self.estimator, "predict_proba"):
            raise InputError(f"{self._label} gives no probabilities. Wrap it in CalibratedClassifierCV.")
        if task.is_fractional and not _keyword(self.estimator, "sample_weight"):
            raise InputError(
                f"{self._label} is a classifier without sample weights, so it cannot take a fractional outcome. "
                "Use a regressor in its place."
            )

    def _train(self, task: Task, seed: int) -> Model:
        encodes = any(type(part).__name__ in _ENCODERS or _is_ours(part) for part in _parts(self.estimator))
        return fit_outside(self.estimator, task, seed, "factors" if encodes else "named")

    def _fitted_copy(self, model: Model, variables: tuple[Variable, ...], named: bool, binomial: bool) -> Self:
        fitted = super()._fitted_copy(model, variables, named, binomial)
        fitted.estimator_ = getattr(model, "estimator", None)
        return fitted


def as_learner(item: object) -> Learner:
    if isinstance(item, Learner):
        return clone(item)
    if isinstance(item, type):
        raise InputError(f"{item.__name__} is a class. Pass an instance: {item.__name__}().")
    if not (hasattr(item, "fit") and (hasattr(item, "predict") or hasattr(item, "predict_proba"))):
        raise InputError(f"{item!r} is neither a learner's name nor an estimator with fit and predict.")
    return Outside(estimator=clone(item, safe=False))
