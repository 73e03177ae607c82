"""What the R package superfitr calls. Only plain lists and bytes cross, which every reticulate converts alike."""

import pickle
import warnings
from typing import Any

import numpy as np
import pandas as pd

import gform
import superfit
from gform import engine
from gform.engine import build_learner
from superfit import InputError, SuperfitError

from ._learner import RLearner


class _ShippedWrapper(RLearner):
    """A wrapper from the calling R session, whose functions `code` holds in R's serialised form."""

    def _definitions(self) -> dict[str, Any]:
        return {"objects": self.code}


def _column(sent: dict[str, Any]) -> Any:
    values = np.frombuffer(bytes(sent["data"]), "<f8").copy()
    if sent["kind"] in ("factor", "ordered", "text"):
        codes = np.nan_to_num(values).astype(int) - 1
        factor = pd.Categorical.from_codes(codes, list(sent["levels"]), sent["kind"] == "ordered")
        return np.asarray(factor, dtype=object) if sent["kind"] == "text" else factor
    values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN
    return pd.to_datetime(values, unit="s") if sent["kind"] == "time" else values


def _from_r(value: Any) -> Any:
    if isinstance(value, dict):
        if ".column" in value:
            return _column(value[".column"])
        if ".table" in value:
            table = pd.DataFrame(dict(enumerate(map(_from_r, value[".table"]))))
            return table.set_axis(list(value["names"]), axis=1)
        if ".wrapper" in value:
            return _ShippedWrapper(value[".wrapper"], code=bytes(value["objects"]))  # type: ignore[arg-type]
        if ".rule" in value:

            def from_r(table: pd.DataFrame) -> Any:
                result = _from_r(value[".rule"](_to_r(table)))
                return result[0] if len(result) == 1 else result

            return from_r
        return {key: _from_r(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_from_r(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _to_r(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {".table": [_to_r(column) for _, column in value.items()], "names": list(map(str, value.columns))}
    if isinstance(value, pd.Series | np.ndarray):
        column = pd.Series(value)
        sent: dict[str, Any] = {"kind": "integer" if column.dtype.kind in "iu" else "number"}
        if column.dtype.kind not in "biuf":
            factor = pd.Categorical(column)
            sent = {"kind": "text", "levels": list(map(str, factor.categories))}
            column = pd.Series(factor.codes + 1.0).mask(factor.codes < 0)
        return {".column": sent | {"data": bytearray(column.to_numpy("<f8").tobytes())}}
    if isinstance(value, dict):
        return {key: _to_r(item) for key, item in value.items()}
    return bytearray(value) if isinstance(value, bytes) else value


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


def _cohort(shape: str, table: Any, roles: Any) -> gform.Cohort:
    return engine.build_cohort(shape, table, roles or {})


def _describe_cohort(**cohort: Any) -> Any:
    built = _cohort(**cohort)
    return {"text": "\n".join([repr(built), *(f"Note: {note}" for note in built.notes)]), "flow": built.summary()}


def _estimate(cohort: dict[str, Any], interventions: Any, options: Any) -> Any:
    options, built = engine.build_estimate_options(options), engine.build_interventions(interventions)
    result = gform.estimate(_cohort(**cohort), built, **options)
    return {"json": engine.result_to_text(result), "text": repr(result)}


def _view(json: str, method: str, options: Any) -> Any:
    result = engine.result_from_text(json)
    value = getattr(result, method)(**options or {})
    if method == "influence":
        value.columns = [f"{name}.{time}" for name, time in value.columns]
    return value.reset_index() if method in ("influence", "weights") else value


_CALLS: dict[str, Any] = {
    "super_learner": _super_learner,
    "learner": _learner,
    "predict": _predict,
    "cv_super_learner": _cv_super_learner,
    "describe_cohort": _describe_cohort,
    "cohort_rows": lambda **cohort: _cohort(**cohort).to_frame(),
    "estimate": _estimate,
    "view": _view,
    "dataset": lambda name: getattr(gform.datasets, name)(),
    "simulate": gform.simulate.table,
}


def call(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """Errors and warnings go back as text, for R to raise as its own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            reply = {"value": _to_r(_CALLS[name](**_from_r(given)))}
        except SuperfitError as error:
            reply = {"error": str(error)}
    return reply | {"warnings": [str(warning.message) for warning in caught]}
