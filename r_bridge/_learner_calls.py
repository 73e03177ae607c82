"""What superfitr asks of learners and ensembles."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import superfit
from gform.engine import build_learner
from superfit import InputError


def _ensemble(kind: Any, library: Any, options: dict[str, Any]) -> Any:
    if isinstance(options["cv"], list):
        options["cv"] = [np.asarray(rows, dtype=int) - 1 for rows in options["cv"]]
    return kind(build_learner(library, "SL.library"), **options)


def _super_learner(X: Any, Y: Any, weights: Any, groups: Any, new: Any, library: Any, **options: Any) -> Any:
    fit = _ensemble(superfit.SuperLearner, library, options).fit(X, Y, weights, groups)
    return {
        "table": pd.concat([fit.cv_risk_, fit.coef_, fit.times_], axis=1),
        "Z": fit.Z_,
        "folds": fit.folds_ + 1,
        "failures": fit.failures_,
        "model": pickle.dumps(fit),
        "version": superfit.__version__,
    } | _predictions(fit, X if new is None else new, False)


def _learner(X: Any, Y: Any, weights: Any, new: Any, learner: Any, family: str, random_state: int) -> Any:
    fit = build_learner({"name": learner} if isinstance(learner, str) else learner, "learner")
    seed = {"random_state": random_state} if "random_state" in fit.get_params() else {}
    fit.set_params(family=family, **seed).fit(X, Y, weights)
    return {"model": pickle.dumps(fit), "version": superfit.__version__, "pred": fit.predict(new)}


def _predictions(fit: Any, new: Any, only_weighted: bool) -> dict[str, Any]:
    if not isinstance(fit, superfit.SuperLearner):
        return {"pred": fit.predict(new)}
    each = fit.predict_library(new, only_weighted=only_weighted).reindex(columns=fit.coef_.index)
    return {"pred": fit._stack.combiner.predict(each.to_numpy()[:, fit._stack.combiner.needed]), "each": each}


def _predict(model: Any, version: str, new: Any, only_weighted: bool) -> Any:
    try:
        return _predictions(pickle.loads(model), new, only_weighted)
    except (AttributeError, ModuleNotFoundError, pickle.UnpicklingError) as error:
        raise InputError(f"This fit, of superfit {version}, cannot be read ({error}). Install that version.") from error


def _cv_super_learner(X: Any, Y: Any, weights: Any, groups: Any, library: Any, **options: Any) -> Any:
    fit = _ensemble(superfit.CVSuperLearner, library, options).fit(X, Y, weights, groups)
    parts = {"predictions": fit.predictions_, "coef": fit.coef_, "discrete": fit.discrete_, "folds": fit.folds_ + 1}
    return parts | {"table": fit.summary().reset_index()}


CALLS: dict[str, Callable[..., object]] = {
    "super_learner": _super_learner,
    "learner": _learner,
    "predict": _predict,
    "cv_super_learner": _cv_super_learner,
}
