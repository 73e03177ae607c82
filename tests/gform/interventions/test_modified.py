"""Policies that modify the natural value of a continuous treatment."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import gform
from tests.shared import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def doses(n, seed, shift=0.0, censor=True):
    """Two intervals. The dose is normal given the history, so a main-terms classifier is right for a shift."""
    random, rows = np.random.default_rng(seed), []
    A, alive = np.zeros(n), np.ones(n, dtype=bool)
    for time in range(2):
        L = (random.random(n) < expit(0.6 * A)) * 1.0
        A = random.normal(0.8 * L + 0.3 * A) + shift
        lost = (random.random(n) < expit(-2.2 + 0.4 * A)) & censor
        event = random.random(n) < expit(-1.4 + 1.2 * L - 0.7 * A)
        columns = {"id": range(n), "time": time, "L": L, "A": A, "censored": lost * 1, "event": event * ~lost * 1}
        rows.append(pd.DataFrame(columns)[alive])
        alive &= ~lost & ~event
    return pd.concat(rows)


def dose_cohort(table):
    roles = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored"}
    return gform.Cohort.from_long(table, **roles, time_varying=["L"])


def test_a_continuous_treatment_under_a_representative_intervention():
    random = np.random.default_rng(0)
    L = random.integers(2, size=500)
    table = pd.DataFrame({"L": L, "dose": random.normal(L)}).assign(Y=lambda t: t.dose + t.L)
    truth = table[table.dose >= 0.5].groupby("L").Y.mean() @ table.L.value_counts(normalize=True).sort_index()
    cohort = gform.Cohort.from_long(table, treatment="dose", outcome="Y", baseline=["L"])
    for estimator in ("ipw", "wice"):
        found = gform.estimate(cohort, gform.Representative(at_least=0.5), estimator).to_frame()
        assert found["mean"][0] == pytest.approx(truth, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_shift_of_a_continuous_treatment(estimator):
    truth = 1 - doses(400_000, 1, 0.5, censor=False).event.sum() / 400_000
    models = {"treatment_model": "A + L + lag(A)", "censoring_model": "A"} if estimator != "ice" else {}
    models |= {"outcome_model": "L * ns(A, 3)" if estimator == "ice" else "L"} if estimator != "ipw" else {}
    arms = {"natural": gform.Natural(), "more": gform.ModifiedPolicy("A + 0.5")}
    result = gform.estimate(dose_cohort(doses(20_000, 0)), arms, estimator, horizons=[2], **models)
    natural, more = result.to_frame().survival
    assert abs(more - truth) < 0.015 and more - natural > 0.05
    rows = result.diagnostics().query("intervention == 'more'").iloc[0]
    assert rows.dose_intervention - rows.dose_observed == pytest.approx(0.5)


def test_what_a_continuous_policy_cannot_do_is_explained():
    cohort = dose_cohort(doses(600, 0))
    for policy in (gform.Threshold(at_least=0), gform.ModifiedPolicy("max(A, 0)"), gform.ModifiedPolicy("0.3 + L")):
        with pytest.raises(gform.InputError, match="no density ratio.*Representative"):
            gform.estimate(cohort, policy, "wice")
    arms = {"a": gform.Threshold(at_least=0), "b": gform.ModifiedPolicy(lambda dose, table: np.maximum(dose, 0))}
    assert gform.estimate(cohort, arms, "ice").contrast("a", "b").estimate.abs().max() < 1e-12
    with pytest.raises(gform.InputError, match="must read 'A' too"):
        gform.estimate(cohort, gform.ModifiedPolicy("A + 1"), "ipw", treatment_model="L")
    with pytest.raises(gform.InputError, match="whose treatment the strategy changes"):
        gform.estimate(cohort, gform.Confounded(gform.ModifiedPolicy("A + 1"), 2), "ice")
    far = gform.estimate(cohort, gform.ModifiedPolicy("A + 2"), "ice")
    assert any("outside the observed range" in text for text in far.warnings)
