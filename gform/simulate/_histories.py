"""Whole covariate and treatment histories, as if nobody had an event or were censored."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.rows import Rows
from .._interventions.base import Intervention
from ._designs import Coin, Process, Variables


@dataclass
class Histories:
    process: Process
    intervals: list[Variables]
    treated_chance: Array  # by interval and person

    def stacked(self, name: str) -> Array:
        return np.concatenate([now[name] for now in self.intervals])

    def survival(self) -> Array:
        """By interval and person, the chance of being event-free at its end."""
        return np.cumprod([self.process.survives(now) for now in self.intervals], axis=0)

    def _rows(self) -> Rows:
        process, (intervals, count) = self.process, self.treated_chance.shape
        stacked = {n: self.stacked(n) for n in (*process.baseline, *process.time_varying, process.treatment)}
        columns = {n: pd.Categorical(v) if v.dtype.kind == "U" else v.astype(float) for n, v in stacked.items()}
        interval, never = np.repeat(np.arange(intervals), count), np.zeros(intervals * count, dtype=bool)
        return Rows(
            ids=np.arange(count),
            weights=np.ones(count),
            clusters=np.arange(count),
            person=np.tile(np.arange(count), intervals),
            interval=interval,
            censored=never,
            event=never,
            competing=never,
            outcome=None,
            columns=columns | {"time": interval.astype(float)},
            roles={"id": "id", "time": "time", "treatment": process.treatment},
            baseline=process.baseline,
            time_varying=process.time_varying,
            absorbing=process.absorbing,
        )

    def intervened_chance(self, intervention: Intervention) -> Array:
        """By interval and person, the intervention's chance of the treatment that the history has."""
        rows = self._rows()
        policy, treated = intervention._bind(rows), self.treated_chance.ravel()
        own = np.where(rows.treatment.codes, treated, 1 - treated)
        if policy.stand_ins is not None and policy.codes.all():  # a range that holds both levels
            return own.reshape(self.treated_chance.shape)
        second = np.where(policy.codes, own, 1 - own)
        return (policy.ratio(np.array([1 - second, second])) * own).reshape(self.treated_chance.shape)


def unroll(
    process: Process, count: int, random: np.random.Generator, coin: Coin, treat: Callable[[int, Array], Array]
) -> Histories:
    """`treat(interval, natural chance)` gives each interval's treatment."""
    baseline, name = process.draw_baseline(count, random), process.treatment
    last: Variables = dict.fromkeys((*process.time_varying, name), np.zeros(count))
    intervals, chances = [], []
    for interval in range(process.intervals):
        now = baseline | process.draw_covariates(baseline, last, coin, random)
        chance = process.starts_treatment(now, last)
        chances.append(np.maximum(chance, last[name]) if process.absorbing else chance)
        now[name] = treat(interval, chances[-1])
        intervals.append(now)
        last = now
    return Histories(process, intervals, np.array(chances))


def draw(process: Process, count: int, random: np.random.Generator, given: list[Array]) -> Histories:
    """Random histories, with the first intervals' chances of treatment as `given`."""

    def coin(chance: Array | float) -> Array:
        return (random.random(count) < chance).astype(np.int8)

    return unroll(process, count, random, coin, lambda j, natural: coin(given[j] if j < len(given) else natural))


def exact_survival(process: Process, intervention: Intervention) -> Array:
    """Sum over every history of a process whose draws are all coins."""
    coins = process.intervals * (len(process.time_varying) + 1)
    bits = ((np.arange(2**coins) >> k & 1).astype(np.int8) for k in range(coins))
    probability = np.ones(2**coins)

    def coin(chance: Array | float) -> Array:
        side = next(bits)
        np.multiply(probability, np.where(side, chance, 1 - chance), out=probability)
        return side

    histories = unroll(process, 2**coins, np.random.default_rng(0), coin, lambda j, natural: next(bits))
    return histories.survival() @ (probability * histories.intervened_chance(intervention).prod(axis=0))


def simulated_survival(process: Process, intervention: Intervention, count: int, seed: int) -> tuple[Array, Array]:
    """The curve and its Monte Carlo error.

    Each pass replays the same random numbers, with the intervention in force for one interval more.
    """
    given: list[Array] = []
    for interval in range(process.intervals):
        histories = draw(process, count, np.random.default_rng(seed), given)
        with np.errstate(invalid="ignore", divide="ignore"):
            own = histories.intervened_chance(intervention)[interval]
        given.append(np.where(histories.intervals[interval][process.treatment], own, 1 - own))
    survival = draw(process, count, np.random.default_rng(seed), given).survival()
    return survival.mean(axis=1), survival.std(axis=1) / np.sqrt(count)
