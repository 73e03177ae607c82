"""Bias and coverage of a policy on a continuous treatment: `python -m benchmarks.doses [PEOPLE [SAMPLES]]`.

Three intervals, with censoring. A dose lowers the hazard but brings on illness, which raises both the hazard and the
next dose. The policy adds 0.5 to every dose.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import gform
from superfit.engine import Array

from .measure import markdown

INTERVALS, SHIFT = 3, 0.5
POLICY = gform.ModifiedPolicy(f"A + {SHIFT}")
# The dose is normal with a linear mean, so its log density ratio is linear. The earlier outcome regressions are smooth
# functions of L and A alone, which the splines follow closely.
RIGHT_WEIGHTS = {"treatment_model": "A + L + lag(A)", "censoring_model": "A + L"}
RIGHT_OUTCOMES = {"hazard_model": "A + L", "outcome_model": "L * ns(A, 3)"}
WRONG_WEIGHTS = {"treatment_model": "A", "censoring_model": "1"}
WRONG_OUTCOMES = {"hazard_model": "A", "outcome_model": "A"}
ROBUST = {
    "both": RIGHT_WEIGHTS | RIGHT_OUTCOMES,
    "weights": RIGHT_WEIGHTS | WRONG_OUTCOMES,
    "outcomes": WRONG_WEIGHTS | RIGHT_OUTCOMES,
}
FITS = {(name, right): models for name in ("tmle", "sdr", "aipw", "wice") for right, models in ROBUST.items()} | {
    ("ipw", "weights"): RIGHT_WEIGHTS,
    ("ipw", "neither"): WRONG_WEIGHTS,
    ("ice", "outcomes"): RIGHT_OUTCOMES,
    ("ice", "neither"): WRONG_OUTCOMES,
}


def _illness(last: Array) -> Array:
    return expit(-0.3 + 0.6 * last)


def _mean_dose(ill: Array, last: Array) -> Array:
    return 1.2 * ill + 0.3 * last - 0.5


def _hazard(ill: Array, dose: Array) -> Array:
    return expit(-2.2 + 1.4 * ill - 0.6 * dose)


def table(people: int, seed: int) -> pd.DataFrame:
    random, parts = np.random.default_rng(seed), []
    ids, dose = np.arange(people), np.zeros(people)
    for j in range(INTERVALS):
        ill = (random.random(len(ids)) < _illness(dose)) * 1
        dose = random.normal(_mean_dose(ill, dose))
        censored = random.random(len(ids)) < expit(-2.8 + 0.3 * dose + 0.5 * ill)
        event = (random.random(len(ids)) < _hazard(ill, dose)) & ~censored
        parts.append(pd.DataFrame({"id": ids, "time": j, "L": ill, "A": dose, "C": censored * 1, "Y": event * 1}))
        ids, dose = ids[~(censored | event)], dose[~(censored | event)]
    return pd.concat(parts, ignore_index=True)


def cohort(rows: pd.DataFrame) -> gform.Cohort:
    return gform.Cohort.from_long(
        rows, id="id", time="time", treatment="A", event="Y", censored="C", time_varying=["L"]
    )


def truth(shift: float = SHIFT) -> float:
    """Survival to the end, by Gauss-Hermite quadrature over every dose."""
    nodes, masses = np.polynomial.hermite_e.hermegauss(24)
    ill, dose, alive = np.array([0, 1])[:, None, None], np.zeros(1), np.ones(1)
    for _ in range(INTERVALS):
        chance = np.where(ill, _illness(dose), 1 - _illness(dose)) * masses[:, None] / masses.sum()
        dose = _mean_dose(ill, dose) + nodes[:, None] + shift
        alive, dose = (alive * chance * (1 - _hazard(ill, dose))).ravel(), dose.ravel()
    return float(alive.sum())


def one_sample(people: int, seed: int) -> list[list[float]]:
    """For each fit: the estimate, its limits, and whether it warned."""
    sample, found = cohort(table(people, seed)), []
    for (name, _), models in FITS.items():
        result = gform.estimate(sample, POLICY, name, horizons=[INTERVALS], random_state=seed, n_jobs=1, **models)
        found.append([*result.to_frame().loc[0, ["survival", "ci_low", "ci_high"]], bool(result.warnings)])
    return found


def main(people: int = 2000, samples: int = 300) -> None:
    estimate, low, high, warned = 100 * np.array([one_sample(people, seed) for seed in range(samples)]).T
    true, spread = 100 * truth(), estimate.std(axis=1, ddof=1)
    bias = zip(estimate.mean(axis=1) - true, spread / np.sqrt(samples), strict=True)
    shown = pd.DataFrame(list(FITS), columns=["Estimator", "Right models"]).assign(
        Bias=[f"{value:.2f} ({error:.2f})" for value, error in bias],
        SE=spread.round(2),
        Coverage=(100 * ((low <= true) & (true <= high)).mean(axis=1)).round(1),
        Warned=warned.mean(axis=1).round(1),
    )
    print(f"x 100. True survival {true:.2f}; natural course {100 * truth(0):.2f}\n\n{markdown(shown)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    main(*map(int, sys.argv[1:]))
