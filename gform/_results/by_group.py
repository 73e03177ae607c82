"""The records of the subgroups. They share the whole cohort's fits, and have their own targeting and variance."""

from dataclasses import replace

import numpy as np

from superfit.engine import Array

from .._checks.balance import balance_table
from .._checks.diagnostics import diagnose
from .._estimation.crossfit import RegimeEstimate
from .._estimation.plan import Plan
from .._inference.support import find_support
from .._inference.variance import design_effects, influence_covariance, joint_covariance
from .._log import Log, sentences
from .event_timing import event_timing
from .record import Record, Subgroups
from .source import describe_source
from .summaries.subgroups import attach_subgroups


def _within(plan: Plan, members: Array) -> Plan:
    """The plan with no weight on anyone else."""
    return replace(plan, rows=replace(plan.rows, weights=plan.rows.weights * members))


def _only_members(regime: RegimeEstimate, members: Array) -> RegimeEstimate:
    if regime.weights is None:
        return regime
    cumulative = {step: values * members[step.people] for step, values in regime.weights.cumulative.items()}
    return replace(regime, weights=replace(regime.weights, cumulative=cumulative))


def _influence(plan: Plan, found: list[RegimeEstimate], members: Array) -> Array | None:
    """On the scale of the whole cohort. Through a sandwich's shared fits, others have some influence too."""
    known, weights = [regime.influence for regime in found if regime.influence is not None], plan.rows.weights
    if not known:
        return None
    values = np.concatenate(known) * weights.sum() / weights[members].sum()
    return values * members if plan.estimator.has_influence else values


def _record(whole: Record, plan: Plan, members: Array, found: list[RegimeEstimate]) -> Record:
    within, rows, width = _within(plan, members), plan.rows, plan.outcome.width
    found = [_only_members(regime, members) for regime in found]
    support, flow = find_support(within, found), plan.cohort._flow(members)
    overlap = None if whole.sizes is None else support.averaged(within, design_effects(within, found))
    covariance, influence = joint_covariance(within, found, overlap), None
    if covariance is not None and (values := _influence(plan, found, members)) is not None:
        own = np.concatenate([regime.influence for regime in found])  # type: ignore[misc]
        covariance += influence_covariance(values, rows.weights, rows.clusters)
        covariance -= influence_covariance(own, within.rows.weights, rows.clusters)
        if whole.influence is not None:
            influence = (0 * whole.influence + width * own.T)[members]
    diagnostics = diagnose(within, found, Log()).drop(columns="truncated", errors="ignore")
    diagnostics["at_risk"] = flow["at_risk"].to_numpy()[diagnostics["interval"]]
    settings = whole.settings.copy()
    settings["people"] = int(members.sum())
    settings["clusters"] = settings["clusters"] and len(np.unique(rows.clusters[members]))
    weights = whole.weights
    return replace(
        whole,
        raw=plan.outcome.restored(np.array([regime.estimates for regime in found])),
        covariance=None if covariance is None else width**2 * covariance,
        settings=settings,
        source=describe_source(plan.cohort, members),
        flow=flow,
        diagnostics=diagnostics,
        influence=influence,
        weights=None if weights is None else weights[members[rows.person[: len(weights)]]],
        events=None if whole.events is None else support.events.cumsum(axis=1)[:, np.array(whole.horizons) - 1],
        sizes=None if overlap is None else 1 / np.diag(overlap).reshape(len(found), -1),
    )


def add_subgroups(whole: Record, plan: Plan, found: list[RegimeEstimate], draws: Array | None) -> None:
    """`draws` are the bootstrap samples of the subgroups, one subgroup after another."""
    groups, width = plan.groups, plan.outcome.width
    records, influence = {}, []
    for number, (level, members) in enumerate(groups.items()):
        own, log = [regime.subgroups[level] for regime in found], Log()
        records[level] = record = _record(whole, plan, members, own)
        record.draws = None if draws is None else plan.outcome.restored(np.split(draws, len(groups), axis=1)[number])
        within = _within(plan, members)
        record.lived, record.lived_covariance = event_timing(within, own)
        # Truncated weights are out of balance by design.
        record.balance = balance_table(within, own, log if plan.options.truncate is None else None, level)
        if empty := np.flatnonzero(record.flow["at_risk"][: whole.horizons[-1]] == 0).tolist():
            log.warn(f"Nobody with {plan.options.by} = {level} is left at risk, so only models speak for them", empty)
        record.notes, record.warnings = ["Its models are those of the whole cohort."], sentences(log.warnings)
        whole.warnings += record.warnings
        influence.append(_influence(plan, own, members))
    known = [values for values in influence if values is not None]
    rows = plan.rows
    joint = width**2 * influence_covariance(np.concatenate(known), rows.weights, rows.clusters) if known else None
    attach_subgroups(whole, Subgroups(str(plan.options.by), records, joint))
