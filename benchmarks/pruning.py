"""Where weakest-link pruning differs from R's rpart: `python -m benchmarks.pruning`. It needs R with SuperLearner."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from . import live
from .measure import Row, markdown

TABLES = 50
_SAME = 1e-9
_SETTINGS: list[tuple[str, dict[str, float]]] = [("SL.rpart", {}), ("SL.rpart", {"cp": 0.002}), ("SL.rpartPrune", {})]


def _problem(seed: int, family: str) -> live.Problem:
    """From 100 to 1,000 rows. Uneven weights leave few ties between splits, so what differs is the pruning."""
    random = np.random.default_rng(seed)
    rows = int(random.integers(100, 1001))
    X = pd.DataFrame(random.normal(size=(rows + 1000, 4))).add_prefix("x")
    signal = (np.sign(X.x0 * X.x1) + X.x2 + np.sin(2 * X.x3)).to_numpy()
    noise = random.logistic(size=len(X))
    y = signal + noise if family == "gaussian" else 1.0 * (signal > noise)
    return live.Problem("", family, X[:rows], y[:rows], random.uniform(0.25, 2, rows), X[rows:], y[rows:])


def _compare(name: str, options: dict[str, float], problem: live.Problem) -> tuple[float, float]:
    """The distance from R, and our error on new rows over R's."""
    arguments = live.as_arguments(options)
    own: dict[str, object] = dict(options)
    if name == "SL.rpartPrune":
        arguments = f"xval = rep_len(1:10, {len(problem.y)})"
        own["xval"] = np.arange(len(problem.y)) % 10
    theirs = live.fit_in_r(name, problem, arguments).predictions
    ours = live.fit_here(name, problem, (1,), False, **own).predictions
    return problem.distance(ours, theirs), problem.risk(ours) / problem.risk(theirs)


def rows() -> Iterator[Row]:
    for name, options in _SETTINGS:
        for family in ("gaussian", "binomial"):
            distances, ratios = np.transpose([_compare(name, options, _problem(k, family)) for k in range(TABLES)])
            yield {
                "Learner": f"`{name}`" + "".join(f", `{key}={value}`" for key, value in options.items()),
                "Outcome": family,
                "Same tree": f"{(distances < _SAME).sum()} of {TABLES}",
                "Largest distance": f"{distances.max():.2f}",
                "Risk over R's": f"{ratios.mean():.3f}",
            }


if __name__ == "__main__":
    print(markdown(pd.DataFrame(rows())))
