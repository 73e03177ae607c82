"""One pass of an analysis over a weighted sample: the cross-fitting driver and its one-fold workers."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, cast

import numpy as np

from superfit.engine import Array, child_seed, parallel_map

from .analysis import Analysis
from .combine import Fitted, Targeting, Terms, plug_in, weighted_curve
from .context import Context, Log, Owner
from .propensity import Process
from .recursion import Predictions, Recursion, fit_hazards
from .steps import Arm
from .weights import Truncation, Weights, as_counts, compute_weights

_ARMS_CHECKED = 3


@dataclass(frozen=True)
class Split:
    """One fold of one repeat."""

    repeat: int
    fold: int
    held_out: Array | None  # by person


@dataclass(frozen=True)
class Plan:
    analysis: Analysis
    folds: list[Array | None]  # by repeat
    targeting: str
    truncate: float | None
    seed: int
    robust: bool = False  # whether to keep what intervals need to guard against few events and large weights
    checking: bool = False  # whether to search the models that the user fixed for terms that they lack
    groups: dict[str, Array] = field(default_factory=dict)  # the subgroups, each with its members

    def checks(self, split: int, arm: int | None) -> bool:
        """More folds, or more arms, would mostly repeat the same finding."""
        return self.checking and split == 0 and (arm or 0) < _ARMS_CHECKED

    @property
    def processes(self) -> list[Process]:
        return list(dict.fromkeys(process for arm in self.analysis.arms for process in arm.processes))

    @property
    def hazard_arms(self) -> list[int | None]:
        """For each arm, the first arm whose hazard regressions are its own too; None if they are weighted or unused."""
        analysis, estimator = self.analysis, self.analysis.estimator
        if not estimator.regressions or estimator.update == "weight":
            return [None] * len(analysis.arms)
        schedules = [arm.outcome_stage.hazard for arm in analysis.arms]
        return [schedules.index(schedule) for schedule in schedules]

    @property
    def splits(self) -> list[Split]:
        return [
            Split(repeat, fold, None if labels is None else labels == fold)
            for repeat, labels in enumerate(self.folds)
            for fold in range(1 if labels is None else labels.max() + 1)
        ]

    @property
    def job_count(self) -> int:
        arms = len(self.analysis.arms) * self.analysis.estimator.regressions
        return len(self.splits) * (len(self.processes) + len(set(self.hazard_arms) - {None}) + arms)

    def weights(self, arm: Arm, chances: dict[Process, Array], sampling: Array) -> Weights:
        analysis, truncation = self.analysis, None
        if self.truncate is not None:
            counts = np.ones(len(sampling)) if analysis.as_released else as_counts(sampling)
            truncation = Truncation(self.truncate, counts)
        return compute_weights(arm, chances, analysis.rows.people, analysis.span, truncation)


@dataclass
class Fits:
    """What one repeat's folds predicted for the people they held out."""

    folds: Array | None
    chances: dict[Process, Array] = field(default_factory=dict)
    predictions: list[Predictions] = field(default_factory=list)  # by arm


@dataclass
class ArmEstimate:
    estimates: Array  # by horizon
    influence: Array | None  # by horizon and person
    weights: Weights | None
    propensity: Array | None
    staying: Array | None  # each row's chance of not being censored
    terms: list[Terms] = field(default_factory=list)  # by repeat, if the variance needs them
    subgroups: dict[str, "ArmEstimate"] = field(default_factory=dict)


def _needs_training_chances(plan: Plan) -> bool:
    analysis = plan.analysis
    return analysis.estimator.update == "augment" or any(arm.policy.needs_propensity_to_assign for arm in analysis.arms)


@dataclass
class SharedFits:
    """The fits that serve every arm, by the numbers of their split and of their process or first arm."""

    chances: dict[tuple[int, int], Array] = field(default_factory=dict)
    hazards: dict[tuple[int, int], dict[int, Array]] = field(default_factory=dict)


@dataclass(frozen=True)
class _ProcessJob:
    split: int
    process: int
    arm = None

    @property
    def owner(self) -> Owner:
        return "process", self.process

    def run(self, plan: Plan, context: Context) -> Array:
        return plan.processes[self.process].fit(context, _needs_training_chances(plan))


@dataclass(frozen=True)
class _HazardJob:
    split: int
    first_arm: int
    arm = None

    @property
    def owner(self) -> Owner:
        return "hazard", self.first_arm

    def run(self, plan: Plan, context: Context) -> dict[int, Array]:
        return fit_hazards(plan.analysis, plan.analysis.arms[self.first_arm], context)


