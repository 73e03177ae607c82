"""What an unfitted estimator is made of, and what it will be able to do."""

import sklearn.base
from sklearn.base import BaseEstimator, clone
from sklearn.utils import get_tags

_ENCODERS = {"ColumnTransformer", "OneHotEncoder", "OrdinalEncoder", "TargetEncoder"}


def package_of(item: object) -> str:
    return type(item).__module__.split(".")[0]


def is_ours(item: object) -> bool:
    return package_of(item) in ("superfit", "r_bridge")


def _settings(estimator: BaseEstimator) -> dict[str, object]:
    """Its arguments at every depth, but not those of our ensembles' members, which their ensembles look after."""
    found = estimator.get_params() if hasattr(estimator, "get_params") else {}
    owners = {"": estimator} | {f"{key}__": value for key, value in found.items()}
    for prefix, owner in owners.items():
        for key in owner._member_params() if hasattr(owner, "_member_params") else ():
            found.pop(prefix + key, None)
    return found


def parts_of(estimator: BaseEstimator) -> list[BaseEstimator]:
    """It and the estimators within it."""
    within = _settings(estimator).values()
    return [estimator, *(part for part in within if hasattr(part, "fit") and not isinstance(part, type))]


def wrapped_by(estimator: BaseEstimator) -> BaseEstimator | None:
    """The one estimator that a search or another wrapper passes its calls to."""
    return getattr(estimator, "estimator", getattr(estimator, "regressor", None))


def seeded_clone(estimator: BaseEstimator, seed: int) -> BaseEstimator:
    """A fresh copy, with a seed wherever the user set none."""
    fresh = clone(estimator, safe=False)
    if unset := [key for key, value in _settings(fresh).items() if key.endswith("random_state") and value is None]:
        fresh.set_params(**dict.fromkeys(unset, seed))
    return fresh


def will_have(estimator: BaseEstimator, method: str) -> bool:
    """Whether it has the method once it is fitted. A stack hides those of its default final estimator until then."""
    if hasattr(estimator, method):
        return True
    if not hasattr(type(estimator), method):
        return False
    if hasattr(estimator, "final_estimator"):
        return estimator.final_estimator is None or will_have(estimator.final_estimator, method)
    inner = estimator.steps[-1][1] if hasattr(estimator, "steps") else wrapped_by(estimator)
    return inner is not None and will_have(inner, method)


def is_classifier(estimator: BaseEstimator) -> bool:
    if isinstance(estimator, BaseEstimator):
        return sklearn.base.is_classifier(estimator)
    return hasattr(estimator, "predict_proba")


def fits_all_classes(estimator: BaseEstimator) -> bool:
    tags = get_tags(estimator).classifier_tags if isinstance(estimator, BaseEstimator) else None
    return is_classifier(estimator) and (tags is None or tags.multi_class)


def takes_missing(estimator: BaseEstimator) -> bool | None:
    """None where the tags cannot be trusted: a pipeline's ignore its imputer, and other packages often set none."""
    if not isinstance(estimator, BaseEstimator) or len(parts_of(estimator)) > 1 or is_ours(estimator):
        return None
    if get_tags(estimator).input_tags.allow_nan:
        return True
    return False if package_of(estimator) == "sklearn" else None


def reads_factors(estimator: BaseEstimator) -> bool:
    """Whether some part encodes factors itself, or names the columns that are factors."""

    def names_factors(part: BaseEstimator) -> bool:
        named = getattr(part, "categorical_features", None)
        return isinstance(named, list | tuple) and any(isinstance(name, str) for name in named)

    return any(type(part).__name__ in _ENCODERS or names_factors(part) for part in parts_of(estimator))
