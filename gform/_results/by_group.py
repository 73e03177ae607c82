"""The records of the subgroups. They share the whole cohort's fits, and have their own targeting and variance."""

from copy import copy
from dataclasses import replace

import numpy as np

from superfit.engine import Array

from .._checks.diagnostics import diagnose
from .._estimation.analysis import Analysis
from .._estimation.crossfit import ArmEstimate
from .._estimation.request import Request
from .._inference.support import find_support
from .._inference.variance import design_effects, influence_covariance, joint_covariance
from .._models.context import Log, sentences
from .record import Record, Subgroups
from .source import describe_source
from .summaries.subgroups import attach_subgroups


def _within(analysis: Analysis, members: Array) -> Analysis:
    """The analysis with no weight on anyone else."""
    own = copy(analysis)
    own.rows = replace(analysis.rows, weights=analysis.rows.weights * members)
    return own


def _only_members(arm: ArmEstimate, members: Array) -> ArmEstimate:
    if arm.weights is None:
        return arm
    cumulative = {step: values * members[step.people] for step, values in arm.weights.cumulative.items()}
    return replace(arm, weights=replace(arm.weights, cumulative=cumulative))


def _influence(analysis: Analysis, found: list[ArmEstimate], members: Array) -> Array | None:
    """On the scale of the whole cohort. Through a sandwich's shared fits, others have some influence too."""
    known, weights = [arm.influence for arm in found if arm.influence is not None], analysis.rows.weights
    if not known:
        return None
    values = np.concatenate(known) * weights.sum() / weights[members].sum()
    return values * members if analysis.estimator.has_influence else values


def _record(whole: Record, request: Request, members: Array, found: list[ArmEstimate]) -> Record:
    analysis, rows = _within(request.plan.analysis, members), request.plan.analysis.rows
    found, (offset, width) = [_only_members(arm, members) for arm in found], analysis.scale
    support, flow = find_support(analysis, found), request.cohort._flow(members)
    overlap = None if whole.sizes is None else support.averaged(analysis, design_effects(analysis, found))
    covariance, influence = joint_covariance(analysis, found, overlap), None
    if covariance is not None and (values := _influence(request.plan.analysis, found, members)) is not None:
        own = np.concatenate([arm.influence for arm in found])  # type: ignore[misc]
        covariance += influence_covariance(values, rows.weights, rows.clusters)
        covariance -= influence_covariance(own, analysis.rows.weights, rows.clusters)
        if whole.influence is not None:
            influence = (0 * whole.influence + width * own.T)[members]
    diagnostics = diagnose(analysis, found, Log()).drop(columns="truncated", errors="ignore")
    diagnostics["at_risk"] = flow["at_risk"].to_numpy()[diagnostics["interval"]]
    settings = whole.settings.copy()
    settings["people"] = int(members.sum())
    settings["clusters"] = settings["clusters"] and len(np.unique(rows.clusters[members]))
    weights = whole.weights
    return replace(
        whole,
        raw=offset + width * np.array([arm.estimates for arm in found]),
        covariance=None if covariance is None else width**2 * covariance,
        settings=settings,
        source=describe_source(request.cohort, members),
        flow=flow,
        diagnostics=diagnostics,
        influence=influence,
        weights=None if weights is None else weights[members[rows.person[: len(weights)]]],
        balance=None,
        events=None if whole.events is None else support.events.cumsum(axis=1)[:, np.array(whole.horizons) - 1],
        sizes=None if overlap is None else 1 / np.diag(overlap).reshape(len(found), -1),
    )


def add_subgroups(whole: Record, request: Request, found: list[ArmEstimate], draws: Array | None) -> None:
    """`draws` are the bootstrap samples of the subgroups, one subgroup after another."""
    analysis, groups = request.plan.analysis, request.plan.groups
    (offset, width), records, influence = analysis.scale, {}, []
    for number, (level, members) in enumerate(groups.items()):
        own, log = [arm.subgroups[level] for arm in found], Log()
        records[level] = record = _record(whole, request, members, own)
        record.draws = None if draws is None else offset + width * np.split(draws, len(groups), axis=1)[number]
        if empty := np.flatnonzero(record.flow["at_risk"][: whole.horizons[-1]] == 0).tolist():
            log.warn(
                f"Nobody with {request.options.by} = {level} is left at risk, so only models speak for them", empty
            )
        record.notes, record.warnings = ["Its models are those of the whole cohort."], sentences(log.warnings)
        whole.warnings += record.warnings
        influence.append(_influence(analysis, own, members))
    known = [values for values in influence if values is not None]
    rows = analysis.rows
    joint = width**2 * influence_covariance(np.concatenate(known), rows.weights, rows.clusters) if known else None
    attach_subgroups(whole, Subgroups(str(request.options.by), records, joint))
