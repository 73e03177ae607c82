"""Gather what was fitted into a `Result`."""

import platform
from importlib import metadata

import numpy as np
import pandas as pd

import superfit
from superfit.engine import Array, some

from .._checks.balance import balance_table
from .._checks.diagnostics import diagnose, flag_small_folds, weight_table
from .._data.rows import Rows
from .._estimation.analysis import Analysis
from .._estimation.crossfit import ArmEstimate
from .._estimation.request import Request
from .._inference.few_events import FEW
from .._inference.sandwich import has_sandwich
from .._inference.support import find_support
from .._inference.variance import design_effects, joint_covariance
from .._interventions.base import Intervention
from .._models.context import Log, sentences
from .._models.findings import report_findings
from .by_group import add_subgroups
from .record import ENSEMBLE_COLUMNS, Record, Settings
from .result import Result
from .source import describe_source
from .summaries.observed import note_gap_from_observed
from .summaries.tables import main_interventions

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
    """Strategies can differ in a role's model: a rule brings its own features, and a moved dose its classifier."""
    models: dict[str, list[str]] = {}
    for schedule in analysis.schedules:
        if description := schedule.describe():
            stacked = "a classifier of doses as observed against moved: " * schedule.setting.past.paired
            models.setdefault(schedule.role, []).append(stacked + description)
    return {role: "; or, for some strategies, ".join(dict.fromkeys(own)) for role, own in models.items()}


def _natural_course(analysis: Analysis) -> str | None:
    """The first strategy that changes nobody's treatment."""
    return next((arm.name for arm in analysis.arms if not arm.policy.acts.any()), None)


def _settings(request: Request, has_covariance: bool, draws: Array | None, log: Log) -> Settings:
    plan = request.plan
    analysis, rows, first = plan.analysis, plan.analysis.rows, plan.folds[0]
    variance = request.options.variance if analysis.estimator.has_influence else "sandwich" if has_covariance else None
    return {
        "estimator": analysis.estimator.name,
        "title": analysis.estimator.title,
        "models": describe_models(analysis),
        "folds": 1 if first is None else int(first.max()) + 1,
        "repeats": len(plan.folds),
        "targeting": plan.targeting if analysis.estimator.update == "target" and first is not None else None,
        "truncate": plan.truncate if analysis.estimator.weights else None,
        "bootstrap": 0 if draws is None else len(draws),
        "variance": variance if draws is None else "bootstrap",
        "history": report_findings(analysis, log),
        "seed": plan.seed,
        "people": rows.people,
        "clusters": int(rows.clusters.max()) + 1 if "cluster" in rows.roles else None,
        "columns": rows.roles,
        "baseline": rows.baseline,
        "time_varying": rows.time_varying,
        "versions": {"superfit": superfit.__version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in ("numpy", "scipy", "pandas", "scikit-learn", "numba")},
    }


def _note_few_events(record: Record, log: Log) -> None:
    if record.events is None:
        return
    names, last = np.array(list(record.estimands)), record.raw[:, -1].clip(0, 1)
    if (none := (record.events[:, -1] == 0) & ~np.isnan(last)).any():
        text = f"Nobody who followed {some(map(repr, names[none].tolist()))} had the event"
        if record.sizes is None:
            log.warn(f"{text}, so the intervals are far too narrow; use variance='robust'")
        else:
            log.warn(f"{text}, so the data give only an upper limit on that risk")
    if record.sizes is not None and (few := ~none & (record.sizes[:, -1] * np.minimum(last, 1 - last) < FEW)).any():
        log.note(
            f"The effective sample of {some(map(repr, names[few].tolist()))} has under {FEW} people with "
            "the event, or without it, so intervals are built from binomial limits"
        )


