"""Terms that a regression lacks: older history, and a treatment model's own terms for starting and for staying.
A censoring model may also lack an intercept for one interval, such as that in which the study closed.

Each candidate gets a score test against a regression on the terms so far. The strongest is taken if it passes a
Bonferroni limit and is not tiny; then the regression is fitted again, until none passes. The classifier of a
continuous policy has further candidates, in the dose.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy.special import chdtri

from superfit.engine import Array, Design, fit_glm

from .._data.rows import Rows
from .._language.syntax import Node

TO_ADD, TO_WARN = 1e-3, 1e-4  # the chance that a regression which lacks nothing is found to
MOST_TERMS = 12
_LAGS = 6  # older values are seen through the first value and the summaries
_LEVELS = 8  # of a factor, the commonest
_CELLS = 2_000_000  # rows x candidates in one search; a larger training sample is thinned
_FEWEST_ROWS, _FEWEST_EVENTS = 30, 10
_LEAST_PAIRED, _SMALL_MOVE = 0.02, 0.25  # of a score's variance without pairing; and of the dose's SD
_LEAST_LOG_ODDS, _LEAST_CORRELATION = 0.05, 0.03  # for a standard deviation of what is new in the candidate


@dataclass(frozen=True)
class Candidate:
    name: str  # as a formula would write it
    block: int  # among those of `Past.blocks`; or, below 0, the group of rows that it is limited to
    index: int  # the signal; or for a group, the design's column, with -1 for the intercept


_FIRST, _TREATED = -1, -2
_ONE_INTERVAL = -1000  # no group, but an intercept for the interval whose number is the index
_MOST_INTERVALS = 60  # that are tried so


class Past:
    """The time-varying covariates and the treatment as numbers, or *signals*, and what can be made of their past."""

    paired = False  # whether rows 2k and 2k + 1 are two copies of one
    scale = 1.0  # of the effects that are too small to matter

    def __init__(self, rows: Rows) -> None:
        self.rows, self.lags = rows, min(_LAGS, rows.intervals - 1)

    def _signals_of(self, name: str) -> dict[str, Array]:
        rows, text = self.rows, str(Node("name", name))
        values = rows.columns[name]
        if isinstance(values, pd.Categorical):
            codes, levels, signals = values.codes, values.categories.tolist(), {}
        else:
            values = np.asarray(values, dtype=float)
            binary = ((values == 0) | (values == 1)).all()
            signals = {text: values if binary else (values - values.mean()) / (values.std() or 1.0)}
            if name != rows.treatment or len(rows.levels or ()) <= 2:
                return signals
            codes, levels = rows.codes, list(rows.levels or ())
        commonest = np.argsort(-np.bincount(codes, minlength=len(levels)), kind="stable")
        shown = [1] if len(levels) == 2 else sorted(commonest[:_LEVELS])
        return signals | {f"I({text} == {levels[code]!r})": codes == code for code in shown}

    @cached_property
    def _signals(self) -> tuple[list[str], Array, int]:
        """Names; values, of shape (signals, rows + 1), the last row being before baseline; how many are covariates."""
        rows, signals = self.rows, dict[str, Array]()
        for name in rows.time_varying:
            signals |= self._signals_of(name)
        covariates = len(signals)
        signals |= {} if rows.decided_once else self._signals_of(rows.treatment)
        values = np.zeros((len(signals), rows.count + 1), dtype=np.float32)
        for own, signal in zip(values, signals.values(), strict=True):
            own[:-1] = signal
        return list(signals), values, covariates

    def _running(self, update: Callable[[Array, Array], Array]) -> Array:
        rows, values = self.rows, self._signals[1].copy()
        for now in map(rows.of, range(1, rows.intervals)):
            values[:, now] = update(values[:, rows.previous[now]], values[:, now])
        return values

    @cached_property
    def _totals(self) -> Array:
        return self._running(np.add)

    @cached_property
    def _highest(self) -> Array:
        return self._running(np.maximum)

    @cached_property
    def _previous(self) -> Array:
        return np.append(self.rows.previous, -1)

    @cached_property
    def _first(self) -> Array:
        """By person, the row at baseline."""
        return np.argsort(self.rows.person[self.rows.of(0)])

    def block(self, number: int, rows: Array) -> Array:
        """Of shape (signals, rows): the first value, the past's sum, mean or maximum; from 4 on, lags 1, 2, ..."""
        _, values, covariates = self._signals
        before, interval = self._previous[rows], self.rows.interval[rows]
        if number == 0:
            first = values.take(self._first[self.rows.person[rows]], axis=1)
            first[covariates:] *= interval > 0  # the first treatment is not yet known in its own interval
            return first
        if number <= 3:
            summary = (self._highest if number == 3 else self._totals).take(before, axis=1)
            return summary / np.maximum(interval, 1).astype(np.float32) if number == 2 else summary
        for _ in range(number - 4):
            before = self._previous[before]
        return values.take(before, axis=1)

    def name(self, number: int, index: int) -> str:
        signal = self._signals[0][index]
        first = "baseline({})" if index < self._signals[2] else "lag(baseline({}))"
        forms = (first, "lag(cumsum({}))", "I(lag(cumsum({})) / max(interval, 1))", "lag(cummax({}))", "lag({})")
        return forms[number].format(signal) if number < len(forms) else f"lag({signal}, {number - 3})"

    def blocks(self, latest: int, with_last: bool) -> list[int]:
        """Those that can be new to a model of intervals up to `latest`; the simplest first, as it wins a tie."""
        lags = [3 + lag for lag in range(2 - with_last, min(self.lags, latest) + 1)]
        return [*lags[:with_last], 0, *lags[with_last:], 1, 2, 3] if latest > 1 else lags

    @property
    def count(self) -> int:
        return len(self._signals[0])

    def present(self, rows: Array) -> Array:
        """This interval's covariates."""
        return self._signals[1][: self._signals[2]].take(rows, axis=1)

    @property
    def further_groups(self) -> list[int]:
        """Other factors than the two usual groups, by which a default model's terms may be multiplied."""
        return []

    def group(self, which: int, rows: Array) -> Array:
        first = self.rows.interval[rows] == 0
        return first if which == _FIRST else ~first & (self.rows.codes[self._previous[rows]] > 0)

    def group_name(self, which: int) -> str:
        rows = self.rows
        previous = f"lag({Node('name', rows.treatment)})"
        treated = previous if rows.levels == (0, 1) else f"I({previous} != {(rows.levels or (0,))[0]!r})"
        return "I(interval == 0)" if which == _FIRST else treated

    def columns(self, candidates: list[Candidate], rows: Array, design: Array) -> Array:
        """The candidates' values on some rows, whose design is given."""
        columns = np.empty((len(candidates), len(rows)))
        for column, each in zip(columns, candidates, strict=True):
            if each.block >= 0:
                column[:] = self.block(each.block, rows)[each.index]
            elif each.block == _ONE_INTERVAL:
                column[:] = self.rows.interval[rows] == each.index
            else:
                column[:] = self.group(each.block, rows) * (design[each.index] if each.index >= 0 else 1.0)
        return columns


