"""From a cohort, strategies and options to a plan: all that can be checked without fitting."""

from dataclasses import dataclass

import numpy as np

from superfit import InputError
from superfit.engine import Array, root_seed

from .._data.cohort import Cohort
from .._interventions.base import Intervention
from .._models.schedule import Setting, as_models
from .._models.term_search import Past
from .analysis import Analysis
from .estimators import ESTIMATORS
from .folds import DEFAULT_FOLDS, assign_folds
from .groups import find_groups
from .options import DEFAULT_REPEATS, DEFAULT_TARGETING, Options
from .plan import Plan
from .strategies import Strategies


@dataclass(frozen=True)
class Request:
    """A checked call of `estimate`."""

    cohort: Cohort
    strategies: Strategies
    options: Options
    plan: Plan

    @property
    def interventions(self) -> dict[str, Intervention]:
        return self.strategies.interventions


def _unused(analysis: Analysis, options: Options) -> list[str]:
    estimator = analysis.estimator
    assigns_by_model = any(arm.policy.needs_propensity_to_assign for arm in analysis.arms)
    used = {
        "treatment_model": estimator.weights or assigns_by_model,
        "censoring_model": estimator.weights,
        "outcome_model": estimator.regressions,
        "hazard_model": estimator.regressions,
        "repeats": estimator.cross_fitted or options.repeats == 1,
        "targeting": estimator.update == "target",
        "truncate": estimator.weights,
        "folds": estimator.cross_fitted or (np.isscalar(options.folds) and options.folds == 1),
    }
    return [name for name, is_used in used.items() if not is_used and getattr(options, name) is not None]


def prepare(cohort: Cohort, strategies: Strategies, options: Options, as_released: bool = False) -> Request:
    """With `as_released`, every default is that of release 0.1.0."""
    if not isinstance(cohort, Cohort):
        raise InputError(f"cohort must be a gform.Cohort, not {type(cohort).__name__}. Use Cohort.from_long.")
    rows, estimator, seed = cohort._rows, ESTIMATORS[options.estimator], root_seed(options.random_state)
    models = {role: as_models(model, f"{role}_model", rows.intervals) for role, model in options.models.items()}
    if options.hazard_model is None:
        models["hazard"] = models["outcome"]
    setting = Setting(rows, estimator, Past(rows), as_released)
    analysis = Analysis(setting, strategies.bind(rows, estimator), models, options.horizons)
    if unused := _unused(analysis, options):
        analysis.log.warn(f"{estimator.name} does not use {', '.join(unused)}")
    splits: list[Array | None] = [None]
    if estimator.cross_fitted:
        folds = min(DEFAULT_FOLDS, int(rows.clusters.max()) + 1) if options.folds is None else options.folds
        splits = assign_folds(folds, options.repeats or DEFAULT_REPEATS, rows, seed)
    groups = {} if options.by is None else find_groups(rows, options.by)
    if groups and not estimator.weights:
        analysis.log.warn(
            f"With ice, subgroups differ only as its outcome models let them. Give those an interaction of "
            f"{rows.treatment} with {options.by}, or use a robust estimator"
        )
    plan = Plan(analysis, splits, options.targeting or DEFAULT_TARGETING, options.truncate, seed, groups=groups)
    return Request(cohort, strategies, options, plan)
