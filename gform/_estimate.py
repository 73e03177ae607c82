"""`estimate`: the one call behind every estimator and intervention."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from superfit import InputError, SuperfitWarning
from superfit.engine import Seed, fitting

from ._data.cohort import Cohort
from ._estimation import request as requests
from ._estimation.crossfit import ArmEstimate, average_repeats
from ._estimation.options import Folds, Horizons, ModelArgument, Options
from ._estimation.request import Request
from ._estimation.strategies import Strategies
from ._formats.checkpoint_identity import first_release_identity, identity, is_from_first_release
from ._formats.saved_folds import SavedFolds
from ._inference.bootstrap import run_bootstrap
from ._inference.sandwich import Sandwich, has_sandwich
from ._interventions.base import Intervention
from ._models.context import Log
from ._results.assemble import assemble
from ._results.result import Result
from ._runs.driver import Run, effort, fit_folds, plan_on_workers
from ._runs.forecast import Forecast, forecast_of
from ._runs.jobs import jobs_of
from ._runs.progress import Progress
from ._runs.resumable import WITH_NAMED, Checkpoint


def estimate(
    cohort: Cohort,
    interventions: Mapping[str, Intervention] | Intervention,
    estimator: str = "tmle",
    *,
    treatment_model: ModelArgument = None,
    censoring_model: ModelArgument = None,
    outcome_model: ModelArgument = None,
    hazard_model: ModelArgument = None,
    horizons: Horizons = None,
    by: str | None = None,
    folds: Folds = None,
    targeting: str | None = None,
    repeats: int | None = None,
    truncate: float | None = None,
    variance: str = "robust",
    bootstrap: int = 0,
    level: float = 0.95,
    checkpoint: str | Path | None = None,
    progress: bool | None = None,
    n_jobs: int | None = None,
    random_state: Seed = 0,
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
    by : str, optional
        A baseline covariate. Each of its levels also gets estimates of its own; see `Result.subgroup`.
    folds : int or mapping from id to fold, default 5
        For ``tmle``, ``aipw`` and ``sdr``. With 1, nothing is split.
    targeting : {"fold", "pooled"}, default "fold"
        Whether ``tmle`` fits a fluctuation in each fold, as Wen, Marcus and Young do, or one over all folds.
        With many small folds, only the second stays doubly robust.
    repeats : int, default 1
        Average over this many random splits into folds.
    truncate : float, optional
        Cap the weights at this value; or if it is below 1, at that quantile of each interval's.
    variance : {"robust", "influence"}
        "influence" is the mean square of the influence values, with Wald limits. It is too small when few of the
        people with large weights have an event. "robust" allows for that, takes binomial limits where a strategy has
        few events or none, and gives ``ipw`` and ``ice`` a sandwich variance if their models are logistic regressions.
    bootstrap : int
        Samples for percentile intervals, in place of those. With learners, ``ipw`` and ``ice`` have no others.
    level : float
        The confidence level.
    checkpoint : path, optional
        Save each fold's fits and each bootstrap sample here as they finish, and resume from it.
    progress : bool, optional
        Show a bar, with the time left, on long work; by default, in a terminal or a notebook.
    n_jobs : int, optional
        Threads, or workers of the active joblib backend. It never changes the result.
    random_state : int, Generator or None

    Returns
    -------
    Result

    Examples
    --------
    >>> import gform
    >>> cohort = gform.simulate.cohort("study1", 500, random_state=0)
    >>> shift = gform.MultiplicativeShift(0.5, when="Lstar")
    >>> result = gform.estimate(cohort, {"natural": gform.Natural(), "shift": shift}, "wice", horizons=[3])
    >>> result.to_frame()[["intervention", "time", "survival"]].round(2)
      intervention  time  survival
    0      natural     3      0.31
    1        shift     3      0.39
    """
    options = Options(
        estimator=estimator,
        treatment_model=treatment_model,
        censoring_model=censoring_model,
        outcome_model=outcome_model,
        hazard_model=hazard_model,
        horizons=horizons,
        by=by,
        folds=folds,
        targeting=targeting,
        repeats=repeats,
        truncate=truncate,
        variance=variance,
        bootstrap=bootstrap,
        level=level,
        checkpoint=checkpoint,
        progress=progress,
        n_jobs=n_jobs,
        random_state=random_state,
    )
    result = execute(requests.prepare(cohort, Strategies.of(interventions), options))
    for message in result.warnings:
        warnings.warn(message, SuperfitWarning, stacklevel=2)
    return result


