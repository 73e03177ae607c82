"""Each estimator on cohorts whose answer is plain, and what is peculiar to SDR."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin

import gform
from gform import Model
from tests.shared import ESTIMATORS, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


class Overshooting(RegressorMixin, BaseEstimator):
    """Predicts 1/2 from a 0/1 response and `later` from any other, whose largest value it keeps."""

    largest: ClassVar[list[float]] = []

    def __init__(self, later=1.0):
        self.later = later

    def fit(self, X, y, sample_weight=None):
        self.largest.append(max(y))
        self.value_ = 0.5 if set(y) <= {0, 1} else self.later
        return self

    def predict(self, X):
        return np.full(len(X), self.value_)


def sdr_with(later, horizon, **options):
    model = gform.Model("L1", Overshooting(later))
    return fit1("sdr", None, gform.Static(1), outcome_model=model, horizons=[horizon], folds=1, **options)


def logistic(estimator):
    return {"treatment_model": "lag(A) * C(time)", "outcome_model": "A", "folds": 1} if estimator == "tmle" else {}


def test_sdr_cuts_its_gaussian_regressions_to_the_range_of_a_chance():
    assert sdr_with(5.0, 3).to_frame(raw=True).raw[0] == pytest.approx(sdr_with(1.0, 3).to_frame(raw=True).raw[0])


def test_truncation_caps_the_ratios_in_sdrs_responses():
    Overshooting.largest.clear()
    sdr_with(1.0, 2, truncate=1.2)
    assert max(Overshooting.largest) == pytest.approx(0.5 + 1.2 * (1 - 0.5))


@pytest.mark.parametrize("estimator", ["ice", "wice", "tmle", "aipw"])
def test_an_outcome_that_depends_on_an_early_treatment(estimator):
    random = np.random.default_rng(0)
    wide = pd.DataFrame(random.integers(2, size=(400, 3)), columns=["A0", "A1", "A2"])
    cohort = gform.Cohort.from_wide(wide.assign(Y=3.0 * wide.A0 + wide.A2), treatment=list(wide), outcome="Y")
    plans = {"first": gform.Static(1, at=0), "last": gform.Static(1, at=2)}
    model = "A * lag(A) * lag(A, 2)"
    found = gform.estimate(cohort, plans, estimator, outcome_model=model, treatment_model="1").to_frame()["mean"]
    np.testing.assert_allclose(found, [3 + wide.A2[wide.A0 == 1].mean(), 3 * wide.A0.mean() + 1], atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("intervals", [1, 2])
def test_one_or_two_intervals(estimator, intervals):
    unpooled = {"treatment_model": Model("Lstar + lag(A)", pool=False), "censoring_model": Model("L1", pool=False)}
    short = fit1(estimator, cohort1(study1().query("time < @intervals")), **unpooled).to_frame()
    pd.testing.assert_frame_equal(short, fit1(estimator, horizons=range(1, intervals + 1), **unpooled).to_frame())


@pytest.mark.parametrize("estimator", ["ipw", "ice", "wice", "tmle"])
@pytest.mark.parametrize("at", [None, 0])
def test_treatment_given_only_at_baseline(estimator, at):
    table = study1().loc[lambda t: t.groupby("id").censored.transform("max") == 0]
    table = table.assign(A=table.groupby("id").A.transform("first"))
    cohort, treated = cohort1(table, time_varying=[]), table[table.A == 1]
    found = gform.estimate(cohort, gform.Static(1, at=at), estimator, **logistic(estimator)).to_frame()
    crude = 1 - treated.groupby("time").event.sum().cumsum() / treated.id.nunique()
    np.testing.assert_allclose(found.survival, crude, atol=1e-6)
