"""The pieces of fitting that can run apart, each within one fold."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

from superfit.engine import Array

from .._estimation.plan import Plan
from .._estimation.recursion import Recursion, fit_hazards
from .._estimation.steps import Regime, Step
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


def _planned_hazards(plan: Plan, regime: Regime) -> Iterator[Planned]:
    stage = regime.outcome_stage
    return _planned(stage.hazard, [stage.steps[horizon - 1] for horizon in plan.horizons.hazards])


def _needs_training_chances(plan: Plan) -> bool:
    return plan.estimator.update == "augment" or any(
        regime.policy.needs_propensity_to_assign for regime in plan.regimes
    )


def _weighs_regressions(plan: Plan) -> bool:
    update = plan.estimator.update
    return update in ("weight", "augment") or (update == "target" and plan.folds[0] is None)


def regimes_read_chances(plan: Plan) -> bool:
    """If not, the recursions need not wait for the treatment and censoring fits."""
    return _weighs_regressions(plan) or _needs_training_chances(plan)


@dataclass(frozen=True)
class ProcessJob:
    split: int
    process: int
    regime = None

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
    first_regime: int
    regime = None

    @property
    def owner(self) -> Owner:
        return "hazard", self.first_regime

    def planned(self, plan: Plan) -> Iterator[Planned]:
        return _planned_hazards(plan, plan.regimes[self.first_regime])

    def run(self, plan: Plan, context: Context, inputs: "Inputs") -> Output:
        return cast(Output, fit_hazards(plan, plan.regimes[self.first_regime], context))


@dataclass(frozen=True)
class RegimeJob:
    split: int
    regime: int
    horizons: tuple[int, ...]

    @property
    def owner(self) -> Owner:
        return "regime", self.regime

    def planned(self, plan: Plan) -> Iterator[Planned]:
        regime = plan.regimes[self.regime]
        if plan.hazard_owners[self.regime] is None:
            yield from _planned_hazards(plan, regime)
        for distance, stage, is_first in regime.backward(self.horizons[-1]):
            if not is_first:
                yield from _planned(stage.schedule(distance), stage.reaching(self.horizons, distance))

    def run(self, plan: Plan, context: Context, inputs: "Inputs") -> Output:
        regime = plan.regimes[self.regime]
        chances = dict(zip(regime.processes, inputs.chances, strict=False))
        assignment = regime.policy.assignment(None if regime.treatment is None else chances.get(regime.treatment))
        weights = plan.weights(regime, chances, inputs.sampling) if _weighs_regressions(plan) else None
        recursion = Recursion(plan, regime, context, assignment, weights)
        return cast(Output, recursion.run(inputs.hazards, self.horizons))


Job: TypeAlias = ProcessJob | HazardJob | RegimeJob


class Inputs(NamedTuple):
    """What a job reads besides the plan."""

    sampling: Array  # of everyone, held out or not
    chances: tuple[Array, ...] = ()  # of a regime's processes, if it reads them
    hazards: dict[int, Array] | None = None


def _horizon_sets(plan: Plan, regime: Regime) -> list[tuple[int, ...]]:
    """Learners are slow enough for each horizon to be a job, unless they are pooled. The longest goes first."""
    horizons, schedules = plan.horizons.fitted, [stage.outcome for stage in regime.stages]
    learns = any(regression.choice for schedule in schedules for regression in schedule.regressions)
    if learns and plan.estimator.cross_fitted and not any(schedule.pools for schedule in schedules):
        return [(horizon,) for horizon in reversed(horizons)]
    return [tuple(horizons)]


def jobs_of(plan: Plan) -> list[Job]:
    """Those that others wait for come first."""
    splits, regimes = range(len(plan.splits)), plan.regimes if plan.estimator.regressions else []
    jobs: list[Job] = [HazardJob(s, k) for k in dict.fromkeys(plan.hazard_owners) if k is not None for s in splits]
    jobs += [ProcessJob(s, k) for k in range(len(plan.processes)) for s in splits]
    recursions = [
        RegimeJob(s, k, own) for s in splits for k, regime in enumerate(regimes) for own in _horizon_sets(plan, regime)
    ]
    return jobs + sorted(recursions, key=lambda job: -job.horizons[-1])