def _add_messages(record: Record, request: Request, log: Log) -> None:
    settings, plan = record.settings, request.plan
    if settings["truncate"] is not None:
        count = int(record.diagnostics["truncated"].sum())
        cap = f"{plan.truncate:g}" if settings["truncate"] >= 1 else f"each interval's {plan.truncate:g} quantile"
        log.note(f"Weights were truncated at {cap}; that changed {count} of them")
    if record.covariance is None and record.draws is None:
        cause = "with variance='influence'" if has_sandwich(plan.analysis) else "with learners or Confounded"
        log.note(
            f"{settings['estimator']} has no influence-function interval {cause}; set bootstrap=1000 to get intervals"
        )
    else:
        _note_few_events(record, log)
    if settings["targeting"] == "fold":
        flag_small_folds(record.diagnostics, settings["folds"], log)
    if (settings["clusters"] or np.inf) < _FEW_CLUSTERS:
        log.warn(f"With only {settings['clusters']} clusters, intervals are likely to be too narrow")
    if record.bounded and (change := np.nanmax(np.abs(record.inference.values - record.raw.ravel()), initial=0)) > 1e-9:
        log.note(
            f"Estimates were moved by up to {change:.2g} to keep them within [0, 1] and non-increasing; "
            "to_frame(raw=True) has them as fitted"
        )
    if natural := _natural_course(plan.analysis):
        note_gap_from_observed(record, plan.analysis.rows, natural, log)
    record.notes += sentences(log.notes)
    record.warnings += sentences(log.warnings)


def assemble(request: Request, found: list[ArmEstimate], draws: Array | None, log: Log) -> Result:
    cohort, plan, interventions = request.cohort, request.plan, request.interventions
    analysis, rows = plan.analysis, plan.analysis.rows
    offset, width = analysis.scale
    size, checks = len(found) * len(analysis.horizons), Log()
    support, influence = find_support(analysis, found), None
    binomial = request.options.variance == "robust" and analysis.bounded
    overlap = support.averaged(analysis, design_effects(analysis, found)) if binomial else None
    if analysis.estimator.has_influence:
        values = width * np.concatenate([arm.influence for arm in found])  # type: ignore[misc]
        columns = pd.MultiIndex.from_product([list(interventions), analysis.horizons], names=["intervention", "time"])
        influence = pd.DataFrame(values.T, pd.Index(rows.ids, name="id"), columns)
    covariance = joint_covariance(analysis, found, overlap)
    diagnostics = diagnose(analysis, found, checks)
    if analysis.bounded:
        diagnostics["events"] = support.events.ravel().astype(int)
    caveats = dict.fromkeys(i._caveat for i in interventions.values() if i._caveat)
    needs = (
        [analysis.estimator.needs]
        if not all(i._caveat for i in interventions.values()) or not analysis.estimator.has_influence
        else []
    )
    record = Record(
        measure="survival" if rows.outcome is None else "mean",
        bounded=analysis.bounded,
        estimands={name: estimand(rows, intervention) for name, intervention in interventions.items()},
        robustness=" ".join([*needs, *caveats]),
        reference=_natural_course(analysis) or analysis.arms[0].name,
        grids=request.strategies.grids,
        sensitivity=request.strategies.sensitivity,
        horizons=analysis.horizons,
        level=request.options.level,
        raw=offset + width * np.array([arm.estimates for arm in found]),
        covariance=None if covariance is None else width**2 * covariance,
        draws=None if draws is None else offset + width * draws[:, :size],
        settings=_settings(request, covariance is not None, draws, log),
        notes=list(cohort.notes),
        warnings=list(cohort.warnings),
        source=describe_source(cohort),
        flow=cohort.summary(),
        diagnostics=diagnostics,
        ensembles=pd.DataFrame(log.ensembles, columns=ENSEMBLE_COLUMNS).astype(
            {"interval": float, "steps_ahead": float}
        ),
        influence=influence,
        weights=weight_table(analysis, found),
        # Truncated weights are out of balance by design.
        balance=balance_table(analysis, found, checks if plan.truncate is None else None),
        events=support.events.cumsum(axis=1)[:, np.array(analysis.horizons) - 1] if analysis.bounded else None,
        sizes=None if overlap is None else 1 / np.diag(overlap).reshape(len(found), -1),
    )
    repeated = set(interventions) - set(main_interventions(record))  # a grid's members have the same weights
    for message in [text for text in checks.warnings if any(repr(name) in text for name in repeated)]:
        del checks.warnings[message]
    log.absorb(checks)
    _add_messages(record, request, log)
    if plan.groups:
        add_subgroups(record, request, found, None if draws is None else draws[:, size:])
    return Result(record)
