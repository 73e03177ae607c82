"""Everything about an analysis that is settled, and checked, before any fitting."""

import numbers
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import TypeVar, cast

import numpy as np

from superfit import InputError
from superfit.engine import Array, whole_number

from .._data.rows import Rows
from .._interventions.dose import DosePolicy
from .._interventions.policy import Policy
from .._models.context import Log, spans
from .._models.density import DensityRatio, stacked_schedule
from .._models.propensity import Process
from .._models.schedule import Models, Schedule, Setting, View
from .options import Horizons
from .steps import Arm, Stage, Step

_Shared = TypeVar("_Shared")


_MARKED_CENSORED = (
    "Everyone without an event in interval {}, the last, is marked censored, which would make its hazard 1. If they "
    "were seen to the end of it, set censored to 0 on those rows"
)


def _last_estimable(rows: Rows, as_released: bool) -> int:
    """The number of leading intervals in which someone's outcome is seen, and not only if it is an event."""
    seen = rows.tally(~rows.censored * rows.weights[rows.person]) > 0
    seen[-1] &= as_released or not rows.survivors_all_censored
    return rows.intervals if seen.all() else int(seen.argmin())


def _check_horizons(horizons: Horizons, rows: Rows, last: int) -> list[int]:
    marked = rows.survivors_all_censored and last == rows.intervals - 1
    if last == 0 and marked:
        raise InputError(f"{_MARKED_CENSORED.format(last)}.")
    if last == 0 or (rows.outcome is not None and last < rows.intervals):
        raise InputError(
            f"Everyone at risk in interval {last} is censored, so nothing can be estimated. "
            "Check that the censored column is 1 for those who were lost."
        )
    if horizons is None:
        return list(range(1, last + 1)) if rows.outcome is None else [last]
    given = list(horizons) if np.iterable(horizons) and not isinstance(horizons, str) else [horizons]
    if not given:
        raise InputError("horizons is empty. Leave it out for the whole curve.")
    if marked and any(isinstance(horizon, numbers.Real) and horizon == rows.intervals for horizon in given):
        raise InputError(f"{_MARKED_CENSORED.format(last)}. Otherwise ask for horizons up to {last}.")
    least = 1 if rows.outcome is None else last
    return sorted({whole_number(horizon, "A horizon (a number of intervals)", least, last) for horizon in given})


