"""What targeting within small folds costs in double robustness: `python -m benchmarks.folds`.

There is one interval and one confounder. The treatment model is right, the outcome model leaves the confounder out,
and the intervention treats everyone.
"""

import warnings

import joblib
import numpy as np
import pandas as pd
from scipy import special, stats

import gform
from gform._replicate.summary import performance
from superfit.engine import Array

PEOPLE, SAMPLES = 500, 2000
METHODS = [(folds, targeting) for targeting in ("fold", "pooled") for folds in (2, 5, 10, 20, 50)]


def is_treated(confounder: Array) -> Array:
    return special.expit(confounder - 1)


def survives(confounder: Array, treated: Array | int) -> Array:
    return special.expit(1.5 + 0.5 * treated - 1.2 * confounder)


def one_sample(seed: int) -> list[tuple[float, float, float, bool]]:
    """By method: the estimate, its standard error, the effective sample, and whether small folds got a warning."""
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    random = np.random.default_rng([2, seed])
    confounder = random.normal(size=PEOPLE)
    treated = random.binomial(1, is_treated(confounder))
    event = random.binomial(1, 1 - survives(confounder, treated))
    table = pd.DataFrame({"id": range(PEOPLE), "time": 0, "L": confounder, "A": treated, "event": event})
    cohort = gform.Cohort.from_long(table, id="id", time="time", treatment="A", event="event", baseline=["L"])
    found = []
    for folds, targeting in METHODS:
        result = gform.estimate(
            cohort,
            gform.Static(1),
            treatment_model="L",
            outcome_model="A",
            folds=folds,
            targeting=targeting,
            random_state=seed,
        )
        row, warned = result.to_frame().iloc[0], any("too small" in text for text in result.warnings)
        found.append((row["survival"], row["se"], result.diagnostics()["effective_n"].iloc[0], warned))
    return found


if __name__ == "__main__":
    truth = stats.norm.expect(lambda confounder: survives(confounder, 1))
    samples = np.array(joblib.Parallel(-1)(map(joblib.delayed(one_sample), range(SAMPLES))))
    records = [
        {"targeting": targeting, "folds": folds, "effective_a_fold": np.median(effective) / folds}
        | performance(estimates, errors, truth)
        | {"warned": 100 * warned.mean()}
        for (folds, targeting), (estimates, errors, effective, warned) in zip(
            METHODS, samples.transpose(1, 2, 0), strict=True
        )
    ]
    unadjusted = stats.norm.expect(lambda x: is_treated(x) * survives(x, 1)) / stats.norm.expect(is_treated)
    print(f"Values x 100. The outcome model alone has a bias of {100 * (unadjusted - truth):.2f}.")
    print(pd.DataFrame(records).to_string(index=False, float_format="{:.2f}".format))
