"""Each intervention beside a plain statement of its rule, on populations that are listed history by history."""

import numpy as np

import gform
from tests.gform.population import Population

ROBUST = ["wice", "tmle", "aipw", "sdr"]
ODDS = {"odds": (gform.OddsShift(2.5), lambda f, h: f * [1, 2.5] / (f @ [1, 2.5]))}


def point(f, level):
    return np.eye(len(f))[level]


def moved(f, rule):
    return sum(chance * point(f, rule(level)) for level, chance in enumerate(f))


def grace(length, uniform):
    def q(f, h):
        if 1 not in h[::2]:
            return point(f, 0)
        waited = len(h[::2]) - 1 - h[::2].index(1)
        if waited >= length or (uniform and len(h) > 1 and h[-2]):
            return point(f, 1)
        return np.array([length - waited, 1]) / (length + 1 - waited) if uniform else f

    return q


def general(f, h):
    setting, drawing = 0.2 + 0.3 * h[-1], 0.3 - 0.1 * h[-1]
    return setting * point(f, 1) + drawing * np.array([0.6, 0.4]) + (1 - setting - drawing) * f


BINARY = {
    "natural": (gform.Natural(), lambda f, h: f),
    "static": (gform.Static(1), lambda f, h: point(f, 1)),
    "never": (gform.Static(0), lambda f, h: point(f, 0)),
    "early": (gform.Static(1, at=[0]), lambda f, h: point(f, 1) if len(h) == 1 else f),
    "dynamic": (gform.Dynamic("L | lag(L)"), lambda f, h: point(f, max(h[::2][-2:]))),
    "function": (gform.Dynamic(lambda t: 1 - t["L"]), lambda f, h: point(f, 1 - h[-1])),
    "stochastic": (
        gform.Stochastic("0.2 + 0.5 * L"),
        lambda f, h: np.array([0.8, 0.2]) + h[-1] * np.array([-0.5, 0.5]),
    ),
    "shift": (gform.MultiplicativeShift(0.4, when="L"), lambda f, h: 0.4 * f + 0.6 * point(f, 1) if h[-1] else f),
    "away": (gform.MultiplicativeShift(0.7, toward=0), lambda f, h: 0.7 * f + 0.3 * point(f, 0)),
    "grace": (gform.GracePeriod("L", 1), grace(1, False)),
    "uniform": (gform.GracePeriod("L", 2, uniform=True), grace(2, True)),
    "general": (gform.Mixture(set="0.2 + 0.3 * L", draw=lambda t: 0.3 - 0.1 * t.L, probabilities=0.4), general),
}


THREE = {
    "natural": BINARY["natural"],
    "static": (gform.Static(2), lambda f, h: point(f, 2)),
    "dynamic": (gform.Dynamic("2 * L"), lambda f, h: point(f, 2 * h[-1])),
    "stochastic": (gform.Stochastic({0: 0.2, 1: 0.3, 2: 0.5}), lambda f, h: np.array([0.2, 0.3, 0.5])),
    "shift": (gform.MultiplicativeShift(0.5, "L", 2), lambda f, h: 0.5 * f + 0.5 * point(f, 2) if h[-1] else f),
    "threshold": (gform.Threshold(at_least=1), lambda f, h: moved(f, lambda a: max(a, 1))),
    "policy": (gform.ModifiedPolicy("max(A - L, 0)"), lambda f, h: moved(f, lambda a: max(a - h[-1], 0))),
    "two_arguments": (
        gform.ModifiedPolicy(lambda a, t: np.minimum(a + 1, 2)),
        lambda f, h: moved(f, lambda a: min(a + 1, 2)),
    ),
    "representative": (gform.Representative(at_least=1), lambda f, h: f * [0, 1, 1] / f[1:].sum()),
    "later": (gform.Representative(at_most=1, at=1), lambda f, h: f * [1, 1, 0] / f[:2].sum() if len(h) == 3 else f),
}


SETTINGS = {
    "binary": (Population(), BINARY),
    "absorbing": (Population(absorbing=True), BINARY),
    "competing": (Population(competing=True), BINARY),
    "stopped follow-up": (Population(loss=True, competing=True), BINARY),
    "end outcome": (Population(end_outcome=True, loss=True), BINARY),
    "three levels": (Population(2, levels=3, competing=True, loss=True), THREE),
}


def fit_exactly(population, cohort, interventions, estimator, k=None, **options):
    """With `k`, the processes are right before it and the outcome regressions from it on."""
    process, outcome = (lambda j: k is None or j < k), (lambda j: k is None or j >= k)
    models = {"treatment_model": population.models(False, process), "censoring_model": population.models(True, process)}
    models["outcome_model"] = population.models(True, outcome)
    return gform.estimate(cohort, interventions, estimator, **models, folds=1, truncate=None, **options)


def with_baseline(table):
    table = table.assign(first=table.groupby("id").L.transform("first"))
    roles = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored", "weights": "w"}
    return gform.Cohort.from_long(table, **roles, time_varying=["L"], baseline=["first"])
