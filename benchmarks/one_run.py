"""Time one piece of work by whichever superfit is on the path, and print JSON. See `less_work.py`."""

import json
import resource
import sys
import time
import warnings

import numpy as np

import superfit


def first_fit() -> dict[str, float]:
    X = np.random.default_rng(0).normal(size=(500, 6))
    wall, own = time.perf_counter(), time.process_time()
    superfit.SuperLearner(family="binomial").fit(X, X[:, 0] + X[:, 1] ** 2 + np.cos(np.arange(500)) > 1).predict(X)
    helpers = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {
        "wall": time.perf_counter() - wall,
        "own": time.process_time() - own,
        "helpers": helpers.ru_utime + helpers.ru_stime,
    }


def study2(people: str, *horizons: str) -> dict[str, float]:
    import gform

    halved, cohort = gform.MultiplicativeShift(0.5, when="Lstar"), gform.simulate.cohort("study2", int(people))
    gform.estimate(cohort, halved, horizons=[1], folds=2)  # loads the kernels
    start = time.process_time()
    last = gform.estimate(cohort, halved, horizons=list(map(int, horizons)) or None).to_frame().iloc[-1]
    return {"seconds": time.process_time() - start, "survival": last.survival, "se": last.se}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps({"first_fit": first_fit, "study2": study2}[sys.argv[1]](*sys.argv[2:])))
