"""Several estimators on one sample, sharing every fit that they have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from superfit import FitError

from .._data.cohort import Cohort
from .._estimation.crossfit import average_repeats
from .._estimation.estimators import ESTIMATORS
from .._estimation.options import Options
from .._estimation.plan import Fits, Plan
from .._estimation.strategies import Strategies
from .._interventions.base import Intervention
from .._log import Log
from .._models.context import FitLog
from .._runs.driver import Run, SharedFits, fit_folds

Estimate = list[float | None]  # the estimate and its standard error; None where there is none


@dataclass(frozen=True)
class Method:
    estimator: str
    folds: int = 1
    targeting: str | None = None
    repeats: int = 1
    truncate: float | None = None

    def __str__(self) -> str:
        parts = [self.estimator]
        parts += [f"{self.folds} fold{'s' * (self.folds > 1)}"] if ESTIMATORS[self.estimator].cross_fitted else []
        parts += [f"{self.targeting} targeting"] if self.targeting else []
        parts += [f"{self.repeats} repeats"] if self.repeats > 1 else []
        parts += [f"truncated at {self.truncate:g}"] if self.truncate else []
        return ", ".join(parts)


def _stored(value: float) -> float | None:
    return round(float(value), 6) if np.isfinite(value) else None


def estimate_by_methods(
    cohort: Cohort, interventions: Mapping[str, Intervention], methods: list[Method], options: Options
) -> list[list[Estimate]]:
    """By method and intervention, what `estimate` would give with these options and ``variance="influence"``."""
    weights, found = cohort._rows.weights, dict[Method, list[Estimate]]()
    shared: dict[int, SharedFits] = {}  # by number of folds: the treatment, censoring and hazard fits
    fitted: dict[tuple[str, int], tuple[Plan, list[Fits]]] = {}
    # sdr needs chances for the training rows too, so it goes first; then the most repeats.
    for method in sorted(methods, key=lambda method: (method.estimator != "sdr", -method.repeats)):
        own = replace(options, estimator=method.estimator, folds=method.folds, repeats=method.repeats)
        plan = Plan.of(cohort, Strategies.of(interventions), replace(own, variance="influence", truncate=None))
        key = (method.estimator, method.folds)
        try:
            if key not in fitted:
                fits = fit_folds(plan, weights, FitLog(), Run(store=shared.setdefault(method.folds, SharedFits())))
                fitted[key] = plan, fits
            plan, fits = fitted[key]
            plan = replace(plan, options=replace(plan.options, targeting=method.targeting, truncate=method.truncate))
            regimes = average_repeats(plan, fits[: method.repeats], weights, Log())
        except FitError:
            found[method] = [[None, None] for _ in plan.regimes]
            continue
        errors = [np.nan if a.influence is None else np.sqrt(np.mean(a.influence**2) / len(weights)) for a in regimes]
        found[method] = [
            [_stored(np.clip(a.estimates[0], 0, 1)), _stored(se)] for a, se in zip(regimes, errors, strict=True)
        ]
    return [found[method] for method in methods]
