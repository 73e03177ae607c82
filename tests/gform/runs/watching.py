"""Runs that can be watched and stopped: one in a process of its own, and a learner that logs its fits."""

import subprocess
import sys
import time
import uuid
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from tests.gform.cli.commands import SPEC
from tests.shared import fit1, study1

SAMPLES = 600


@cache
def unbroken():
    return fit1(bootstrap=SAMPLES, horizons=[3]).to_frame()


def start_run(folder, *options):
    study1().to_csv(folder / "cohort.csv", index=False)
    (folder / "spec.toml").write_text(SPEC.replace('"wice"', f'"wice"\nbootstrap = {SAMPLES}\nhorizons = [3]'))
    command = [sys.executable, "-m", "gform", "run", "spec.toml", "--out", "out", "--checkpoint", "saved", *options]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def saved_samples(folder):
    lines = (folder / "saved").read_text().split("\n")[:-1] if (folder / "saved").exists() else []
    return sum(line[1].isdigit() for line in lines)


def wait_until(condition, run):
    while not condition():
        assert run.poll() is None
        time.sleep(0.005)


class Probe(RegressorMixin, BaseEstimator):
    """Predicts the mean, and writes down who fitted it and when. It acts as Ctrl-C past a `limit` of fits."""

    def __init__(self, folder=None, pause=0.0):
        self.folder, self.pause = folder, pause

    def fit(self, X, y, sample_weight=None):
        folder, start = Path(self.folder), time.time()
        if (folder / "limit").exists() and len(list(folder.glob("*.fit"))) >= int((folder / "limit").read_text()):
            raise KeyboardInterrupt
        time.sleep(self.pause)
        (folder / f"{uuid.uuid4().hex}.fit").write_text(f"{start} {time.time()}")
        self.mean_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)
