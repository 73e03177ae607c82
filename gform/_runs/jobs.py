"""The pieces of fitting that can run apart, each within one fold."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

from superfit.engine import Array

from .._estimation.plan import Plan
from .._estimation.recursion import Recursion, fit_hazards
from .._estimation.steps import Arm, Step
from .._models.context import Context, Owner
from .._models.regression import Regression
from .._models.schedule import Schedule

Output: TypeAlias = dict[Hashable, Array]  # its keys are numbers, or tuples of numbers and text


class Planned(NamedTuple):
    """One fit that a job will make."""

    regression: Regression
    intervals: list[int]
    rows: int  # with those that the fold holds out


def _planned(schedule: Schedule, steps: Iterable[Step]) -> Iterator[Planned]:
    sizes = {step.interval: len(step.seen_rows) for step in steps}
    for regression, intervals in schedule.groups(sizes):
        yield Planned(regression, intervals, sum(sizes[interval] for interval in intervals))


def _planned_hazards(plan: Plan, arm: Arm) -> Iterator[Planned]:
    stage = arm.outcome_stage
    return _planned(stage.hazard, [stage.steps[horizon - 1] for horizon in plan.analysis.hazard_horizons])


def _needs_training_chances(plan: Plan) -> bool:
    analysis = plan.analysis
    return analysis.estimator.update == "augment" or any(arm.policy.needs_propensity_to_assign for arm in analysis.arms)


def _weighs_regressions(plan: Plan) -> bool:
    update = plan.analysis.estimator.update
    return update in ("weight", "augment") or (update == "target" and plan.folds[0] is None)


def arms_read_chances(plan: Plan) -> bool:
    """If not, the recursions need not wait for the treatment and censoring fits."""
    return _weighs_regressions(plan) or _needs_training_chances(plan)


@dataclass(frozen=True)
class ProcessJob:
    split: int
    process: int
    arm = None

    @property
    def owner(self) -> Owner:
        return "process", self.process

    def planned(self, plan: Plan) -> Iterator[Planned]:
        process = plan.processes[self.process]
        for regression, intervals, rows in process.fits:
            yield from [Planned(regression, intervals, len(rows))] * (process.levels - 1)

    def run(self, plan: Plan, context: Context, inputs: "Inputs") -> Output:
        return {0: plan.processes[self.process].fit(context, _needs_training_chances(plan))}


@dataclass(frozen=True)
class HazardJob:
    split: int
    first_arm: int
    arm = None

    @property
    def owner(self) -> Owner:
        return "hazard", self.first_arm

    def planned(self, plan: Plan) -> Iterator[Planned]:
        return _planned_hazards(plan, plan.analysis.arms[self.first_arm])

    def run(self, plan: Plan, context: Context, inputs: "Inputs") -> Output:
        return cast(Output, fit_hazards(plan.analysis, plan.analysis.arms[self.first_arm], context))


@dataclass(frozen=True)
class ArmJob:
    split: int
    arm: int
    horizons: tuple[int, ...]

    @property
    def owner(self) -> Owner:
        return "arm", self.arm

    def planned(self, plan: Plan) -> Iterator[Planned]:
        arm = plan.analysis.arms[self.arm]
        if plan.hazard_arms[self.arm] is None:
            yield from _planned_hazards(plan, arm)
        for distance, stage, is_first in arm.backward(self.horizons[-1]):
            if not is_first:
                yield from _planned(stage.schedule(distance), stage.reaching(self.horizons, distance))

    def run(self, plan: Plan, context: Context, inputs: "Inputs") -> Output:
        arm = plan.analysis.arms[self.arm]
        chances = dict(zip(arm.processes, inputs.chances, strict=False))
        assignment = arm.policy.assignment(None if arm.treatment is None else chances.get(arm.treatment))
        weights = plan.weights(arm, chances, inputs.sampling) if _weighs_regressions(plan) else None
        recursion = Recursion(plan.analysis, arm, context, assignment, weights)
        return cast(Output, recursion.run(inputs.hazards, self.horizons))


Job: TypeAlias = ProcessJob | HazardJob | ArmJob


class Inputs(NamedTuple):
    """What a job reads besides the plan."""

    sampling: Array  # of everyone, held out or not
    chances: tuple[Array, ...] = ()  # of an arm's processes, if it reads them
    hazards: dict[int, Array] | None = None


def _horizon_sets(plan: Plan, arm: Arm) -> list[tuple[int, ...]]:
    """Learners are slow enough for each horizon to be a job, unless they are pooled. The longest goes first."""
    horizons, schedules = plan.analysis.fitted_horizons, [stage.outcome for stage in arm.stages]
    learns = any(regression.choice for schedule in schedules for regression in schedule.regressions)
    if learns and plan.analysis.estimator.cross_fitted and not any(schedule.pools for schedule in schedules):
        return [(horizon,) for horizon in reversed(horizons)]
    return [tuple(horizons)]


def jobs_of(plan: Plan) -> list[Job]:
    """Those that others wait for come first."""
    splits, arms = range(len(plan.splits)), plan.analysis.arms if plan.analysis.estimator.regressions else []
    jobs: list[Job] = [HazardJob(s, k) for k in dict.fromkeys(plan.hazard_arms) if k is not None for s in splits]
    jobs += [ProcessJob(s, k) for k in range(len(plan.processes)) for s in splits]
    recursions = [ArmJob(s, k, own) for s in splits for k, arm in enumerate(arms) for own in _horizon_sets(plan, arm)]
    return jobs + sorted(recursions, key=lambda job: -job.horizons[-1])
