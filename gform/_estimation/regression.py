"""One regression of a model on some of the cohort's rows."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from superfit import FitError
from superfit.engine import Array, Regressor, Task, check_regressor, child_seed, fit_glm, fit_regressor

from .context import Context
from .features import Features

Predictor = Callable[[Array, int], Array]  # (cohort rows, treatment setting) -> predictions
_SOME_DID_NOT_CONVERGE = "some learners did not converge, as when a predictor separates the response"


@dataclass(eq=False)
class Regression:
    role: str  # as the user would name it: "treatment", "outcome", ...
    features: Features
    learner: Regressor | None  # None: a logistic or linear regression
    binomial: bool
    pooled: bool
    by_interval: bool = False  # one intercept an interval

    @cached_property
    def _names_columns(self) -> bool:
        """Whether the learner holds a column transformer, which may ask for a column by name."""
        return "ColumnTransformer" in repr(
            getattr(self.learner, "library", None) or getattr(self.learner, "estimator", "")
        )

    def check(self, fractional: bool) -> None:
        """Refuse a learner that cannot take this regression's kind of response."""
        if self.learner is not None:
            y = np.array([0.0, 1.0, 0.5 if fractional else 1.0])
            design = self.features.design(np.zeros(3, dtype=np.int64))
            check_regressor(self.learner, Task(design, y, np.ones(3), self.binomial))

    def fit(
        self, rows: Array, y: Array, weights: Array, context: Context, intervals: list[int], key: tuple[int, ...]
    ) -> Predictor:
        """`key` tells this fit's random draws from the others'."""
        log, used = context.log, weights > 0
        if not used.all():
            rows, y, weights = rows[used], y[used], weights[used]
        if not len(rows) or y.min() == y.max():
            cause = "its response did not vary" if len(rows) else "a training sample had no rows for it"
            log.note(f"A constant was fitted for the {self.role} model where {cause}", intervals)
            value = float(y[0]) if len(rows) else 0.5
            return lambda new, setting: np.full(len(new), value)
        if self.binomial:
            y = np.clip(y, 0, 1)
        if self.learner is None:
            return self._fit_glm(rows, y, weights, context, intervals)
        clusters = self.features.rows.clusters[self.features.rows.person[rows]]
        task = Task(self.features.design(rows), y, weights / weights.mean(), self.binomial, clusters)
        return self._fit_learner(task, context, intervals, child_seed(context.seed, *key))

    def _fit_glm(self, rows: Array, y: Array, weights: Array, context: Context, intervals: list[int]) -> Predictor:
        features, interval = self.features, self.features.rows.interval
        strata = np.unique(interval[rows])[1:, None] if self.by_interval and len(intervals) > 1 else None
        patterns = features.patterns if strata is None else None

        def columns(new: Array, setting: int) -> Array:
            block = features.design(new, setting).columns
            return block if strata is None else np.concatenate([interval[new] == strata, block])

        if patterns is None:
            training = columns(rows, 0)
        else:
            codes, size = patterns[0][rows], patterns[1][0].shape[1]
            totals = np.bincount(codes, weights, size)
            seen = np.flatnonzero(totals)
            y, weights = np.bincount(codes, weights * y, size)[seen] / totals[seen], totals[seen]
            training = patterns[1][0].take(seen, axis=1)
        fit = fit_glm(training, y, weights, self.binomial)
        if not fit.converged or (self.binomial and np.abs(fit.linear_predictor(training)).max() > 20):
            context.log.note(f"The {self.role} model fits some rows as certain, as under separation", intervals)
        if patterns is None:
            return lambda new, setting: fit.predict(columns(new, setting))
        return lambda new, setting: fit.predict(patterns[1][setting])[patterns[0][new]]

    def _fit_learner(self, task: Task, context: Context, intervals: list[int], seed: int) -> Predictor:
        assert self.learner is not None
        design = task.design
        varies = design.columns.min(axis=1, initial=np.inf) < design.columns.max(axis=1, initial=-np.inf)
        keep = np.bincount(design.owner, varies, len(design.variables)) > 0
        if not keep.any() or task.unit_count < 3:
            if keep.any():
                context.log.note(
                    f"A constant was fitted for the {self.role} model where it had under 3 people", intervals
                )
            return lambda new, setting: np.full(len(new), task.mean)
        keep |= self._names_columns  # otherwise a constant, such as a lag at baseline, only dilutes a forest's draws
        task = task.select(keep)
        try:
            fit = fit_regressor(self.learner, task, seed, context.n_jobs)
        except Exception as error:
            raise FitError(f"The {self.role} model could not be fitted in interval {intervals[0]}: {error}") from error
        where = {"model": self.role, "interval": intervals[0] if len(intervals) == 1 else None, "rows": len(task.y)}
        context.log.ensembles += [where | asdict(share) for share in fit.shares]
        for note in fit.notes:
            message = _SOME_DID_NOT_CONVERGE if fit.shares and note.kind == "not_converged" else str(note)
            say = context.log.warn if note.kind in ("failed", "unweighted") else context.log.note
            say(f"In the {self.role} model, {message}", intervals)

        def predictor(new: Array, setting: int) -> Array:
            values = fit.predict(self.features.design(new, setting).select(keep))
            if not np.isfinite(values).all():
                raise FitError(f"The {self.role} model predicted missing or infinite values. Use another learner.")
            return np.clip(values, 0, 1) if self.binomial else values

        return predictor
