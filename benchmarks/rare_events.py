"""Coverage with few events and large weights: `python -m benchmarks.rare_events [SETTING [PEOPLE [SAMPLES]]]`.

Each sample is fitted once by TMLE. Its default intervals are set beside those of ``variance="influence"``.
"""

import itertools
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

import gform
from gform._inference.intervals import wald_limits
from superfit.engine import Array

Z = 1.959964


def _illness(ill: Array | int, treated: Array | int, b: Array | int) -> Array:
    return expit(-1.5 + 2.0 * ill - 0.7 * treated + 0.6 * b)


@dataclass(frozen=True)
class DrugSafety:
    """Twelve intervals, a baseline B and a time-varying L. People switch treatment, and events are few."""

    intercept: float
    stay: float  # how strongly people keep to their treatment

    def _hazard(self, ill: Array | int, treated: Array | int, b: Array | int) -> Array:
        return expit(self.intercept + 1.1 * ill - 0.5 * treated + 0.5 * b)

    def cohort(self, people: int, seed: int) -> gform.Cohort:
        random, parts = np.random.default_rng(seed), []
        ids, b = np.arange(people), (random.random(people) < 0.4) * 1
        ill = treated = np.zeros(people, int)
        for j in range(12):
            ill = (random.random(len(ids)) < _illness(ill, treated, b)) * 1
            odds = self.stay * (2 * treated - 1) + 0.9 * ill + 0.3 * b - 0.3 if j else -0.6 + ill + 0.4 * b
            treated = (random.random(len(ids)) < expit(odds)) * 1
            censored = random.random(len(ids)) < expit(-3.8 + 0.5 * ill - 0.3 * treated)
            event = (random.random(len(ids)) < self._hazard(ill, treated, b)) & ~censored
            parts.append(
                pd.DataFrame({"id": ids, "time": j, "B": b, "L": ill, "A": treated, "C": censored, "Y": event})
            )
            ids, b, ill, treated = (values[~(censored | event)] for values in (ids, b, ill, treated))
        roles = {"id": "id", "time": "time", "treatment": "A", "event": "Y", "censored": "C"}
        return gform.Cohort.from_long(pd.concat(parts), **roles, baseline=["B"], time_varying=["L"])

    def truth(self, level: int) -> float:
        alive = np.array([[0.6, 0], [0.4, 0]])  # by B and the last L
        for j in range(12):
            before, alive = alive, np.zeros((2, 2))
            for b, was, ill in itertools.product((0, 1), repeat=3):
                chance = _illness(was, level if j else 0, b)
                alive[b, ill] += before[b, was] * (chance if ill else 1 - chance) * (1 - self._hazard(ill, level, b))
        return float(alive.sum())


DRUG_SAFETY = {"common": DrugSafety(-5.3, 2.5), "switching": DrugSafety(-6.0, 1.8), "rare": DrugSafety(-7.0, 2.5)}
DRUG_MODELS = {
    "treatment_model": "L + B + lag(A) + I(time == 0) * (L + B)",
    "censoring_model": "L + A",
    "outcome_model": "A + L + B",
}
APPLICATION_MODELS = {
    "treatment_model": "visit + indicated + hiv + hiv_test + year + race",
    "hazard_model": gform.Model("prep + sti_test + indicated + age", pool=True),
    "outcome_model": "prep + sti_test + indicated + age",
}
SHIFTS = {"a": gform.MultiplicativeShift(0.85, when="indicated"), "b": gform.Natural()}


def fit(setting: str, people: int, seed: int) -> gform.Result:
    if setting == "application":
        cohort = gform.simulate.cohort("application", people, random_state=seed)
        return gform.estimate(cohort, SHIFTS, horizons=[26], random_state=seed, **APPLICATION_MODELS)
    if setting == "study2":  # with every default
        cohort = gform.simulate.cohort("study2", people, random_state=seed)
        return gform.estimate(
            cohort, {"a": gform.MultiplicativeShift(0.5, when="Lstar")}, horizons=[5], random_state=seed
        )
    arms = {"a": gform.Static(1), "b": gform.Static(0)}
    return gform.estimate(
        DRUG_SAFETY[setting].cohort(people, seed), arms, horizons=[12], random_state=seed, **DRUG_MODELS
    )


def truths(setting: str) -> Array:
    if setting == "study2":
        return np.array([0.5646])
    if setting == "application":
        a, b = (gform.simulate.true_survival(setting, shift).survival.iloc[-1] for shift in SHIFTS.values())
    else:
        a, b = (DRUG_SAFETY[setting].truth(level) for level in (1, 0))
    return np.array([a, b, a - b])


def limits(result: gform.Result) -> Array:
    """The estimate, the default limits and the influence ones; for each arm, then for their difference."""
    table, phi = result.to_frame(), result.influence().to_numpy()
    own = table[["survival", "ci_low", "ci_high"]].to_numpy().T
    with np.errstate(all="ignore"):
        arms = np.vstack([own, *wald_limits(own[0], np.sqrt((phi**2).sum(axis=0)) / len(phi), Z, "logit")])
    if len(table) == 1:
        return arms
    row, margin = result.contrast("a", "b").iloc[0], Z * np.linalg.norm(phi[:, 0] - phi[:, 1]) / len(phi)
    return np.column_stack(
        [arms, [row.estimate, row.ci_low, row.ci_high, row.estimate - margin, row.estimate + margin]]
    )


def summarise(setting: str, people: int, samples: int) -> None:
    found, truth = np.array([limits(fit(setting, people, seed)) for seed in range(samples)]), truths(setting)
    table = {
        "robust, %": 100 * ((found[:, 1] <= truth) & (truth <= found[:, 2])).mean(axis=0),
        "influence, %": 100 * ((found[:, 3] <= truth) & (truth <= found[:, 4])).mean(axis=0),
        "median width, ratio": np.median(found[:, 2] - found[:, 1], 0) / np.median(found[:, 4] - found[:, 3], 0),
        "RMSE x 100": 100 * np.sqrt(((found[:, 0] - truth) ** 2).mean(axis=0)),
    }
    shown = pd.DataFrame(table, ["first arm", "second arm", "difference"][: len(truth)]).round(2)
    print(f"{setting}, {people} people, {samples} samples\n{shown.to_string()}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    numbers = [int(text) for text in sys.argv[2:]]
    for name in sys.argv[1:2] or [*DRUG_SAFETY, "application"]:
        usual = [{"application": 1103, "study2": 250}.get(name, 1000), 500]
        summarise(name, *numbers, *usual[len(numbers) :])
