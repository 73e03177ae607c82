"""Coverage with every default: `python -m benchmarks.league.learners DESIGN PEOPLE SAMPLES [FOLDER]`."""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import gform

from ..measure import markdown
from .designs import DESIGNS, Design
from .samples import coverage, limits, rmse, run, width


def one_sample(design: Design, people: int, seed: int) -> list[list[float]]:
    compared = {name: design.strategies[name] for name in design.headline}
    result = gform.estimate(design.cohort(people, seed), compared, horizons=[design.horizon], random_state=seed)
    return limits(result.to_frame()) + limits(result.contrast(*compared))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    name, people, count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    design, file = DESIGNS[name], Path(sys.argv[4], f"{name} {people}.jsonl") if sys.argv[4:] else None
    survival, samples = run(design.truth, partial(one_sample, design, people), count, file)
    first, second = (survival[list(design.strategies).index(each)] for each in design.headline)
    found, truth = np.array(samples), np.array([first, second, first - second])
    table = {
        "Quantity": [*design.headline, "difference"],
        "RMSE x 100": 100 * rmse(found, truth),
        "Coverage": coverage(found, truth),
        "Width": width(found, truth),
    }
    print(markdown(pd.DataFrame(table)))
