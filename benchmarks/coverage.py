"""How often influence-function intervals and bands hold the truth: `python -m benchmarks.coverage PEOPLE`.

Samples have about that many people of study 1, and the models are right.
"""

import sys
import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd

import gform

from .speed import ROLES, STUDY1_MODELS

SAMPLES, DELTAS = 500, [0.25, 0.5, 0.75, 1]
HALVED, NATURAL = "shift(delta=0.5)", "shift(delta=1)"


def draw(people: int, setting: str, seed: int) -> gform.Cohort:
    random, roles = np.random.default_rng([1, seed]), ROLES | {"time_varying": ["Lstar", "L1", "L2"]}
    table = gform.simulate.table("study1", people * (2 if setting == "weights" else 1), random_state=seed)
    if setting == "clusters":  # one to three people with the same history: the strongest dependence there is
        pool = gform.simulate.table("study1", people // 2, random_state=seed)
        copies = [pool.assign(site=pool.id, id=3 * pool.id + k)[pool.id % 3 >= k] for k in range(3)]
        return gform.Cohort.from_long(pd.concat(copies), **roles, cluster="site")
    if setting == "weights":  # the chance of being sampled depends on the outcome
        chance = table.groupby("id").event.max().eq(1).map({True: 0.35, False: 0.8})
        sampled = chance[random.random(len(chance)) < chance]
        return gform.Cohort.from_long(
            table.assign(w=1 / table.id.map(sampled)).dropna(subset="w"), **roles, weights="w"
        )
    return gform.Cohort.from_long(table, **roles)


def one_sample(truth: dict[float, np.ndarray], people: int, setting: str, estimator: str, seed: int) -> dict[str, bool]:
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    shifts = {"shift": gform.MultiplicativeShift(DELTAS, when="Lstar")}
    cohort = draw(people, setting, seed)
    result = gform.estimate(cohort, shifts, estimator, variance="influence", random_state=seed, **STUDY1_MODELS)
    curve = result.to_frame(bands=True).query("intervention == @HALVED")

    def holds(table: pd.DataFrame, kind: str, values: np.ndarray) -> np.ndarray:
        return ((table[f"{kind}_low"] <= values) & (values <= table[f"{kind}_high"])).to_numpy()

    risk_ratio = (1 - truth[0.5]) / (1 - truth[1])
    return {
        "survival": holds(curve, "ci", truth[0.5])[-1],
        "band over time": holds(curve, "band", truth[0.5]).all(),
        "band over delta": holds(result.delta_curve(), "band", np.array([truth[d][-1] for d in DELTAS])).all(),
        "survival ratio": holds(result.contrast(HALVED, NATURAL, "ratio"), "ci", truth[0.5] / truth[1])[-1],
        "risk ratio": holds(result.contrast(HALVED, NATURAL, "ratio", of="risk"), "ci", risk_ratio)[-1],
    }


def main(people: int) -> None:
    shifts = {delta: gform.MultiplicativeShift(delta, when="Lstar") for delta in DELTAS}
    truth = {
        delta: gform.simulate.true_survival("study1", shift).survival.to_numpy() for delta, shift in shifts.items()
    }
    rows = {}
    for estimator in ("tmle", "wice"):
        for setting in ("plain", "clusters", "weights"):
            run = joblib.delayed(partial(one_sample, truth, people, setting, estimator))
            rows[estimator, setting] = 100 * pd.DataFrame(joblib.Parallel(-1)(map(run, range(SAMPLES)))).mean()
    print(f"Coverage in %, over {SAMPLES} samples\n{pd.DataFrame(rows).T.round(1).to_string()}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
