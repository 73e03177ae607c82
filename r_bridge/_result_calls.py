"""What superfitr asks about estimates. R keeps a result as text, and sends it each time."""

from collections.abc import Callable, Mapping
from typing import Any

import gform
from gform import engine

from ._cohort_calls import build_cohort


def _estimate(cohort: dict[str, Any], interventions: object, options: Mapping[str, object]) -> dict[str, str]:
    given: dict[str, Any] = engine.build_estimate_options(options)
    result = gform.estimate(build_cohort(**cohort), engine.build_interventions(interventions), **given)
    return {"json": engine.result_to_text(result), "text": repr(result)}


def _view(json: str, method: str, options: Mapping[str, object] | None) -> object:
    result = engine.result_from_text(json)
    value = getattr(result, method)(**options or {})
    if method == "influence":
        value.columns = [f"{name}.{time}" for name, time in value.columns]
    return value.reset_index() if method in ("influence", "weights") else value


CALLS: dict[str, Callable[..., object]] = {"estimate": _estimate, "view": _view}
