"""How time and memory grow with the data."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import gform
from gform._replicate.studies import study2_models
from superfit import SuperLearner

from .measure import Row, in_new_process, in_turns, peak_megabytes, timed
from .speed import HALVED, ROLES, STUDY1_MODELS, STUDY2


def _one_estimate(estimator: str, people: int) -> Row:
    design = "study1" if estimator == "wice" else "study2"
    roles = ROLES | {"time_varying": ["Lstar", "L1", "L2"]} if estimator == "wice" else STUDY2
    options = STUDY1_MODELS if estimator == "wice" else study2_models() | {"folds": 2}

    def run(count: int, repeats: int) -> float:
        table = gform.simulate.table(design, count)

        def work() -> gform.Result:
            return gform.estimate(gform.Cohort.from_long(table, **roles), HALVED, estimator, horizons=[5], **options)

        return timed(work, repeats)[0]

    run(100, 1)
    return {"Seconds": run(people, 3 if estimator == "wice" else 1), "Peak MB": peak_megabytes()}


def scaling() -> Iterator[Row]:
    """from the table to the result, with ten times the people; tmle has the seven learners and two folds"""
    for estimator, people in (("wice", 100_000), ("tmle", 1000)):
        for count in (people, 10 * people):
            yield {"Estimator": f"`{estimator}`", "People": count} | in_new_process(_one_estimate, estimator, count)


def _large_ensemble() -> Row:
    random = np.random.default_rng(0)
    X = random.normal(size=(200_000, 20))
    y = np.abs(X[:, 0]) + X[:, 1] * X[:, 2] + random.normal(size=len(X))
    seconds, _ = timed(lambda: SuperLearner(n_jobs=2).fit(X, y).predict(X[:1000]), clock=time.perf_counter)
    return {"Seconds": seconds, "Peak MB": peak_megabytes()}


def memory() -> Iterator[Row]:
    """seven learners and ten folds on 200,000 rows and 20 columns, on two cores"""
    yield in_new_process(_large_ensemble)


def imports() -> Iterator[Row]:
    """seconds to start Python and import"""
    commands = [[sys.executable, "-c", f"import {names}"] for names in ("sklearn, pandas, numba", "superfit")]
    base, ours = in_turns([partial(subprocess.run, command, check=True) for command in commands], 5, time.perf_counter)
    yield {"sklearn, pandas, numba": base, "superfit": ours, "added_%": 100 * (ours / base - 1)}
