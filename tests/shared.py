"""Data and models that several test modules use."""

import json
import shlex
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gform
from gform._cli import main

HERE = Path(__file__).parent
ROOT = HERE.parent
CASES = sorted(path.name for path in (HERE / "reference" / "learners").iterdir())
ESTIMATORS = ["ipw", "ice", "wice", "tmle", "aipw", "sdr"]
ROLES = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored"}
STUDY1 = ROLES | {"time_varying": ["Lstar", "L1", "L2"]}
STUDY2 = ROLES | {"baseline": ["B1", "B2"], "time_varying": ["L1", "Lstar"], "absorbing": True}
HALVED = gform.MultiplicativeShift(0.5, when="Lstar")


class Case:
    """One data set with the output of R's SuperLearner."""

    def __init__(self, name):
        self.folder = HERE / "reference" / "learners" / name
        self.data = self.table("data")
        self.X, self.y, self.weight, self.fold = (
            self.data.iloc[:, 3:],
            *(self.data[c] for c in ("y", "weight", "fold")),
        )
        settings = json.loads((self.folder / "case.json").read_text())
        self.family, self.learners = settings["family"], settings["learners"]
        self.expected = json.loads((self.folder / "expected.json").read_text())

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    def distance(self, ours, theirs):
        return np.sqrt(np.mean((np.asarray(ours) - np.asarray(theirs)) ** 2)) / self.y.std()


case = cache(Case)


def data(name):
    return pd.read_csv(HERE / "data" / f"{name}.csv")


def study1(people=600):
    return data("study1_n5000").query("id <= @people").reset_index(drop=True)


def cohort1(table=None, **options):
    return gform.Cohort.from_long(study1() if table is None else table, **STUDY1 | options)


def models_for(estimator, **overrides):
    """Main-terms logistic models for study 1: only those that the estimator uses."""
    models = {"treatment_model": "Lstar + L1 + L2 + lag(A)", "censoring_model": "L1 + L2"} if estimator != "ice" else {}
    return models | ({"outcome_model": "A + Lstar + L1 + L2"} if estimator != "ipw" else {}) | overrides


def fit1(estimator="wice", cohort=None, interventions=None, **options):
    interventions = interventions or {"natural": gform.Natural(), "halved": HALVED}
    return gform.estimate(cohort or cohort1(), interventions, estimator, **models_for(estimator, **options))


def regression_data(n=200, family="gaussian", seed=0):
    random = np.random.default_rng(seed)
    X = pd.DataFrame({"a": random.normal(size=n), "b": random.integers(2, size=n), "c": random.uniform(-2, 2, n)})
    signal = X.a + X.b - 0.5 * X.c**2 + 0.3
    chance = 1 / (1 + np.exp(-signal))
    y = {"gaussian": signal + random.normal(size=n), "binomial": random.random(n) < chance, "fractional": chance}[
        family
    ]
    return X, np.asarray(y, dtype=float)


def run_command(line, monkeypatch):
    monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0
