"""How often the checks of the models warn when those are right: `python -m benchmarks.false_alarms [SAMPLES]`."""

import sys
import warnings

import pandas as pd

import gform

from .measure import markdown

CHECKS = {
    "Lacks terms": "seems to lack terms",
    "Mean weight": "where right models give 1",
    "Imbalance": "out of balance",
    "No event": "Nobody who followed",
}
MODELS = {
    "study1": {
        "treatment_model": "Lstar + L1 + L2 + lag(A)",
        "censoring_model": "L1 + L2",
        "hazard_model": "A + Lstar + L1 + L2",
        "outcome_model": "A * Lstar * L1 * L2",
    },
    # Its earlier regressions have no closed form. These read all that they depend on.
    "study2": {
        "treatment_model": "Lstar * L1 + B1 + B2 + abs(B2)",
        "censoring_model": "A + Lstar + sqrt(abs(L1 * B2)) + I(abs(L1) / (1 + exp(B2)))",
        "hazard_model": "A + Lstar * L1 + B1 + I(abs(L1 + B2)^1.5)",
        "outcome_model": "A + Lstar * L1 + B1 + B2 + I(abs(L1 + B2)^1.5)",
    },
}
SETTINGS = [
    ("study1", 500, "wice"),
    ("study1", 2500, "wice"),
    ("study1", 1000, "tmle"),
    ("study2", 250, "wice"),
    ("study2", 2500, "wice"),
    ("study2", 1000, "tmle"),
]
DELTAS = {"study1": [0.25, 0.5, 0.75], "study2": [0.5]}


def fired(design: str, people: int, estimator: str, seed: int) -> dict[str, bool]:
    cohort = gform.simulate.cohort(design, people, random_state=seed)
    shifts = gform.MultiplicativeShift(DELTAS[design], when="Lstar")
    result = gform.estimate(cohort, shifts, estimator, horizons=[5], random_state=seed, n_jobs=1, **MODELS[design])
    found = {name: any(words in text for text in result.warnings) for name, words in CHECKS.items()}
    return found | {"Any of them": any(found.values())}


def main(samples: int = 300) -> None:
    rates = [100 * pd.DataFrame([fired(*setting, seed) for seed in range(samples)]).mean() for setting in SETTINGS]
    shown = pd.DataFrame(SETTINGS, columns=["Design", "People", "Estimator"]).join(pd.DataFrame(rates).round(1))
    print(f"In % of {samples} samples\n\n{markdown(shown)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    main(*map(int, sys.argv[1:]))