class StackedPast(Past):
    """Of rows that are stacked as observed and as moved. `factors` are named functions of the dose or the rule.

    `moved_by` is in standard deviations of the dose. A small move has small log odds, which still matter to its effect.
    """

    paired = True

    def __init__(self, rows: Rows, factors: dict[str, Array], moved_by: float) -> None:
        super().__init__(rows)
        self.scale = min(1.0, moved_by / _SMALL_MOVE)
        self._factors = {_TREATED - 1 - number: item for number, item in enumerate(factors.items())}

    @property
    def further_groups(self) -> list[int]:
        return list(self._factors)

    def group(self, which: int, rows: Array) -> Array:
        return self._factors[which][1][rows] if which in self._factors else super().group(which, rows)

    def group_name(self, which: int) -> str:
        return self._factors[which][0] if which in self._factors else super().group_name(which)


def evenly_spaced(index: Array, most: int) -> Array:
    count = min(most, len(index))
    return index[np.arange(count) * len(index) // max(count, 1)]


@dataclass(frozen=True)
class Sample:
    """Training rows, all with positive weight."""

    rows: Array
    y: Array
    weights: Array

    @cached_property
    def rarer(self) -> Array | None:
        """For a 0/1 response, which rows have its rarer value."""
        ones = self.y == 1
        if not (ones | (self.y == 0)).all():
            return None
        return ones if 2 * ones.sum() < len(ones) else ~ones

    def thinned(self, most: int) -> "Sample":
        """About `most` evenly spaced rows at most, half of them with the rarer value if there are so many."""
        if len(self.rows) <= most:
            return self
        groups = [np.arange(len(self.rows))] if self.rarer is None else map(np.flatnonzero, (self.rarer, ~self.rarer))
        kept, factors = [], []
        for group in groups:
            size = min(len(group), most if self.rarer is None else most // 2)
            kept.append(evenly_spaced(group, size))
            factors.append(np.full(size, len(group) / size))
        index = np.concatenate(kept)
        return Sample(self.rows[index], self.y[index], self.weights[index] * np.concatenate(factors))


@lru_cache(maxsize=256)
def _limit(alpha: float) -> float:
    return float(chdtri(1, alpha))


@dataclass(frozen=True)
class Search:
    """How one regression is searched."""

    past: Past
    binomial: bool
    adds: bool  # whether what is found will be added; otherwise it is a user's model that is checked
    by_group: bool  # whether the first interval, and those already treated, may need their own terms
    by_interval: bool = False  # whether any interval may need its own intercept

    def _single_intervals(self, sample: Sample) -> list[int]:
        """Those to try: if there are many, the ones in which most people leave."""
        if not self.by_interval or sample.rarer is None:
            return []
        intervals = self.past.rows.interval[sample.rows]
        later = np.unique(intervals)[1:]
        leaving = np.bincount(intervals, sample.rarer)[later]
        return sorted(later[np.argsort(-leaving, kind="stable")[:_MOST_INTERVALS]].tolist())

    def run(
        self,
        sample: Sample,
        design: Callable[[Array], Design],
        fitted: Callable[[Array], Array] | None,
    ) -> list[Candidate]:
        """`design` gives the model's columns on any rows, and `fitted` its predictions, if it is a regression."""
        past, intervals = self.past, self.past.rows.interval[sample.rows]
        blocks = past.blocks(int(intervals.max()), not self.adds) if past.count else []
        groups = [_FIRST] if past.rows.levels is None else [_FIRST, _TREATED]
        groups = groups if self.by_group and np.ptp(intervals) > 0 else []
        groups += past.further_groups if self.adds else []
        few = len(sample.rows) < _FEWEST_ROWS or (sample.rarer is not None and sample.rarer.sum() < _FEWEST_EVENTS)
        if few or not (blocks or groups):
            return []
        most = 0 if past.further_groups else _CELLS / max(len(blocks) * past.count, 1)
        sample = sample.thinned(int(np.clip(most, 20_000, 50_000)))
        rows, terms = sample.rows, design(sample.rows)
        own = terms.columns
        if len(rows) < 3 * len(own):
            return []
        parts = [past.block(number, rows) for number in blocks]
        parts += [past.group(which, rows) * np.vstack([np.ones(len(rows)), own]) for which in groups]
        single = self._single_intervals(sample)
        parts.append(past.rows.interval[rows] == np.array(single, dtype=int)[:, None])
        candidates = np.concatenate(parts, dtype=float)
        places = [(number, index) for number in blocks for index in range(past.count)]
        places += [(which, index) for which in groups for index in range(-1, len(own))]
        places += [(_ONE_INTERVAL, interval) for interval in single]
        # The past must not stand in for a covariate of the present that a formula leaves out.
        model = own if self.adds else np.concatenate([own, past.present(rows)])
        mean, chosen = None if fitted is None else fitted(rows), list[int]()
        while len(chosen) < (MOST_TERMS if self.adds else 3):
            columns = np.concatenate([model, candidates[chosen]]) if chosen else model
            if mean is None:
                mean = fit_glm(columns, sample.y, sample.weights, self.binomial).predict(columns)
            best = self._strongest(sample, columns, candidates, mean)
            if best is None:
                break
            # A slope of a group's own goes with an intercept of its own; those treated have theirs in lag(A).
            if places[best][0] == _FIRST and (intercept := places.index((_FIRST, -1))) not in (*chosen, best):
                chosen.append(intercept)
            chosen.append(best)
            mean = None
        return [Candidate(self._name(*places[k], terms), *places[k]) for k in chosen]

    def _name(self, block: int, index: int, design: Design) -> str:
        if block >= 0:
            return self.past.name(block, index)
        if block == _ONE_INTERVAL:
            return f"I(interval == {index})"
        group = self.past.group_name(block)
        if index < 0:
            return group
        return f"I({group}^2)" if group == design.column_names[index] else f"{group}:{design.column_names[index]}"

    def _strongest(self, sample: Sample, model: Array, candidates: Array, mean: Array) -> int | None:
        weights, residual = sample.weights / sample.weights.sum(), sample.y - mean
        variance = np.maximum(mean * (1 - mean), 1e-12) if self.binomial else np.ones(len(mean))
        working, noise = weights * variance, float(weights @ residual**2)
        if noise < 1e-12:
            return None
        new = _beyond(model, candidates, working)
        score, squares = new @ (weights * residual), new**2
        information = squares @ working
        is_binary = self.binomial and sample.rarer is not None
        # The sandwich is too small where a rare value has no event, and the model's variance if it is wrong.
        modelled = weights * working * (1 if is_binary else noise / working.sum())
        spread = np.maximum(squares @ (weights * residual) ** 2, squares @ modelled)
        if self.past.paired:  # two copies' noise mostly cancels, and more so the less the dose is moved
            first, second = np.argsort(sample.rows).reshape(-1, 2).T
            terms = new * (weights * residual)
            spread = np.maximum(
                ((terms[:, first] + terms[:, second]) ** 2).sum(axis=1), _LEAST_PAIRED * self.past.scale**2 * spread
            )
        usable = information > 1e-7 * (candidates**2 @ working) + 1e-300
        if not usable.any():
            return None
        with np.errstate(all="ignore"):
            if is_binary:
                large = score**2 > (_LEAST_LOG_ODDS * self.past.scale) ** 2 * information * working.sum()
            else:
                large = score**2 > _LEAST_CORRELATION**2 * information * noise / working.sum()
            strength = np.where(usable & large, score**2 / spread, 0)
        limit = _limit((TO_ADD if self.adds else TO_WARN) / int(usable.sum()))
        passing = np.flatnonzero(strength > limit)
        if not len(passing):
            return None
        rows = self.past.rows
        units = rows.clusters[rows.person[sample.rows]]
        gain = (score[passing] ** 2 / information[passing]).astype(np.float32)  # rounded, so that twins tie
        for best in passing[np.argsort(-gain / gain.max() // 1e-4, kind="stable")][:5]:
            by_unit = np.bincount(units, new[best] * weights * residual)
            if score[best] ** 2 > limit * ((by_unit - score[best] / len(by_unit)) ** 2).sum():
                return int(best)
        return None


def _beyond(model: Array, candidates: Array, weights: Array) -> Array:
    """The candidates less their weighted regression on the model's columns and an intercept."""
    share = weights / weights.sum()
    model = model - model[:, :1]  # a constant column becomes exactly 0
    model -= (model @ share)[:, None]
    weighted = model * share
    gram = weighted @ model.T
    scale = np.sqrt(np.diag(gram)) + 1e-150
    scaled = gram / scale / scale[:, None] + 1e-10 * np.eye(len(gram))
    coef = np.linalg.solve(scaled, weighted @ candidates.T / scale[:, None]) / scale[:, None]
    new = candidates - coef.T @ model
    new -= (new @ share)[:, None]
    return new