def prepare(
    cohort: Cohort, interventions: Mapping[str, Intervention] | Intervention, estimator: str = "tmle", **options: Any
) -> Request:
    """Check a call of `estimate`, given by its own arguments, without fitting."""
    return requests.prepare(cohort, Strategies.of(interventions), Options(estimator, **options))


def forecast(
    cohort: Cohort, interventions: Mapping[str, Intervention] | Intervention, estimator: str = "tmle", **options: Any
) -> Forecast:
    """The time and memory that `estimate` would take, to about a factor of two.

    It times each model's learners on a few parts of the cohort, which takes seconds.

    Parameters
    ----------
    cohort, interventions, estimator, **options
        As for `estimate`.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> import gform
    >>> gform.forecast(gform.simulate.cohort("study1", 500), gform.Static(1), "wice", horizons=[3]).fits
    5
    """
    return forecast_of(prepare(cohort, interventions, estimator, **options))


def _as_begun(request: Request, log: Log) -> Request:
    """The request, under the defaults of release 0.1.0 if its checkpoint comes from there."""
    path = request.options.checkpoint
    if path is None or not is_from_first_release(Checkpoint(Path(path), None)):
        return request
    if not request.options.bootstrap:
        raise InputError(f"The checkpoint {path} is of a bootstrap. Set bootstrap as before, or choose another file.")
    log.note(
        "The checkpoint was begun by release 0.1.0, so the analysis went on under that release's settings: "
        "history=1 and variance='influence'. Delete it to start again with today's"
    )
    options = replace(request.options, variance="influence", random_state=request.plan.seed)
    return requests.prepare(request.cohort, request.strategies, options, as_released=True)


def _first_release_checkpoint(request: Request, path: Path, found: list[ArmEstimate]) -> Checkpoint:
    estimates = np.concatenate([arm.estimates for arm in found])
    return Checkpoint(path, first_release_identity(request, estimates, Checkpoint(path, None)))


def _fit(request: Request, log: Log, saved: SavedFolds | None = None) -> list[ArmEstimate]:
    options, analysis = request.options, request.plan.analysis
    plan, sampling = replace(request.plan, robust=options.variance == "robust", checking=True), analysis.rows.weights
    total = sum(effort(plan, job) for job in jobs_of(plan) if saved is None or job not in saved)
    with Progress(options.progress).task("Fitting", total) as advance:
        fits = fit_folds(plan, sampling, log, Run(options.n_jobs, saved, advance))
    found = average_repeats(plan, fits, sampling, log)
    if plan.robust and has_sandwich(analysis):
        sandwich = Sandwich(plan, fits[0], log)
        for index, arm in enumerate(found):
            sandwich.complete(index, arm)
            for level, members in plan.groups.items():
                sandwich.complete(index, arm.subgroups[level], members)
    return found


def execute(request: Request) -> Result:
    log = Log()
    request = _as_begun(request, log)
    log.absorb(request.plan.analysis.log)
    options, as_released = request.options, request.plan.analysis.as_released
    path, draws = None if options.checkpoint is None else Path(options.checkpoint), None
    checkpoint = None if path is None or as_released else Checkpoint(path, identity(request), WITH_NAMED)
    saved = None if checkpoint is None else SavedFolds(checkpoint)
    with fitting(), plan_on_workers(request.plan, options.n_jobs):
        found = _fit(request, log, saved)
        if path is not None and as_released:
            checkpoint = _first_release_checkpoint(request, path, found)
        if options.bootstrap:
            draws = run_bootstrap(request, checkpoint, log)
        return assemble(request, found, draws, log)
