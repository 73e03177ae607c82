"""One regression of a model on some of the cohort's rows."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.base import clone

from superfit import FitError, InputError, SuperLearner, learner
from superfit._design import Design
from superfit._ensemble import _Ensemble
from superfit._folds import make_splits
from superfit._kernels.glm import fit_glm
from superfit._task import Task
from superfit.engine import Array, child_seed
from superfit.learners._base import Learner
from superfit.learners._linear import NOT_CONVERGED, linear_predictor
from superfit.learners._outside import as_learner

from .context import Context
from .features import Features

Predictor = Callable[[Array, int], Array]  # (cohort rows, treatment setting) -> predictions
_SOME_DID_NOT_CONVERGE = "some learners did not converge, as when a predictor separates the response"


def resolve_learner(given: Any) -> Learner | _Ensemble:
    if isinstance(given, str):
        return learner(given)
    if isinstance(given, _Ensemble):
        if not isinstance(getattr(given, "cv", 0), numbers.Real):
            raise InputError("An ensemble inside a Model must have a number for cv: its folds are made of people.")
        return clone(given)
    return SuperLearner(given) if isinstance(given, list | tuple | dict) else as_learner(given)


@dataclass(eq=False)
class Regression:
    role: str  # as the user would name it: "treatment", "outcome", ...
    features: Features
    learner: Learner | _Ensemble | None  # None: a logistic or linear regression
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
            self.learner._check(Task(design, y, np.ones(3), self.binomial))

    def fit(
        self, rows: Array, y: Array, weights: Array, context: Context, intervals: list[int], key: tuple[int, ...]
    ) -> Predictor:
        """`key` tells this fit's random draws from the others'."""
        log, used = context.log, weights > 0
        if not used.all():
            rows, y, weights = rows[used], y[used], weights[used]
        if not len(rows) or y.min() == y.max():
            cause = "its response did not vary" if len(rows) else "a training sample had no rows for it"
            log.notes[f"A constant was fitted for the {self.role} model where {cause}"].update(intervals)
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
        coef, _, _, converged = fit_glm(training, y, weights / weights.mean(), self.binomial, 60, 1e-11, True)
        if not converged or (self.binomial and np.abs(linear_predictor(coef, training)).max() > 20):
            context.log.notes[f"The {self.role} model fits some rows as certain, as under separation"].update(intervals)
        link = expit if self.binomial else np.asarray
        if patterns is None:
            return lambda new, setting: link(linear_predictor(coef, columns(new, setting)))
        return lambda new, setting: link(linear_predictor(coef, patterns[1][setting]))[patterns[0][new]]

    def _fit_learner(self, task: Task, context: Context, intervals: list[int], seed: int) -> Predictor:
        design, chosen = task.design, self.learner
        varies = design.columns.min(axis=1, initial=np.inf) < design.columns.max(axis=1, initial=-np.inf)
        keep = np.bincount(design.owner, varies, len(design.variables)) > 0
        units = len(np.unique(task.groups))  # type: ignore[arg-type]
        if not keep.any() or units < 3:
            if keep.any():
                context.log.notes[
                    f"A constant was fitted for the {self.role} model where it had under 3 people"
                ].update(intervals)
            return lambda new, setting: np.full(len(new), task.mean)
        keep |= self._names_columns  # otherwise a constant, such as a lag at baseline, only dilutes a forest's draws
        task = task.select(keep)
        try:
            if isinstance(chosen, Learner):
                model = chosen._fit_model(task, seed)
                predict: Callable[[Design], Array] = model.predict
                messages = [f"{chosen._label}: {note}" for note in model.notes]
            else:
                predict, messages = self._fit_ensemble(task, units, context, intervals, seed)
        except Exception as error:
            raise FitError(f"The {self.role} model could not be fitted in interval {intervals[0]}: {error}") from error
        for message in messages:
            serious = "failed" in message or "sample weights" in message
            (context.log.warnings if serious else context.log.notes)[f"In the {self.role} model, {message}"].update(
                intervals
            )

        def predictor(new: Array, setting: int) -> Array:
            values = predict(self.features.design(new, setting).select(keep))
            if not np.isfinite(values).all():
                raise FitError(f"The {self.role} model predicted missing or infinite values. Use another learner.")
            return np.clip(values, 0, 1) if self.binomial else values

        return predictor

    def _fit_ensemble(
        self, task: Task, units: int, context: Context, intervals: list[int], seed: int
    ) -> tuple[Callable[[Design], Array], list[str]]:
        ensemble: Any = self.learner
        if hasattr(ensemble, "cv"):
            stratify = ensemble.stratify and task.binomial and not task.is_fractional
            splits = make_splits(task, min(ensemble.cv, units), ensemble.shuffle, stratify, seed)
        else:
            splits = ensemble._splits(task, seed)
        stack = ensemble._fit_stack(task, splits, seed, context.n_jobs, refit_all=False)
        where = {"model": self.role, "interval": intervals[0] if len(intervals) == 1 else None, "rows": len(task.y)}
        context.log.ensembles += [
            where | {"learner": name, "weight": float(weight), "cv_risk": float(risk)}
            for name, weight, risk in zip(stack.library.names, stack.combiner.coef, stack.risks, strict=True)
        ]
        failed = {
            f"{stack.library.names[member]} failed and was left out: {error}" for member, _, error in stack.failures
        }
        others = {
            _SOME_DID_NOT_CONVERGE if note in NOT_CONVERGED else f"{stack.library.names[member]}: {note}"
            for member, note in stack.notes
        }
        return stack.predict, sorted(failed | others | set(stack.combiner.notes))
