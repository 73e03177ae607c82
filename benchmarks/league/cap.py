"""The cap's bias in a large cohort with a wrong outcome model: `python -m benchmarks.league.cap [PEOPLE [SAMPLES]]`."""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from gform._estimate import prepare
from gform._estimation.crossfit import average_repeats
from gform._models.context import FitLog
from gform._runs.driver import fit_folds
from superfit.engine import fitting

from ..measure import markdown
from .designs import DESIGNS

DESIGN = DESIGNS["sicker"]
MODELS = DESIGN.models | {"outcome_model": "A + age"}  # it leaves out the confounder, so the weights do all the work


def one_sample(people: int, seed: int) -> list[list[float]]:
    """With and without the cap, from the same fits: survival if always treated, if never, and their difference."""
    compared = {name: DESIGN.strategies[name] for name in DESIGN.headline}
    plan = prepare(DESIGN.cohort(people, seed), compared, horizons=[DESIGN.horizon], random_state=seed, **MODELS)
    fits, found = fit_folds(plan, plan.rows.weights, FitLog()), []
    for truncate in ("auto", None):
        own = replace(plan, options=replace(plan.options, truncate=truncate))
        always, never = (each.estimates[0] for each in average_repeats(own, fits, plan.rows.weights, FitLog(), False))
        found.append([always, never, always - never])
    return found


def main(people: int = 40_000, samples: int = 20) -> None:
    always, never, _ = DESIGN.truth()
    with fitting():
        found = np.array([one_sample(people, seed) for seed in range(samples)])
    errors = 100 * (found - [always, never, always - never])
    rows = {"With the cap": errors[:, 0], "Without": errors[:, 1], "Added by the cap": errors[:, 0] - errors[:, 1]}
    cells = [
        [name, *(f"{own.mean():.2f} ({own.std(ddof=1) / np.sqrt(samples):.2f})" for own in values.T)]
        for name, values in rows.items()
    ]
    print(markdown(pd.DataFrame(cells, columns=["Bias x 100", "Always", "Never", "Difference"])))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
