"""One pass of an analysis over a weighted sample: the cross-fitting driver and its one-fold workers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from superfit.engine import Array, child_seed, parallel_map

from .analysis import Analysis
from .combine import plug_in, weighted_curve
from .context import Context, Log
from .propensity import Process
from .recursion import Predictions, Recursion, fit_hazards
from .steps import Arm
from .weights import Weights, compute_weights


@dataclass(frozen=True)
class Plan:
    analysis: Analysis
    folds: list[Array | None]  # by repeat
    targeting: str
    truncate: float | None
    seed: int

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
    def job_count(self) -> int:
        splits = sum(1 if labels is None else int(labels.max()) + 1 for labels in self.folds)
        arms = len(self.analysis.arms) * self.analysis.estimator.regressions
        return splits * (len(self.processes) + len(set(self.hazard_arms) - {None}) + arms)

    def weights(self, arm: Arm, chances: dict[Process, Array]) -> Weights:
        return compute_weights(arm, chances, self.analysis.rows.people, self.analysis.span, self.truncate)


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


def _needs_training_chances(plan: Plan) -> bool:
    analysis = plan.analysis
    return analysis.estimator.update == "augment" or any(arm.policy.needs_propensity_to_assign for arm in analysis.arms)


def _fit_shared(plan: Plan, job: tuple[Context, str, int]) -> tuple[Any, Log]:
    context, kind, index = job
    if kind == "process":
        return plan.processes[index].fit(context, _needs_training_chances(plan)), context.log
    return fit_hazards(plan.analysis, plan.analysis.arms[index], context), context.log


def _fit_arm(plan: Plan, job: tuple[Context, int, list[Array], dict[int, Array] | None]) -> tuple[Predictions, Log]:
    context, index, own_chances, hazards = job
    analysis, arm = plan.analysis, plan.analysis.arms[index]
    chances = dict(zip(arm.processes, own_chances, strict=False))
    update = analysis.estimator.update
    in_regressions = update in ("weight", "augment") or (update == "target" and context.held_out is None)
    assignment = arm.policy.assignment(chances.get(arm.treatment))  # type: ignore[arg-type]
    recursion = Recursion(analysis, arm, context, assignment, plan.weights(arm, chances) if in_regressions else None)
    return recursion.run(hazards), context.log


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
    shared: dict[Any, Any] | None = None,
) -> list[Fits]:
    """Fit the shared models in every fold, then each arm's recursion.

    `shared` is filled with the first kind, so that a plan with the same models and folds can skip them.
    """
    analysis, processes, hazard_arms = plan.analysis, plan.processes, plan.hazard_arms
    splits = [
        (repeat, fold, None if labels is None else labels == fold)
        for repeat, labels in enumerate(plan.folds)
        for fold in range(1 if labels is None else labels.max() + 1)
    ]

    def run(worker: Any, jobs: list[tuple[Any, ...]], names: list[str | None]) -> list[Any]:
        """Each job starts with its split's number."""
        inner, outer = (n_jobs, 1) if len(jobs) == 1 else (1, n_jobs)
        prepared = []
        for split, *rest in jobs:
            repeat, fold, held_out = splits[split]
            weights = sampling if held_out is None else sampling * ~held_out
            prepared.append((Context(weights, held_out, child_seed(plan.seed, 1, repeat, fold), inner), *rest))
        results = []
        for job, name, (result, own) in zip(
            jobs, names, parallel_map(partial(worker, plan), prepared, outer), strict=True
        ):
            log.absorb(own, intervention=name, repeat=splits[job[0]][0], fold=splits[job[0]][1])
            results.append(result)
            tick()
        return results

    parts = [("hazard", k) for k in dict.fromkeys(hazard_arms) if k is not None]
    parts += [("process", k) for k in range(len(processes))]
    shared = {} if shared is None else shared
    keys = [(split, *part) for part in parts for split in range(len(splits)) if (split, *part) not in shared]
    shared.update(zip(keys, run(_fit_shared, keys, [None] * len(keys)), strict=True))

    fits = [Fits(labels, {}, [{} for _ in analysis.arms]) for labels in plan.folds]
    for split, (repeat, _, held_out) in enumerate(splits):
        rows, known = None if held_out is None else held_out[analysis.rows.person], fits[repeat].chances
        for index, process in enumerate(processes):
            chances = shared[split, "process", index]
            known[process] = _merge(known.get(process), chances if rows is None else chances[:, rows], rows)
    if not analysis.estimator.regressions:
        return fits

    jobs = [
        (
            split,
            k,
            [shared[split, "process", processes.index(p)] for p in arm.processes],
            shared.get((split, "hazard", hazard_arms[k])),
        )
        for split in range(len(splits))
        for k, arm in enumerate(analysis.arms)
    ]
    for (split, k, *_), predictions in zip(
        jobs, run(_fit_arm, jobs, [analysis.arms[job[1]].name for job in jobs]), strict=True
    ):
        repeat, _, held_out = splits[split]
        steps, known_Q = ({stage.kind: stage.steps for stage in analysis.arms[k].stages}, fits[repeat].predictions[k])
        for key, Q in predictions.items():
            known_Q[key] = _merge(
                known_Q.get(key), Q, None if held_out is None else held_out[steps[key[1]][key[2]].people]
            )
    return fits


def estimate_arm(
    plan: Plan, fits: Fits, index: int, sampling: Array, log: Log, with_influence: bool = True
) -> ArmEstimate:
    analysis, estimator, arm = plan.analysis, plan.analysis.estimator, plan.analysis.arms[index]
    targeting = plan.targeting if estimator.update == "target" and fits.folds is not None else None
    needs_weights = with_influence or targeting or estimator.one_step or not estimator.regressions
    weights = plan.weights(arm, fits.chances) if estimator.weights and needs_weights else None
    propensity = None if arm.treatment is None else fits.chances[arm.treatment]
    if weights is not None and not estimator.regressions:
        return ArmEstimate(weighted_curve(analysis, arm, weights, sampling, log), None, weights, propensity)
    assign = arm.policy.influence_assignment if estimator.one_step else arm.policy.assignment
    found = plug_in(
        analysis, arm, fits.predictions[index], assign(propensity), weights, sampling, targeting, fits.folds, log
    )
    return ArmEstimate(*found, weights, propensity)


def run_plan(
    plan: Plan, sampling: Array, n_jobs: int | None, log: Log, tick: Callable[[], None], with_influence: bool = True
) -> list[ArmEstimate]:
    return average_repeats(plan, fit_folds(plan, sampling, n_jobs, log, tick), sampling, log, with_influence)


def average_repeats(
    plan: Plan, repeats: list[Fits], sampling: Array, log: Log, with_influence: bool = True
) -> list[ArmEstimate]:
    """Each arm's estimates and influence values, averaged over repeats; its weights are the first repeat's."""
    results = []
    for index in range(len(plan.analysis.arms)):
        first, *others = (estimate_arm(plan, fits, index, sampling, log, with_influence) for fits in repeats)
        if others:
            first.estimates = np.mean([each.estimates for each in (first, *others)], axis=0)
            if first.influence is not None:
                first.influence = np.array([each.influence for each in (first, *others)]).mean(axis=0)
        results.append(first)
    return results
