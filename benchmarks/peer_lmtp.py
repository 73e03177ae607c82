"""A dose policy here and in R's lmtp, with SL.glm on the same folds: `python -m benchmarks.peer_lmtp [PEOPLE]`."""

import io
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

import gform

from . import doses
from .live import ONE_THREAD
from .measure import HERE, markdown, timed

FOLDS = 5
RULES = {"shift": "A + 0.5", "bounded": "ifelse(A + 0.5 <= 1, A + 0.5, A)"}  # each is R code too


def theirs(table: pd.DataFrame) -> pd.DataFrame:
    wide = table.assign(C=1 - table.C, Y=table.Y.mask(table.C == 1)).pivot(index="id", columns="time")
    wide["Y"] = wide["Y"].mask(wide["Y"].eq(1).cummax(axis=1), 1)
    wide.columns = [f"{name}{time}" for name, time in wide.columns]
    with tempfile.TemporaryDirectory() as folder:
        wide.assign(fold=wide.index % FOLDS).to_csv(file := Path(folder, "wide.csv"), index=False)
        command = ["Rscript", "peer_lmtp.R", str(file), *RULES.values()]
        done = subprocess.run(command, cwd=HERE, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    return pd.read_csv(io.StringIO(done.stdout))


def ours(table: pd.DataFrame, rule: str, estimator: str) -> pd.Series:
    """As in lmtp, each interval has its own fits, on the whole history."""
    model = gform.Model(learner="SL.glm", history=doses.INTERVALS, pool=False)
    result = gform.estimate(
        doses.cohort(table),
        gform.ModifiedPolicy(rule),
        estimator,
        **dict.fromkeys(("treatment_model", "censoring_model", "outcome_model"), model),
        horizons=[doses.INTERVALS],
        folds={person: person % FOLDS for person in table.id},
        variance="influence",
        n_jobs=1,
    )
    return result.to_frame().iloc[0]


def compare(people: int, seed: int = 0) -> pd.DataFrame:
    table = doses.table(people, seed)
    found = theirs(table)
    seconds, rows = zip(*(timed(partial(ours, table, *case), 2) for case in found.iloc[:, :2].to_numpy()), strict=True)
    found = found.assign(survival=[row.survival for row in rows], se=[row.se for row in rows], seconds=seconds)
    return found.assign(
        gap_in_se=(found.survival - found.lmtp_survival).abs() / found.lmtp_se,
        times_faster=found.lmtp_seconds / found.seconds,
    )


if __name__ == "__main__":
    print(markdown(compare(int(sys.argv[1]) if sys.argv[1:] else 2000)))
