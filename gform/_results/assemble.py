"""Gather what was fitted into a `Result`."""

import platform
from importlib import metadata

import numpy as np
import pandas as pd

import superfit
from superfit.engine import Array

from .._data.rows import Rows
from .._estimation.analysis import Analysis
from .._estimation.context import Log, sentences
from .._estimation.crossfit import ArmEstimate, Plan
from .._estimation.diagnostics import diagnose, flag_small_folds, weight_table
from .._estimation.request import Request
from .._interventions.base import Intervention
from .inference import influence_covariance
from .record import ENSEMBLE_COLUMNS, Record, Settings
from .result import Result
from .source import describe_source

_FEW_CLUSTERS = 30


def estimand(rows: Rows, intervention: Intervention) -> str:
    if rows.outcome is not None:
        quantity = f"The mean of {rows.roles['outcome']} at the end of follow-up"
    else:
        event = rows.roles["event"]  # a column's name, such as "died", need not be a noun
        quantity = "The probability of remaining free of " + ("event" if event == "event" else f"the event {event!r}")
        if "competing" in rows.roles:
            quantity += f" (one minus its cumulative incidence, with {rows.roles['competing']} left to compete)"
    uncensored = ", and nobody were censored" if rows.censored.any() or rows.lost.any() else ""
    return f"{quantity} if {intervention._describe(rows)}{uncensored}."


def describe_models(analysis: Analysis) -> dict[str, str]:
    models: dict[str, str] = {}
    for schedule in analysis.schedules:
        if description := schedule.describe():
            models.setdefault(schedule.role, description)
    return models


def _settings(plan: Plan, draws: Array | None) -> Settings:
    analysis, rows, first = plan.analysis, plan.analysis.rows, plan.folds[0]
    return {
        "estimator": analysis.estimator.name,
        "title": analysis.estimator.title,
        "models": describe_models(analysis),
        "folds": 1 if first is None else int(first.max()) + 1,
        "repeats": len(plan.folds),
        "targeting": plan.targeting if analysis.estimator.update == "target" and first is not None else None,
        "truncate": plan.truncate if analysis.estimator.weights else None,
        "bootstrap": 0 if draws is None else len(draws),
        "seed": plan.seed,
        "people": rows.people,
        "clusters": int(rows.clusters.max()) + 1 if "cluster" in rows.roles else None,
        "columns": rows.roles,
        "baseline": rows.baseline,
        "time_varying": rows.time_varying,
        "versions": {"superfit": superfit.__version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "scikit-learn", "numba")},
    }


def _add_messages(record: Record, plan: Plan, log: Log) -> None:
    settings, estimator = record.settings, plan.analysis.estimator
    if settings["truncate"] is not None:
        count = int(record.diagnostics["truncated"].sum())
        cap = f"{plan.truncate:g}" if settings["truncate"] >= 1 else f"each interval's {plan.truncate:g} quantile"
        log.note(f"Weights were truncated at {cap}; that changed {count} of them")
    if record.covariance is None and record.draws is None:
        log.note(f"{estimator.name} has no influence-function interval here; set bootstrap=1000 to get intervals")
    if settings["targeting"] == "fold":
        flag_small_folds(record.diagnostics, settings["folds"], log)
    if (settings["clusters"] or np.inf) < _FEW_CLUSTERS:
        log.warn(f"With only {settings['clusters']} clusters, intervals are likely to be too narrow")
    if record.bounded and (change := np.nanmax(np.abs(record.inference.values - record.raw.ravel()), initial=0)) > 1e-9:
        log.note(
            f"Estimates were moved by up to {change:.2g} to keep them within [0, 1] and non-increasing; "
            "to_frame(raw=True) has them as fitted"
        )
    record.notes += sentences(log.notes)
    record.warnings += sentences(log.warnings)


def assemble(request: Request, found: list[ArmEstimate], draws: Array | None, log: Log) -> Result:
    cohort, plan, interventions = request.cohort, request.plan, request.interventions
    analysis, rows = plan.analysis, plan.analysis.rows
    offset, width = analysis.scale
    covariance = influence = None
    if analysis.estimator.has_influence:
        values = width * np.concatenate([arm.influence for arm in found])  # type: ignore[misc]
        covariance = influence_covariance(values, rows.weights, rows.clusters)
        columns = pd.MultiIndex.from_product([list(interventions), analysis.horizons], names=["intervention", "time"])
        influence = pd.DataFrame(values.T, pd.Index(rows.ids, name="id"), columns)
    caveats = dict.fromkeys(i._caveat for i in interventions.values() if i._caveat)
    needs = (
        [analysis.estimator.needs]
        if not all(i._caveat for i in interventions.values()) or not analysis.estimator.has_influence
        else []
    )
    record = Record(
        measure="survival" if rows.outcome is None else "mean",
        bounded=analysis.scale == (0.0, 1.0),
        estimands={name: estimand(rows, intervention) for name, intervention in interventions.items()},
        robustness=" ".join([*needs, *caveats]),
        reference=next((arm for arm in analysis.arms if not arm.policy.acts.any()), analysis.arms[0]).name,
        grids=request.strategies.grids,
        horizons=analysis.horizons,
        level=request.options.level,
        raw=offset + width * np.array([arm.estimates for arm in found]),
        covariance=covariance,
        draws=None if draws is None else offset + width * draws,
        settings=_settings(plan, draws),
        notes=list(cohort.notes),
        warnings=list(cohort.warnings),
        source=describe_source(cohort),
        flow=cohort.summary(),
        diagnostics=diagnose(analysis, found, log),
        ensembles=pd.DataFrame(log.ensembles, columns=ENSEMBLE_COLUMNS).astype(
            {"interval": float, "steps_ahead": float}
        ),
        influence=influence,
        weights=weight_table(analysis, found),
    )
    _add_messages(record, plan, log)
    return Result(record)