@dataclass(frozen=True)
class _ArmJob:
    split: int
    arm: int
    chances: list[Array]  # of the arm's processes
    hazards: dict[int, Array] | None
    sampling: Array  # of everyone, held out or not

    @property
    def owner(self) -> Owner:
        return "arm", self.arm

    def run(self, plan: Plan, context: Context) -> Predictions:
        analysis, arm = plan.analysis, plan.analysis.arms[self.arm]
        chances = dict(zip(arm.processes, self.chances, strict=True))
        update = analysis.estimator.update
        in_regressions = update in ("weight", "augment") or (update == "target" and context.held_out is None)
        assignment = arm.policy.assignment(None if arm.treatment is None else chances[arm.treatment])
        weights = plan.weights(arm, chances, self.sampling) if in_regressions else None
        return Recursion(analysis, arm, context, assignment, weights).run(self.hazards)


_Job: TypeAlias = _ProcessJob | _HazardJob | _ArmJob


def _work(plan: Plan, order: tuple[_Job, Context]) -> tuple[object, Log]:
    job, context = order
    return job.run(plan, context), context.log


@dataclass(frozen=True)
class _Runner:
    plan: Plan
    sampling: Array
    n_jobs: int | None
    log: Log
    tick: Callable[[], None]

    def __call__(self, jobs: Sequence[_Job]) -> list[object]:
        plan, splits = self.plan, self.plan.splits
        inner, outer = (self.n_jobs, 1) if len(jobs) == 1 else (1, self.n_jobs)
        contexts = [
            Context(
                self.sampling if split.held_out is None else self.sampling * ~split.held_out,
                split.held_out,
                child_seed(plan.seed, 1, split.repeat, split.fold),
                inner,
            )
            for split in splits
        ]
        orders = [
            (job, replace(contexts[job.split], log=Log(), owner=job.owner, checks=plan.checks(job.split, job.arm)))
            for job in jobs
        ]
        results = []
        for job, (result, own) in zip(jobs, parallel_map(partial(_work, plan), orders, outer), strict=True):
            name = None if job.arm is None else plan.analysis.arms[job.arm].name
            self.log.absorb(own, intervention=name, repeat=splits[job.split].repeat, fold=splits[job.split].fold)
            results.append(result)
            self.tick()
        return results


def _fit_shared(plan: Plan, run: _Runner, shared: SharedFits) -> None:
    splits, firsts = range(len(plan.splits)), [k for k in dict.fromkeys(plan.hazard_arms) if k is not None]
    jobs: list[_Job] = [_HazardJob(s, k) for k in firsts for s in splits if (s, k) not in shared.hazards]
    jobs += [_ProcessJob(s, k) for k in range(len(plan.processes)) for s in splits if (s, k) not in shared.chances]
    for job, result in zip(jobs, run(jobs), strict=True):
        if isinstance(job, _HazardJob):
            shared.hazards[job.split, job.first_arm] = cast(dict[int, Array], result)
        elif isinstance(job, _ProcessJob):
            shared.chances[job.split, job.process] = cast(Array, result)


def _merge(target: Array | None, part: Array, held_out: Array | None) -> Array:
    """Write one fold's columns into the array for everyone."""
    if held_out is None:
        return part
    merged = np.empty((len(part), len(held_out))) if target is None else target
    merged[:, held_out] = part
    return merged


