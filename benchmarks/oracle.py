"""Study 2 with the true models in place of learners: `python -m benchmarks.oracle`.

This is what TMLE would do if learning cost nothing, beside the efficiency bound.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import gform
from gform._estimate import prepare
from gform._estimation.crossfit import estimate_regime
from gform._estimation.plan import Fits
from gform._models.context import FitLog
from gform._replicate.summary import performance
from gform.simulate._designs import Study2, Variables
from superfit._data.task import child_seed
from superfit._typing import Array

DESIGN, DELTA, TRUTH, SAMPLES = Study2(), 0.5, 0.5646, 3000
B2, L1 = np.linspace(-6, 6, 241), np.linspace(-6, 16, 441)


def _later_survival() -> Array:
    """The chance of surviving the later intervals, by interval, B1, Lstar, A, and the grids of B2 and L1."""
    later = np.ones((DESIGN.intervals, 2, 2, 2, len(B2), len(L1)))
    for interval in reversed(range(DESIGN.intervals - 1)):
        for b1, was_indicated, was_treated in np.ndindex(2, 2, 2):
            now: Variables = {"B1": b1, "B2": B2[:, None], "L1": L1}
            by_indication = []
            for indicated in (0, 1):
                now["Lstar"] = indicated
                untreated = (1 - was_treated) * (1 - DESIGN.starts_treatment(now, {})) * DELTA**indicated
                off, on = (DESIGN.survives(now | {"A": a}) * later[interval + 1, b1, indicated, a] for a in (0, 1))
                by_indication.append(untreated * off + (1 - untreated) * on)
            chance = expit(1.5 - was_treated - 0.5 * L1 + was_indicated + b1 + 0.25 * B2[:, None])
            value = (1 - chance) * by_indication[0] + chance * by_indication[1]
            density = np.exp(-0.5 * (L1[:, None] - (2 + was_treated - was_indicated + 0.5 * L1 + b1)) ** 2)
            later[interval, b1, was_indicated, was_treated] = value @ (density / density.sum(axis=0))
    return later


def _nearest(grid: Array, values: Array) -> Array:
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, values)


def _estimate(cohort: gform.Cohort, estimator: str, folds: int, later: Array) -> tuple[float, float]:
    """The estimate and its standard error."""
    shift = gform.MultiplicativeShift(DELTA, when="Lstar")
    models = dict.fromkeys(("treatment_model", "censoring_model", "outcome_model"), "Lstar")  # never fitted
    plan, rows = prepare(cohort, shift, estimator, horizons=[5], folds=folds, **models), cohort._rows
    now = rows.columns
    chances = np.maximum(DESIGN.starts_treatment(now, {}), rows.lag(rows.treatment.codes, 1)), DESIGN.is_censored(now)
    place = rows.interval, now["B1"].astype(int), now["Lstar"].astype(int)
    grid = _nearest(B2, now["B2"]), _nearest(L1, now["L1"])
    Q = np.array([DESIGN.survives(now | {"A": a}) * later[*place, a, *grid] for a in (0, 1)])
    fits = Fits(
        plan.folds[0],
        {process: np.array([1 - chance, chance]) for process, chance in zip(plan.processes, chances, strict=True)},
        [{(5, "main", interval): Q[:, rows.of(interval)] for interval in range(5)}],
    )
    found = estimate_regime(plan, fits, 0, rows.weights, FitLog())
    return found.estimates[0], np.sqrt(np.mean(np.square(found.influence)) / rows.people)  # type: ignore[arg-type]


if __name__ == "__main__":
    later, records = _later_survival(), []
    methods = [("aipw", 2), ("tmle", 2), ("tmle", 5), ("tmle", 10)]
    for people in (250, 500):
        cohorts = (
            gform.simulate.cohort("study2", people, random_state=child_seed(0, people, k)) for k in range(SAMPLES)
        )
        found = np.array([[_estimate(cohort, *method, later) for method in methods] for cohort in cohorts])
        for (estimator, folds), (estimates, errors) in zip(methods, found.transpose(1, 2, 0), strict=True):
            records.append(
                {"n": people, "estimator": estimator, "folds": folds} | performance(estimates, errors, TRUTH)
            )
    print("Values x 100. With the true models, the SE of aipw estimates the efficiency bound.")
    print(pd.DataFrame(records).to_string(index=False, float_format="{:.2f}".format))