class Analysis:
    """Arms that need the same fit share one `Process` or `Schedule`, so it is fitted once."""

    def __init__(
        self, setting: Setting, policies: dict[str, Policy], models: dict[str, Models], horizons: Horizons
    ) -> None:
        rows, estimator, self.setting, self.as_released = setting.rows, setting.estimator, setting, setting.as_released
        self.rows, self.estimator, self.models, self.log = rows, estimator, models, Log()
        self.last = _last_estimable(rows, self.as_released)
        self.horizons = _check_horizons(horizons, rows, self.last)
        self._shared: dict[Hashable, object] = {}
        pools = {role: self._schedule(role, "main", None).pools for role in ("hazard", "outcome")}
        survival = rows.outcome is None and estimator.regressions
        # A pooled regression borrows from every interval, whichever horizons were asked for.
        self.fitted_horizons = list(range(1, self.last + 1)) if survival and pools["outcome"] else self.horizons
        self.hazard_horizons = list(range(1, self.last + 1)) if survival and pools["hazard"] else self.fitted_horizons
        needs_all_weights = estimator.update == "weight" or self.fitted_horizons[-1] > self.horizons[-1]
        self.span = self.hazard_horizons[-1] if needs_all_weights else self.horizons[-1]
        self.arms = [self._arm(name, policy) for name, policy in policies.items()]
        self._note_sparse_intervals()
        for regression in (regression for schedule in self.schedules for regression in schedule.regressions):
            if regression.choice is not None and regression.choice.reason is not None:
                self.log.note(f"{regression.choice.reason}; learner='paper' fits all seven")
        if rows.outcome is not None and rows.intervals > 1 and any(pools.values()):
            self.log.warn("pool has no effect on the outcome regressions of an end-of-follow-up outcome")

    def _once(self, key: Hashable, make: Callable[[], _Shared]) -> _Shared:
        if key not in self._shared:
            self._shared[key] = make()
        return cast(_Shared, self._shared[key])

    @property
    def schedules(self) -> list[Schedule]:
        return [item for item in self._shared.values() if isinstance(item, Schedule)]

    def _view(self, role: str, kind: str, policy: Policy | None) -> View:
        rows = self.rows
        if role not in ("hazard", "outcome") or kind == "loss":
            return View(sees_treatment=role != "treatment")
        if kind == "range" and policy is not None and policy.stand_ins is not None:
            outside, inside = policy.stand_ins
            own = outside.copy()
            own[policy.codes == 1] = inside[0]
            return View((own, outside, inside), coarsened=True)
        if isinstance(policy, DosePolicy):
            return View((None, None, policy.moved))
        if kind == "detail" or rows.levels is None:
            return View(as_factor=rows.levels is not None)
        return View((None, *(rows.treatment_values(code) for code in range(len(rows.levels)))))

    def _schedule(self, role: str, kind: str, policy: Policy | None) -> Schedule:
        derived = policy.derived if policy else {}
        if isinstance(policy, DosePolicy) and role == "treatment":
            stacked = partial(stacked_schedule, self.models[role], self.setting, policy)
            return self._once((role, policy.grouping, *derived), stacked)
        moves = isinstance(policy, DosePolicy) and kind == "main" and role in ("hazard", "outcome")
        grouping = policy.grouping if policy and (kind == "range" or moves) else None
        key = (role, kind, grouping, *((name, np.asarray(values).tobytes()) for name, values in derived.items()))
        models = self.models["censoring" if role == "loss" else role]
        return self._once(key, lambda: Schedule(role, models, self.setting, self._view(role, kind, policy), derived))

    def _treatment(self, policy: Policy) -> Process | None:
        rows = self.rows
        acting = set(np.flatnonzero(rows.tally(policy.acts)[: self.span]).tolist())
        if not acting or not (self.estimator.weights or policy.needs_propensity_to_assign):
            return None
        if isinstance(policy, DosePolicy):
            stacked = self._schedule("treatment", "main", policy)
            return self._once(("process", id(stacked)), lambda: DensityRatio.of(stacked, policy, acting))
        eligible, later = rows.free, rows.free & (rows.interval > 0)
        codes = policy.codes[later]
        if later.any() and (np.ptp(codes) == 0 or (codes == policy.codes[rows.previous[later]]).all()):
            self.log.note("Treatment is decided at baseline only, so its model is fitted there only")
            eligible = rows.interval == 0
        schedule = self._schedule("treatment", "main", policy)
        levels = 2 if policy.stand_ins is not None else len(rows.levels or ())
        process = Process.bind(schedule, policy.codes, levels, eligible, acting)
        if process.known is not None and policy.stand_ins is not None:
            raise InputError("Representative cannot use known chances. Use Stochastic, with those within the range.")
        key = ("process", id(schedule), policy.grouping, *(tuple(intervals) for _, intervals, _ in process.fits))
        return self._once(key, lambda: process)

    def _dropout(self, role: str, policy: Policy) -> Process | None:
        rows = self.rows
        leaving = rows.censored if role == "censoring" else rows.lost
        if not self.estimator.weights or not leaving.any():
            return None
        # An interval in which the study closes says nothing of dropout before it.
        eligible = (rows.interval < self.last) | self.as_released
        if role == "loss":
            eligible = rows.survived & (rows.tally(leaving) > 0)[rows.interval]
        schedule = self._schedule(role, "main", policy)
        return self._once(
            ("process", id(schedule)), lambda: Process.bind(schedule, leaving, 2, eligible, set(range(self.span)))
        )

    def _stage(self, kind: str, policy: Policy, intervenes: bool, dropout: str | None) -> Stage:
        rows = self.rows

        moves = isinstance(policy, DosePolicy)

        def steps() -> dict[int, Step]:
            if kind == "loss":
                lossy = np.flatnonzero(rows.tally(rows.lost)).tolist()
                return {j: Step.over(rows, j, rows.survived, rows.lost, None) for j in lossy}
            by_level = kind == "range" or (kind == "main" and (rows.levels is not None or moves))
            leaving, codes = rows.censored if dropout else None, policy.codes if by_level else None
            return {j: Step.over(rows, j, None, leaving, codes) for j in range(rows.intervals)}

        return Stage(
            kind,
            self._once(("steps", kind, moves, policy.grouping if kind == "range" else None), steps),
            self._schedule("hazard", kind, policy),
            self._schedule("outcome", kind, policy),
            intervenes,
            self._dropout(dropout, policy) if dropout else None,
        )

    def _arm(self, name: str, policy: Policy) -> Arm:
        if policy.stand_ins is None:
            stages = [self._stage("main", policy, True, "censoring")]
        else:
            stages = [self._stage("range", policy, True, None)]
            stages += [self._stage("detail", policy, False, "censoring")] if self.rows.censored.any() else []
        stages += [self._stage("loss", policy, False, "loss")] if self.rows.lost.any() else []
        arm = Arm(name, policy, stages, self._treatment(policy))
        checked = [self._schedule("treatment", "main", policy)] if arm.treatment else []
        for stage in stages if self.estimator.regressions else []:  # bind now, so that errors come before any fitting
            stage.outcome.groups(j for j in stage.steps if j < self.fitted_horizons[-1] - 1)
            stage.hazard.groups(horizon - 1 for horizon in self.hazard_horizons if stage.kind != "loss")
            checked += [stage.outcome, stage.hazard]
        for schedule in checked:
            if missing := schedule.left_out(policy):
                self.log.warn(
                    f"The {schedule.role} formula leaves out {', '.join(sorted(missing))}, which the intervention "
                    "reads; add it unless it is known not to matter"
                )
        for message in (*policy.warnings, *(doubt for schedule in checked for doubt in schedule.doubts)):
            self.log.warn(message.removesuffix("."))
        self._warn_if_blind(arm)
        return arm

    def _warn_if_blind(self, arm: Arm) -> None:
        if self.estimator.regressions and arm.policy.acts.any():
            for schedule in (arm.stages[0].hazard, arm.stages[0].outcome):
                if not self.estimator.weights and schedule.ignores_treatment():
                    message = f"The {schedule.role} formula has no term in the treatment, so it cannot show an effect"
                    self.log.warn(message)

    def _note_sparse_intervals(self) -> None:
        rows = self.rows
        switches = rows.levels == (0, 1) and not rows.decided_once
        counts = {"events": rows.event} if rows.outcome is None else {}
        counts |= {"censoring": rows.censored} if rows.censored.any() else {}
        counts |= {"new treatment": rows.codes > rows.lag(rows.codes, 1)} if switches else {}
        for what, marked in counts.items():
            if empty := np.flatnonzero(rows.tally(marked)[: self.horizons[-1]] == 0).tolist():
                self.log.note(f"There {'are' if what == 'events' else 'is'} no {what} in {spans(empty)}")
        if self.last < rows.intervals:
            who = "without an event" if rows.survivors_all_censored and self.last == rows.intervals - 1 else "at risk"
            self.log.note(f"Everyone {who} in interval {self.last} is censored, so the curve stops before it")

    @cached_property
    def scale(self) -> tuple[float, float]:
        """The offset and width that put the outcome in [0, 1]."""
        outcome = self.rows.outcome
        if outcome is None or np.isin(outcome[~np.isnan(outcome)], (0, 1)).all():
            return 0.0, 1.0
        return float(np.nanmin(outcome)), float(np.nanmax(outcome) - np.nanmin(outcome)) or 1.0

    @property
    def bounded(self) -> bool:
        """Whether the estimates are probabilities."""
        return self.scale == (0.0, 1.0)

    @cached_property
    def _event_interval(self) -> Array:
        when = np.full(self.rows.people, self.rows.intervals)
        when[self.rows.person[self.rows.event]] = self.rows.interval[self.rows.event]
        return when

    def final_values(self, horizon: int) -> Array:
        """By person, Y at a horizon: 0 after the event, and 1 after a competing one. Unseen values are never read."""
        if self.rows.outcome is None:
            return (self._event_interval >= horizon).astype(float)
        return np.nan_to_num((self.rows.outcome - self.scale[0]) / self.scale[1])
