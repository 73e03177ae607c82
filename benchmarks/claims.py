"""A simulated registry, like claims data: 24 months, 30 covariates that are mostly 0/1, and rare events."""

import numpy as np
import pandas as pd
from scipy.special import expit

import gform

BASELINE, VARYING = [f"b{k}" for k in range(20)], [f"v{k}" for k in range(10)]
STRATEGIES = {"always": gform.Static(1), "never": gform.Static(0)}


def table(people: int, seed: int, level: int | None = None) -> pd.DataFrame:
    """With `level`, everyone has that treatment and nobody is censored."""
    random = np.random.default_rng(seed)
    ids, treated, rows = np.arange(people), np.zeros(people), []
    b = np.c_[random.normal(size=(people, 4)).round(1), random.random((people, 16)) < np.linspace(0.03, 0.5, 16)]
    v = np.c_[random.normal(size=(people, 3)).round(1), random.random((people, 7)) < 0.1]
    for month in range(24):
        left = len(ids)
        labs = 0.8 * v[:, :3] + 0.6 * random.normal(size=(left, 3)) - 0.15 * treated[:, None] * np.array([1, 0, 0])
        v = np.c_[labs.round(1), random.random((left, 7)) < expit(-3 + 3 * v[:, 3:] + 0.3 * b[:, :1])]
        severity = 0.5 * v[:, 0] + 0.6 * v[:, 3] + 0.3 * b[:, 0] + 0.4 * b[:, 10]
        odds = (-0.3 if month == 0 else -4 + 7.5 * treated) + severity + 0.2 * v[:, 1] ** 2
        treated = (random.random(left) < expit(odds)) * 1.0 if level is None else np.full(left, float(level))
        censored = (random.random(left) < expit(-4.6 + 0.3 * v[:, 4] - 0.2 * b[:, 1])) & (level is None)
        hazard = expit(-5.6 + severity - 0.4 * treated + 0.25 * abs(b[:, 2]) * v[:, 0])
        event = (random.random(left) < hazard) & ~censored
        names = ["id", "time", *BASELINE, *VARYING, "A", "censored", "event"]
        rows.append(pd.DataFrame(np.c_[ids, np.full(left, month), b, v, treated, censored, event], columns=names))
        ids, b, v, treated = (x[~(censored | event)] for x in (ids, b, v, treated))
    return pd.concat(rows, ignore_index=True).astype({"id": int, "time": int})


def cohort(people: int, seed: int) -> gform.Cohort:
    roles = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored"}
    return gform.Cohort.from_long(table(people, seed), **roles, baseline=BASELINE, time_varying=VARYING)


def truth(level: int, months: int = 24) -> float:
    """Survival among a million people, which has a standard error of at most 0.0004."""
    events = [table(50_000, 10_000 + seed, level).query(f"time < {months}").event.sum() for seed in range(20)]
    return float(1 - sum(events) / 1e6)
