"""Simulated cohorts. Each function draws a table as it is observed or, with a `strategy`, as that would make it.

A strategy is a level of treatment for everyone, or "natural". Under one, nobody is censored.
"""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit

from superfit.engine import Array

Strategy: TypeAlias = int | Literal["natural"] | None


def _assigned(natural: Array, strategy: Strategy) -> Array:
    return np.full(len(natural), strategy) if isinstance(strategy, int) else natural * 1


def _draw(random: np.random.Generator, log_odds: Array) -> Array:
    return random.random(len(log_odds)) < expit(log_odds)


def no_effect(people: int, seed: int, strategy: Strategy = None, *, treated: float, risk: float) -> pd.DataFrame:
    """One interval, in which a random treatment does nothing."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"L": random.normal(size=people), "A": _assigned(random.random(people) < treated, strategy)})
    return table.assign(event=(random.random(people) < risk) * 1)


def overlap(people: int, seed: int, strategy: Strategy = None) -> pd.DataFrame:
    """One interval. The arms overlap poorly, and the risk is not linear."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(people, 5))
    treated = _assigned(_draw(random, -1 + x[:, :3] @ [1.6, 0.9, 0.5]), strategy)
    event = _draw(random, -2 + 0.8 * x[:, 0] + 0.5 * abs(x[:, 1]) + 0.4 * x[:, 0] * x[:, 2] - 0.5 * treated)
    return pd.DataFrame(x).add_prefix("x").assign(A=treated, event=event * 1)


def luque_fernandez(people: int, seed: int, strategy: Strategy = None) -> pd.DataFrame:
    """Luque-Fernandez, Schomaker, Rachet and Schnitzer (Stat. Med. 2018): one interval, and few are treated."""
    random = np.random.default_rng(seed)
    w1, w2 = (random.random((2, people)) < [[0.5], [0.65]]) * 1
    w3, w4 = (random.random((2, people)) * [[4], [5]]).round()
    treated = _assigned(_draw(random, -5 + 0.05 * w2 + 0.25 * w3 + 0.6 * w4 + 0.4 * w2 * w4), strategy)
    event = _draw(random, -1 + treated - 0.1 * w1 + 0.35 * w2 + 0.25 * w3 + 0.2 * w4 + 0.15 * w2 * w4)
    return pd.DataFrame({"w1": w1, "w2": w2, "w3": w3, "w4": w4, "A": treated, "event": event * 1})


def dropout(people: int, seed: int, strategy: Strategy = None) -> pd.DataFrame:
    """A trial with exact times and staggered entry, which x5 foretells. It is read at time 10."""
    random = np.random.default_rng(seed)
    x, entry = random.normal(size=(people, 6)), random.uniform(0, 8, people)
    treated = _assigned(random.integers(0, 2, people), strategy)
    death = random.exponential(1 / (0.06 * np.exp(0.7 * x[:, 0] + 0.4 * x[:, 1] - 0.25 * treated)))
    stop = np.minimum(13 - entry, random.exponential(1 / (0.03 * np.exp(0.5 * x[:, 0])))) if strategy is None else 10
    x[:, 5] = 0.8 * (entry - 4) / 2.3 + 0.6 * x[:, 5]
    return pd.DataFrame(x).add_prefix("x").assign(A=treated, time=np.minimum(death, stop), event=(death <= stop) * 1)


class _FollowUp:
    """Gathers a long table. Everyone is simulated to the end, so that strategies share their random numbers."""

    def __init__(self, people: int, strategy: Strategy) -> None:
        self.at_risk = np.ones(people, dtype=bool)
        self.strategy = strategy
        self.parts: list[pd.DataFrame] = []

    def add(self, censored: Array, event: Array, **columns: Array) -> None:
        censored = censored & (self.strategy is None)
        event = event & ~censored
        kept = np.flatnonzero(self.at_risk if self.strategy is None else self.at_risk & event)  # a truth counts events
        ends = {"censored": censored * 1, "event": event * 1}
        values = {name: own[kept] for name, own in (columns | ends).items()}
        self.parts.append(pd.DataFrame({"id": kept, "time": len(self.parts), **values}))
        self.at_risk &= ~(censored | event)

    def table(self) -> pd.DataFrame:
        return pd.concat(self.parts, ignore_index=True)


def sicker(people: int, seed: int, strategy: Strategy = None) -> pd.DataFrame:
    """Eight visits. A continuous marker drives starting, stopping and death, so weights get large."""
    random, follow_up = np.random.default_rng(seed), _FollowUp(people, strategy)
    age, marker = random.normal(size=(2, people))
    treated = np.zeros(people)
    for visit in range(8):
        marker = 0.7 * marker - 0.4 * treated + 0.2 * age + 0.7 * random.normal(size=people)
        habit = -2.2 + 4.4 * treated if visit else -0.4
        treated = _assigned(_draw(random, habit + 1.1 * marker + 0.3 * age), strategy)
        censored = _draw(random, -3.5 + 0.4 * marker)
        event = _draw(random, -3.4 + 0.7 * marker + 0.25 * marker**2 + 0.4 * age - 0.4 * treated)
        follow_up.add(censored, event, age=age, L=marker, A=treated)
    return follow_up.table()


def drug_safety(people: int, seed: int, strategy: Strategy = None, *, intercept: float, stay: float) -> pd.DataFrame:
    """Twelve intervals with few events. `stay` is how strongly people keep to their treatment."""
    random, follow_up = np.random.default_rng(seed), _FollowUp(people, strategy)
    frail = (random.random(people) < 0.4) * 1
    ill = treated = np.zeros(people, int)
    for interval in range(12):
        ill = _draw(random, -1.5 + 2.0 * ill - 0.7 * treated + 0.6 * frail) * 1
        odds = stay * (2 * treated - 1) + 0.9 * ill + 0.3 * frail - 0.3 if interval else -0.6 + ill + 0.4 * frail
        treated = _assigned(_draw(random, odds), strategy)
        censored = _draw(random, -3.8 + 0.5 * ill - 0.3 * treated)
        event = _draw(random, intercept + 1.1 * ill - 0.5 * treated + 0.5 * frail)
        follow_up.add(censored, event, B=frail, L=ill, A=treated)
    return follow_up.table()


def keogh(people: int, seed: int, strategy: Strategy = None) -> pd.DataFrame:
    """The first scenario of Keogh, Gran, Seaman, Davies and Vansteelandt (Stat. Med. 2023): five visits."""
    random, follow_up = np.random.default_rng(seed), _FollowUp(people, strategy)
    frailty = random.normal(0, 0.1, people)
    marker, treated = np.zeros((2, people))
    for visit in range(5):
        marker = 0.8 * marker - treated + 0.1 * visit + frailty + random.normal(size=people)
        treated = _assigned((treated > 0) | _draw(random, -1 + 0.5 * marker), strategy)
        event = random.exponential(size=people) < 0.2 - 0.04 * treated + 0.015 * (marker + frailty)
        follow_up.add(np.zeros(people, dtype=bool), event, L=marker, A=treated)
    return follow_up.table()
