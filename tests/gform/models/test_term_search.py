"""Earlier history enters a model when it matters, and only then."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import gform
from gform import Cohort, Model, Static, estimate
from tests.gform.messages import said
from tests.shared import HALVED, cohort1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"treated": Static(1), "untreated": Static(0)}
LONG = {"id": "id", "time": "time", "treatment": "A", "event": "Y"}


def early_confounder():
    random, n = np.random.default_rng(0), 8_000
    L = random.integers(2, size=(n, 3))
    A = (random.random((n, 3)) < expit(2 * L[:, :1] - 1)) * 1
    table = pd.DataFrame(
        np.c_[L, A, L[:, 0] + random.normal(size=n)], columns=["L0", "L1", "L2", "A0", "A1", "A2", "Y"]
    )
    return Cohort.from_wide(table, treatment=["A0", "A1", "A2"], time_varying={"L": ["L0", "L1", "L2"]}, outcome="Y")


def test_an_early_confounder_is_added_or_else_named():
    def fit(**history):
        model = Model(learner="SL.glm", **history)
        return estimate(early_confounder(), ARMS, treatment_model=model, outcome_model=model)

    auto, fixed = fit(), fit(history=1)
    row = auto.contrast(*ARMS).iloc[0]
    assert abs(row.estimate) < 3 * row.se and said(auto.notes, "treatment model", "baseline(L)")
    assert fixed.contrast(*ARMS).ci_low[0] > 0.5 and said(fixed.warnings, "lack", "baseline(L)")


def test_an_early_treatment_is_added():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.integers(4, size=(3000, 3)), columns=["A0", "A1", "A2"])
    cohort = Cohort.from_wide(
        table.assign(Y=table.A0 + random.normal(0, 0.01, 3000)), treatment=list(table), outcome="Y"
    )
    found = estimate(cohort, gform.ModifiedPolicy("min(A + 1, 3)"), "ice").to_frame()["mean"][0]
    assert found == pytest.approx(np.minimum(table.A0 + 1, 3).mean(), abs=0.003)


def test_history_that_does_not_matter_changes_nothing():
    fixed = dict.fromkeys(("treatment_model", "censoring_model", "outcome_model"), Model(history=1))
    auto, released = (estimate(cohort1(), HALVED, "wice", **models) for models in ({}, fixed))
    pd.testing.assert_frame_equal(auto.to_frame(), released.to_frame())
    assert not said(released.warnings, "lack")


def test_randomisation_and_then_switching():
    random, n = np.random.default_rng(0), 20_000
    W, A, alive, rows = random.normal(size=n), np.zeros(n), np.ones(n, bool), []
    for j in range(6):
        L = random.normal(0.7 * W - 0.5 * A)
        A = random.binomial(1, expit(-3 + 5.5 * A + 0.8 * L) if j else 0.5, n)
        Y = random.binomial(1, expit(-2.8 + 0.7 * L + 0.3 * W - 0.5 * A))
        rows.append(pd.DataFrame({"id": range(n), "time": j, "W": W, "L": L, "A": A, "Y": Y})[alive])
        alive &= Y == 0
    cohort = Cohort.from_long(pd.concat(rows), **LONG, baseline=["W"], time_varying=["L"])
    auto, fixed = (estimate(cohort, ARMS, "ipw", horizons=[6], treatment_model=Model(history=h)) for h in ("auto", 1))
    assert auto.contrast(*ARMS).estimate[0] == pytest.approx(0.160, abs=0.015) and not auto.warnings
    assert auto.diagnostics().weight_mean[0] == pytest.approx(1, abs=0.01)
    assert said(fixed.warnings, "weights for", "weight_factor") and said(fixed.warnings, "I(interval == 0)")
