"""Coverage of the sandwich intervals of ipw and ice in study 1: `python -m benchmarks.sandwich [PEOPLE [SAMPLES]]`."""

import sys
import warnings

import numpy as np
import pandas as pd

import gform

from .false_alarms import MODELS
from .measure import markdown

ARMS = {"shift": gform.MultiplicativeShift(0.5, when="Lstar"), "natural": gform.Natural()}


def limits(people: int, estimator: str, seed: int) -> pd.DataFrame:
    cohort = gform.simulate.cohort("study1", people, random_state=seed)
    result = gform.estimate(cohort, ARMS, estimator, horizons=[5], n_jobs=1, **MODELS["study1"])
    return pd.concat([result.to_frame(), result.contrast(*ARMS)])[["ci_low", "ci_high"]]


def main(people: int = 2500, samples: int = 500) -> None:
    a, b = (gform.simulate.true_survival("study1", arm).survival.iloc[-1] for arm in ARMS.values())
    truth, rows = np.array([a, b, a - b]), []
    for estimator in ("ipw", "ice"):
        low, high = np.array([limits(people, estimator, seed) for seed in range(samples)]).transpose(2, 0, 1)
        rows.append([estimator, *100 * ((low <= truth) & (truth <= high)).mean(axis=0)])
    print(markdown(pd.DataFrame(rows, columns=["Estimator", "Shift", "Natural course", "Difference"])))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    main(*map(int, sys.argv[1:]))
