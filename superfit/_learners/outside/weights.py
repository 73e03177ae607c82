"""Getting sample weights to every estimator within one that predicts the outcome."""

import inspect
from typing import NamedTuple

import numpy as np
import sklearn
from sklearn.base import BaseEstimator
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object

from .parts import parts_of, wrapped_by


class Route(NamedTuple):
    """One way to pass the weights."""

    keyword: str  # of `fit`
    routed: bool = False  # whether scikit-learn's metadata routing carries them
    ask: bool = False  # whether we must first tell each part to ask for them


def keyword_for(estimator: BaseEstimator, name: str) -> str | None:
    """The keyword of `fit` that carries `name` to the final estimator, or to all of an ensemble's, if there is one."""
    if hasattr(estimator, "steps"):
        step, last = estimator.steps[-1]
        inner = keyword_for(last, name)
        return inner and f"{step}__{inner}"
    parameters = inspect.signature(estimator.fit).parameters
    forwards = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if (name in parameters or forwards) and isinstance(getattr(estimator, "estimators", None), list):
        members = [member for _, member in estimator.estimators] + [getattr(estimator, "final_estimator", None)]
        return name if all(keyword_for(member, name) for member in members if hasattr(member, "fit")) else None
    if name not in parameters and forwards and (wrapped := wrapped_by(estimator)) is not None:
        return keyword_for(wrapped, name)
    return name if name in parameters else None


def _user_routes(estimator: BaseEstimator) -> bool:
    """Whether metadata routing is on, and the user has said which parts of the estimator get the weights."""
    if not sklearn.get_config()["enable_metadata_routing"]:
        return False
    try:
        routing = get_routing_for_object(estimator)
        if isinstance(routing, MetadataRouter):
            routing.route_params(caller="fit", params={"sample_weight": np.ones(1)})
    except (UnsetMetadataPassedError, NotImplementedError):
        return False
    return isinstance(routing, MetadataRouter)


def routes_for(estimator: BaseEstimator) -> list[Route]:
    """The ways to try in turn; none if it cannot use weights.

    A plain keyword does not reach a pipeline inside an ensemble, nor pass through some wrappers. Routing does.
    """
    if _user_routes(estimator):
        consumed = get_routing_for_object(estimator).consumes("fit", ["sample_weight"])
        return [Route("sample_weight", routed=True)] if consumed else []
    keyword = keyword_for(estimator, "sample_weight")
    if keyword is None:
        return []
    return [Route(keyword), *[Route("sample_weight", routed=True, ask=True)] * (len(parts_of(estimator)) > 1)]


def ask_for_weights(estimator: BaseEstimator) -> None:
    """Under routing, give them to the parts that predict and not to transformers, as a plain keyword would."""
    for part in parts_of(estimator):
        for method in ("fit", "score"):
            request = getattr(part, f"set_{method}_request", None)
            if request and "sample_weight" in inspect.signature(request).parameters:
                request(sample_weight=hasattr(type(part), "predict"))
