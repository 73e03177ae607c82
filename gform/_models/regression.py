"""One regression of a model on some of the cohort's rows."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial

import numpy as np

from superfit import FitError
from superfit.engine import (
    Array,
    Design,
    Learner,
    Regressor,
    Task,
    Variable,
    check_interrupt,
    check_regressor,
    child_seed,
    fit_glm,
    fit_regressor,
    on_workers,
    relative_cost,
)

from .candidates import AddedTerms
from .context import Context, Finding, Place
from .features import Features
from .library import Choice
from .sample import Sample
from .term_search import Search

Predictor = Callable[[Array, int], Array]  # (cohort rows, treatment setting) -> predictions
_SOME_DID_NOT_CONVERGE = "some learners did not converge, as when a predictor separates the response"


@dataclass(eq=False)
class Regression:
    role: str  # as the user would name it: "treatment", "outcome", ...
    features: Features
    choice: Choice | None  # None: a logistic or linear regression
    binomial: bool
    pooled: bool
    by_interval: bool  # one intercept an interval
    search: Search
    is_glm: bool  # with no learner, or with one that is the same regression

    @property
    def learner(self) -> Regressor | None:
        return None if self.choice is None else self.choice.usual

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

    @property
    def settings(self) -> Sequence[int]:
        """The treatment settings that it predicts under."""
        return range(1, self.features.settings) or [0]

    def columns(self, rows: Array, setting: int, added: AddedTerms) -> Array:
        return self._design(rows, setting, added).columns

    def _design(self, rows: Array, setting: int, added: AddedTerms) -> Design:
        design = self.features.design(rows, setting)
        if not added:
            return design
        more = [term.values(self.search.past, rows, design) for term in added.values()]
        return Design(np.vstack([design.columns, *more]), [*design.variables, *map(Variable, added)])

    @property
    def is_ensemble(self) -> bool:
        return not isinstance(self.learner, Learner | None)

    @cached_property
    def _relative_cost(self) -> float:
        return 1.0 if self.learner is None else relative_cost(self.learner)

    def effort(self, rows: int) -> float:
        """A rough measure of the time of a fit, for the progress bar."""
        most = rows if self.choice is None or self.role == "outcome" else self.choice.most_rows or rows
        return (min(rows, most) + 200) * (self.features.width + 10) * self._relative_cost

    def task(self, sample: Sample, added: AddedTerms) -> Task:
        clusters = self.features.rows.clusters[self.features.rows.person[sample.rows]]
        design = self._design(sample.rows, 0, added)
        return Task(design, sample.y, sample.weights / sample.weights.mean(), self.binomial, clusters)

    def _selected(self, sample: Sample, added: AddedTerms, keep: Array) -> list[Task]:
        return [self.task(sample, added).select(keep)]

    def fit(self, sample: Sample, context: Context, place: Place) -> Predictor:
        check_interrupt()
        predictor = self._fit(sample, context, place)
        context.meter.add(self.effort(len(sample.rows)))
        return predictor

    def _fit(self, sample: Sample, context: Context, place: Place) -> Predictor:
        if not (used := sample.weights > 0).all():
            sample = Sample(sample.rows[used], sample.y[used], sample.weights[used])
        rows, y, weights = sample.rows, sample.y, sample.weights
        if not len(rows) or y.min() == y.max():
            cause = "its response did not vary" if len(rows) else "a training sample had no rows for it"
            context.log.note(f"A constant was fitted for the {self.role} model where {cause}", place.intervals)
            value = float(y[0]) if len(rows) else 0.5
            return lambda new, setting: np.full(len(new), value)
        if self.binomial:
            sample = Sample(rows, np.clip(y, 0, 1), weights)
        if self.choice is None:
            plain = self._fit_glm(sample, {}, context, place.intervals)
            added = self._find_terms(sample, context, place, plain)
            return self._fit_glm(sample, added, context, place.intervals) if added else plain
        added = self._find_terms(sample, context, place, None)
        learner, sample, departure = self.choice.adapt(sample, self.role)
        if departure is not None:
            context.log.note(departure, place.intervals)
        return self._fit_learner(learner, sample, added, context, place)

    def _find_terms(self, sample: Sample, context: Context, place: Place, plain: Predictor | None) -> AddedTerms:
        """The terms to add. What a model that the user fixed lacks is only logged."""
        if not (self.search.adds or (context.checks and place.checked)):
            return {}
        fitted = None if plain is None else lambda rows: plain(rows, 0)
        if terms := self.search.run(sample, self.features.design, fitted):
            context.log.findings.append((context.owner, Finding(self.role, place, terms, self.search.adds)))
        return terms if self.search.adds else {}

    def _fit_glm(self, sample: Sample, added: AddedTerms, context: Context, intervals: list[int]) -> Predictor:
        rows, y, weights, interval = sample.rows, sample.y, sample.weights, self.features.rows.interval
        strata = np.unique(interval[rows])[1:, None] if self.by_interval and len(intervals) > 1 else None
        patterns = self.features.patterns if strata is None and not added else None

        def columns(new: Array, setting: int) -> Array:
            block = self.columns(new, setting, added)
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

    def _fit_learner(
        self, learner: Regressor, sample: Sample, added: AddedTerms, context: Context, place: Place
    ) -> Predictor:
        task = self.task(sample, added)
        design, intervals, seed = task.design, place.intervals, child_seed(context.seed, *place.key)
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
            with on_workers([task], context.n_jobs, partial(self._selected, sample, added, keep)):
                fit = fit_regressor(learner, task, seed, context.n_jobs)
        except Exception as error:
            raise FitError(f"The {self.role} model could not be fitted in interval {intervals[0]}: {error}") from error
        where = {"model": self.role, "interval": intervals[0] if len(intervals) == 1 else None, "rows": len(task.y)}
        context.log.ensembles += [where | asdict(share) for share in fit.shares]
        for note in fit.notes:
            message = _SOME_DID_NOT_CONVERGE if fit.shares and note.kind == "not_converged" else str(note)
            say = context.log.warn if note.kind in ("failed", "unweighted") else context.log.note
            say(f"In the {self.role} model, {message}", intervals)

        def predictor(new: Array, setting: int) -> Array:
            values = fit.predict(self._design(new, setting, added).select(keep))
            if not np.isfinite(values).all():
                raise FitError(f"The {self.role} model predicted missing or infinite values. Use another learner.")
            return np.clip(values, 0, 1) if self.binomial else values

        return predictor