def fit_folds(
    plan: Plan,
    sampling: Array,
    n_jobs: int | None,
    log: Log,
    tick: Callable[[], None],
    cache: dict[str, SharedFits] | None = None,
) -> list[Fits]:
    """Fit the shared models in every fold, then each arm's recursion.

    `cache` keeps the first kind, so that a plan with the same models and folds can skip them.
    """
    analysis, processes, splits = plan.analysis, plan.processes, plan.splits
    run = _Runner(plan, sampling, n_jobs, log, tick)
    shared = SharedFits() if cache is None else cache.setdefault("shared", SharedFits())
    _fit_shared(plan, run, shared)
    fits = [Fits(labels, {}, [{} for _ in analysis.arms]) for labels in plan.folds]
    for number, split in enumerate(splits):
        rows = None if split.held_out is None else split.held_out[analysis.rows.person]
        known = fits[split.repeat].chances
        for index, process in enumerate(processes):
            chances = shared.chances[number, index]
            known[process] = _merge(known.get(process), chances if rows is None else chances[:, rows], rows)
    if not analysis.estimator.regressions:
        return fits

    jobs = [
        _ArmJob(
            number,
            index,
            [shared.chances[number, processes.index(process)] for process in arm.processes],
            None if first is None else shared.hazards[number, first],
            sampling,
        )
        for number in range(len(splits))
        for index, (arm, first) in enumerate(zip(analysis.arms, plan.hazard_arms, strict=True))
    ]
    for job, predictions in zip(jobs, run(jobs), strict=True):
        split, steps = splits[job.split], {stage.kind: stage.steps for stage in analysis.arms[job.arm].stages}
        known_Q = fits[split.repeat].predictions[job.arm]
        for (horizon, kind, interval), Q in cast(Predictions, predictions).items():
            held_out = None if split.held_out is None else split.held_out[steps[kind][interval].people]
            known_Q[horizon, kind, interval] = _merge(known_Q.get((horizon, kind, interval)), Q, held_out)
    return fits


def _unconfounded(arm: Arm) -> Arm:
    policy = copy(arm.policy)
    policy.confounding = None
    return replace(arm, policy=policy)


def estimate_arm(
    plan: Plan,
    fits: Fits,
    index: int,
    sampling: Array,
    log: Log,
    with_influence: bool = True,
    members: Array | None = None,
) -> ArmEstimate:
    """With `members`, the estimate in that subgroup. The weights that it keeps are those without confounding."""
    analysis, estimator, arm = plan.analysis, plan.analysis.estimator, plan.analysis.arms[index]
    targets = estimator.update == "target" and fits.folds is not None
    targeting = Targeting(fits.folds if plan.targeting == "fold" else None) if targets else None
    if members is not None and estimator.update in ("target", "weight"):
        targeting = Targeting(None)  # over all folds, as a subgroup's share of one can be tiny
    needs_weights = with_influence or targeting or estimator.one_step or not estimator.regressions
    weights = plan.weights(arm, fits.chances, sampling) if estimator.weights and needs_weights else None
    plain = plan.weights(_unconfounded(arm), fits.chances, sampling) if weights and arm.policy.confounding else weights
    sampling = sampling if members is None else sampling * members
    propensity = None if arm.treatment is None else fits.chances[arm.treatment]
    censoring = arm.outcome_stage.dropout
    staying = None if censoring is None else fits.chances[censoring][0]
    if weights is not None and plain is not None and not estimator.regressions:
        return ArmEstimate(
            weighted_curve(analysis, arm, weights, plain, sampling, log), None, plain, propensity, staying
        )
    assign = arm.policy.influence_assignment if estimator.one_step else arm.policy.assignment
    fitted = Fitted(arm, fits.predictions[index], assign(propensity), weights, targeting)
    terms: Terms | None = {} if with_influence and plan.robust else None
    found = plug_in(analysis, fitted, sampling, log, terms)
    return ArmEstimate(*found, plain, propensity, staying, [terms] if terms else [])


def run_plan(
    plan: Plan, sampling: Array, n_jobs: int | None, log: Log, tick: Callable[[], None], with_influence: bool = True
) -> list[ArmEstimate]:
    return average_repeats(plan, fit_folds(plan, sampling, n_jobs, log, tick), sampling, log, with_influence)


def average_repeats(
    plan: Plan, repeats: list[Fits], sampling: Array, log: Log, with_influence: bool = True
) -> list[ArmEstimate]:
    """Each arm's estimates and influence values, averaged over repeats; its weights are the first repeat's."""

    def averaged(index: int, log: Log, members: Array | None) -> ArmEstimate:
        first, *others = (estimate_arm(plan, fits, index, sampling, log, with_influence, members) for fits in repeats)
        if others:
            first.terms += [terms for each in others for terms in each.terms]
            first.estimates = np.mean([each.estimates for each in (first, *others)], axis=0)
            if first.influence is not None:
                first.influence = np.array([each.influence for each in (first, *others)]).mean(axis=0)
        return first

    results = [averaged(index, log, None) for index in range(len(plan.analysis.arms))]
    for index, whole in enumerate(results):
        for level, members in plan.groups.items():
            whole.subgroups[level] = averaged(index, own := Log(), members)
            for message, intervals in own.warnings.items():
                log.warn(f"In the subgroup {level!r}: {message}", intervals)
    return results
