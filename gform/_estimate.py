"""`estimate`: the one call behind every estimator and intervention."""

import hashlib
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError, SuperfitWarning
from superfit.engine import check_jobs, fitting, one_of, real_number, root_seed, whole_number

from . import _limits
from ._data.cohort import Cohort
from ._estimation.analysis import Analysis
from ._estimation.bootstrap import run_bootstrap
from ._estimation.context import Log
from ._estimation.crossfit import Plan, run_plan
from ._estimation.estimators import ESTIMATORS, Estimator
from ._estimation.folds import DEFAULT_FOLDS, assign_folds
from ._estimation.schedule import as_models
from ._interventions.base import Intervention
from ._results.assemble import assemble
from ._results.result import Result
from ._runs.progress import Progress
from ._runs.resumable import Checkpoint

DEFAULT_REPEATS, DEFAULT_TARGETING = 1, "fold"


def estimate(
    cohort: Cohort,
    interventions: Mapping[str, Intervention] | Intervention,
    estimator: str = "tmle",
    *,
    treatment_model: Any = None,
    censoring_model: Any = None,
    outcome_model: Any = None,
    hazard_model: Any = None,
    horizons: Any = None,
    folds: Any = None,
    targeting: str | None = None,
    repeats: int | None = None,
    truncate: float | None = None,
    bootstrap: int = 0,
    level: float = 0.95,
    checkpoint: str | Path | None = None,
    progress: bool | None = None,
    n_jobs: int | None = None,
    random_state: Any = 0,
) -> Result:
    """Estimate survival, or a mean outcome, had treatment followed each intervention and nobody been censored.

    Parameters
    ----------
    cohort : Cohort
    interventions : mapping from name to intervention
    estimator : {"tmle", "wice", "ice", "ipw", "aipw", "sdr"}
    treatment_model, censoring_model, outcome_model : Model, formula, or dict from interval to Model
        See `Model` for the defaults.
    hazard_model : Model, optional
        The first regression of each horizon, that of the outcome itself; by default `outcome_model`.
    horizons : list of int, optional
        Numbers of intervals; by default the whole curve.
    folds : int or mapping from id to fold, default 5
        For ``tmle``, ``aipw`` and ``sdr``. With 1, nothing is split.
    targeting : {"fold", "pooled"}, default "fold"
        Whether ``tmle`` fits a fluctuation in each fold, as Wen, Marcus and Young do, or one over all folds.
        With many small folds, only the second stays doubly robust.
    repeats : int, default 1
        Average over this many random splits into folds.
    truncate : float, optional
        Cap the weights at this value; or if it is below 1, at that quantile of each interval's.
    bootstrap : int
        Samples for percentile intervals, in place of influence-function ones. ``ipw`` and ``ice`` have no others.
    level : float
        The confidence level.
    checkpoint : path, optional
        Save bootstrap samples here as they finish, and resume from it.
    progress : bool, optional
        Show a bar on long work; by default, in a terminal or a notebook.
    n_jobs : int, optional
        Threads, or workers of the active joblib backend. It never changes the result.
    random_state : int, Generator or None

    Returns
    -------
    Result
    """
    request = prepare(
        cohort, interventions, estimator, treatment_model=treatment_model, censoring_model=censoring_model,
        outcome_model=outcome_model, hazard_model=hazard_model, horizons=horizons, folds=folds, targeting=targeting,
        repeats=repeats, truncate=truncate, bootstrap=bootstrap, level=level, checkpoint=checkpoint,
        progress=progress, n_jobs=n_jobs, random_state=random_state,
    )  # fmt: skip
    result = execute(request)
    for message in result.warnings:
        warnings.warn(message, SuperfitWarning, stacklevel=2)
    return result


@dataclass
class Request:
    """A checked call of `estimate`."""

    cohort: Cohort
    plan: Plan
    interventions: dict[str, Intervention]
    grids: dict[str, dict[str, float]]
    bootstrap: int
    level: float
    checkpoint: Path | None
    progress: Progress
    n_jobs: int | None


def _expand(given: Any) -> tuple[dict[str, Intervention], dict[str, dict[str, float]]]:
    """One intervention for each delta of a grid; and the sets that differ only in delta, with their deltas."""
    if isinstance(given, Intervention):
        given = {type(given).__name__: given}
    if not isinstance(given, Mapping) or not given or not all(isinstance(i, Intervention) for i in given.values()):
        raise InputError('interventions must map names to interventions, as in {"natural": gform.Natural()}.')
    expanded: dict[str, Intervention] = {}
    families: list[tuple[Intervention, str, dict[str, float]]] = []
    for name, intervention in given.items():
        for delta, single in intervention._grid():
            label = str(name) if single is intervention else f"{name}(delta={delta:.15g})"
            if label in expanded:
                raise InputError(f"Two interventions are named {label!r}. Rename one.")
            expanded[label] = single
            if delta is not None:
                family: Any = replace(single, delta=1.0, at=single._intervals())  # type: ignore[call-arg]
                if not any(known == family for known, _, _ in families):
                    families.append((family, str(name), {}))
                next(members for known, _, members in families if known == family)[label] = delta
        _limits.within(len(expanded), _limits.INTERVENTIONS, "interventions", "Split the analysis.")
    return expanded, {name: members for _, name, members in families}


