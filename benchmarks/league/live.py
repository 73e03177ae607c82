"""How nearly our options imitate the live peers, in Keogh's design: `python -m benchmarks.league.live [SAMPLES]`."""

import io
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd

import gform

from ..measure import markdown
from . import worlds
from .designs import DESIGNS, PEERS

DESIGN = DESIGNS["Keogh"]
_WHOLE_HISTORY = gform.Model(learner="SL.glm", history=DESIGN.horizon, pool=False)
MODELS = {  # the peers fit each interval by itself
    "As lmtp": {"treatment_model": _WHOLE_HISTORY, "outcome_model": _WHOLE_HISTORY},
    "As ltmle": DESIGN.models | {"treatment_model": gform.Model("L", pool=False)},
}


def _wide(seed: int) -> pd.DataFrame:
    table = worlds.keogh(DESIGN.people, seed).rename(columns={"event": "Y"})
    wide = table.pivot(index="id", columns="time", values=["L", "A", "Y"])
    wide["Y"] = wide["Y"].fillna(1)
    return wide.set_axis([f"{name}{time}" for name, time in wide.columns], axis=1)


def _ours(seed: int, peer: str, level: int) -> pd.Series:
    cohort, options = DESIGN.cohort(DESIGN.people, seed), MODELS[peer] | PEERS[peer]
    return gform.estimate(cohort, gform.Static(level), horizons=[DESIGN.horizon], **options).to_frame().iloc[0]


def main(samples: int = 3) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(samples):
            _wide(seed).to_csv(Path(folder, str(seed)), index=False)
        command = ["Rscript", str(Path(__file__).with_suffix(".R").resolve()), *map(str, range(samples))]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    theirs = pd.read_csv(io.StringIO(done.stdout))
    ours = pd.DataFrame([_ours(row.file, row.peer, row.level) for row in theirs.itertuples()], index=theirs.index)
    gaps = theirs.assign(gap=(ours.survival - theirs.survival).abs() / theirs.se, ratio=ours.se / theirs.se)
    summary = gaps.groupby("peer").agg({"gap": ["mean", "max"], "ratio": ["min", "max"]}).reset_index()
    names = ["Settings", "Mean gap, in SEs", "Largest gap", "Least ratio of SEs", "Largest ratio"]
    print(markdown(summary.set_axis(names, axis=1)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    main(*map(int, sys.argv[1:]))
