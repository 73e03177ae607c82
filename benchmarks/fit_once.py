"""Time one fit by whichever superfit is on the path: `python fit_once.py TABLE LEARNER|FOLDS`. See `registry.py`."""

import sys
import time
import warnings

import pandas as pd

from superfit import SuperLearner, learner

SEVEN = ["SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.earth", "SL.nnet", "SL.ranger"]


def seconds(table: pd.DataFrame, what: str) -> float:
    model = SuperLearner(SEVEN, family="binomial", cv=int(what)) if what.isdigit() else learner(what, family="binomial")
    start = time.process_time()
    model.fit(table.drop(columns="y"), table.y)
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows, kind = pd.read_csv(sys.argv[1]), sys.argv[2]
    # Large problems have kernels of their own, so the warm-up cannot be tiny.
    seconds(rows.iloc[:: max(len(rows) // 4000, 1)].filter(["y", *rows.columns[:32]]), "2" if kind.isdigit() else kind)
    first = seconds(rows, kind)
    print(min(first, *(seconds(rows, kind) for _ in range(5))) if first < 2 else first)