def _unused(analysis: Analysis, models: dict[str, Any], folds: Any, options: dict[str, Any]) -> list[str]:
    estimator = analysis.estimator
    assigns_by_model = any(arm.policy.needs_propensity_to_assign for arm in analysis.arms)
    used = {
        "treatment_model": estimator.weights or assigns_by_model,
        "censoring_model": estimator.weights,
        "outcome_model": estimator.regressions,
        "hazard_model": estimator.regressions,
        "folds": estimator.cross_fitted or (np.ndim(folds) == 0 and folds == 1),
        "repeats": estimator.cross_fitted or options["repeats"] == 1,
        "targeting": estimator.update == "target",
        "truncate": estimator.weights,
    }
    given = {f"{role}_model": model for role, model in models.items()} | options | {"folds": folds}
    return [name for name, value in given.items() if value is not None and not used[name]]


def _bind(interventions: dict[str, Intervention], cohort: Cohort, estimator: Estimator) -> dict[str, Any]:
    policies = {}
    for name, intervention in interventions.items():
        if intervention._estimators and estimator.name not in intervention._estimators:
            best, *others = intervention._estimators
            raise InputError(
                f"{estimator.name} does not support {name!r} ({type(intervention).__name__}). {intervention._caveat} "
                f"Use estimator={best!r}; {' and '.join(others)} work too."
            )
        try:
            policies[name] = intervention._bind(cohort._rows)
        except InputError as error:
            raise InputError(f"In the intervention {name!r}: {error}") from error.__cause__
    return policies


def prepare(
    cohort: Any, interventions: Any, estimator: Any = "tmle", *, treatment_model: Any = None,
    censoring_model: Any = None, outcome_model: Any = None, hazard_model: Any = None, horizons: Any = None,
    folds: Any = None, targeting: Any = None, repeats: Any = None, truncate: Any = None, bootstrap: Any = 0,
    level: Any = 0.95, checkpoint: Any = None, progress: Any = None, n_jobs: Any = None, random_state: Any = 0,
) -> Request:  # fmt: skip
    """Check everything about a call of `estimate` that can be checked without fitting."""
    models = {
        "treatment": treatment_model,
        "censoring": censoring_model,
        "outcome": outcome_model,
        "hazard": hazard_model,
    }
    if not isinstance(cohort, Cohort):
        raise InputError(f"cohort must be a gform.Cohort, not {type(cohort).__name__}. Use Cohort.from_long.")
    rows, chosen, seed = (cohort._rows, ESTIMATORS[one_of(estimator, "estimator", ESTIMATORS)], root_seed(random_state))
    expanded, grids = _expand(interventions)
    bound = {role: as_models(model, f"{role}_model", rows.intervals) for role, model in models.items()}
    if models["hazard"] is None:
        bound["hazard"] = bound["outcome"]
    analysis = Analysis(rows, chosen, _bind(expanded, cohort, chosen), bound, horizons)
    if unused := _unused(analysis, models, folds, {"repeats": repeats, "targeting": targeting, "truncate": truncate}):
        analysis.log.warnings[f"{chosen.name} does not use {', '.join(unused)}"] = set()

    splits: list[Any] = [None]
    if chosen.cross_fitted:
        folds = min(DEFAULT_FOLDS, int(rows.clusters.max()) + 1) if folds is None else folds
        repeats = whole_number(DEFAULT_REPEATS if repeats is None else repeats, "repeats", 1, _limits.REPEATS)
        splits = assign_folds(folds, repeats, rows, seed)
    targeting = one_of(DEFAULT_TARGETING if targeting is None else targeting, "targeting", ["pooled", "fold"])
    truncate = None if truncate is None else real_number(truncate, "truncate (a quantile, or a cap from 1 up)", 0.5)
    samples = whole_number(bootstrap, "bootstrap", 0, _limits.BOOTSTRAP)
    if samples == 1 or (checkpoint is not None and not samples):
        raise InputError("Intervals, and a checkpoint, need bootstrap to be at least 2; 1000 is usual.")
    if not isinstance(checkpoint, str | Path | None):
        raise InputError(f"checkpoint must be a file's path, not {checkpoint!r}.")
    return Request(
        cohort, Plan(analysis, splits, targeting, truncate, seed), expanded, grids, samples,
        real_number(level, "level", 0.5, 0.9999), None if checkpoint is None else Path(checkpoint),
        Progress(progress), check_jobs(n_jobs),
    )  # fmt: skip


def _identity(request: Request, estimates: Any) -> str:
    """A digest of what bootstrap samples depend on. The estimates stand in for rules and learners, which are code."""
    plan = request.plan
    digest = hashlib.sha256(pd.util.hash_pandas_object(request.cohort.to_frame(), index=False).to_numpy().tobytes())
    settings = (plan.analysis.estimator.name, plan.analysis.horizons, plan.seed, plan.targeting, plan.truncate)
    digest.update(repr((*settings, list(request.interventions), np.round(estimates, 8).tolist())).encode())
    return digest.hexdigest()


def execute(request: Request) -> Result:
    plan, progress, log = request.plan, request.progress, Log()
    log.absorb(plan.analysis.log)
    with fitting():
        start = time.perf_counter()
        with progress.task("Fitting", plan.job_count) as tick:
            found = run_plan(plan, plan.analysis.rows.weights, request.n_jobs, log, tick)
        draws = None
        if request.bootstrap:
            estimates = np.concatenate([arm.estimates for arm in found])
            saved = request.checkpoint and Checkpoint(request.checkpoint, _identity(request, estimates))
            draws = run_bootstrap(
                plan, request.bootstrap, time.perf_counter() - start, request.n_jobs, saved, progress, log
            )
        return assemble(request.cohort, plan, request.interventions, request.grids, found, draws, request.level, log)
