"""A long curve fits ensembles at a few horizons, and makes the other regressions from those."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import gform
from gform import Model, Static, estimate
from gform._estimate import prepare
from gform._estimation.curve import anchors_of
from gform._models import library
from superfit import SuperLearner
from tests.gform.messages import said

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ROLES = {"id": "id", "time": "time", "event": "event", "baseline": ["V", "W"]}


@pytest.fixture(autouse=True)
def quick_learners(monkeypatch):
    """The default library becomes one that is saturated in these tests' covariates."""
    monkeypatch.setattr(library, "SuperLearner", lambda *given, **options: SuperLearner(["SL.glm"]))


def hazard(time, V, W, A, late_confounding):
    """Treatment harms early and helps late. W matters only in interval 5, which lies between anchors."""
    return expit(-3 + 0.6 * V + late_confounding * (time == 5) * W + (0.8 if time < 3 else -1.0) * A)


def table(people, late_confounding=0.0, intervals=8):
    random = np.random.default_rng(0)
    ids, (V, W) = np.arange(people), random.integers(2, size=(2, people))
    A, rows = (random.random(people) < expit(3 * W + V - 2)) * 1, []
    for time in range(intervals):
        event = random.random(len(ids)) < hazard(time, V, W, A, late_confounding)
        rows.append(pd.DataFrame({"id": ids, "time": time, "V": V, "W": W, "A": A, "event": event * 1}))
        ids, V, W, A = (values[~event] for values in (ids, V, W, A))
    return pd.concat(rows, ignore_index=True)


def run(rows, interventions=None, estimator="tmle", **options):
    options = {"treatment_model": "V * W", "outcome_model": Model("A * V * W", "auto"), "folds": 2} | options
    return estimate(gform.Cohort.from_long(rows, **ROLES, arm="A"), interventions or Static(1), estimator, **options)


def ensembles_by_horizon(result):
    fits = result.ensemble_weights().query("model == 'outcome' and fold == 0")
    return (fits.interval + fits.steps_ahead).value_counts().to_dict()


def test_which_curves_share():
    cohort = gform.Cohort.from_long(table(300, intervals=24), **ROLES, arm="A")

    def anchors(estimator="tmle", **options):
        plan = prepare(cohort, Static(1), estimator, **options)
        return anchors_of(plan, plan.regimes[0])

    assert anchors() == anchors("aipw") == [3, 6, 12, 24]
    assert anchors(horizons=[1, 2, 5, 7, 9, 20, 21]) == [2, 9, 21]
    own = [{"horizons": [4, 8, 12, 16, 20, 24]}, {"stacking": "nested"}, {"folds": 1}, {"outcome_model": "A"}]
    own += [{"outcome_model": Model(pool=True)}, {"outcome_model": Model(learner="paper"), "stacking": "short"}]
    assert not any(anchors(**options) for options in own) and not anchors("sdr")


@pytest.mark.slow
def test_most_horizons_need_no_ensemble_and_the_result_says_so():
    rows = table(3000)
    whole = run(rows)
    fitted = ensembles_by_horizon(whole)
    assert [fitted.pop(anchor) for anchor in (2, 4, 8)] == [1, 3, 7]
    assert sum(fitted.values()) < (2 + 4 + 5 + 6) / 2
    assert said(whole.notes, "horizons 2, 4, 8") and "time 2, time 4 and time 8" in whole.methods
    assert run(rows, n_jobs=3).to_frame().equals(whole.to_frame())


def test_the_forecast_counts_the_anchors_and_the_hazards():
    cohort = gform.Cohort.from_long(table(500), **ROLES, arm="A")
    fits = gform.forecast(cohort, Static(1), treatment_model="V", folds=2).fits
    assert fits == 2 * (1 + 8 + (1 + 3 + 7))


def test_anchors_are_as_if_alone_and_the_others_nearly():
    rows = table(3000)
    rows = rows[(rows.id % 9 > 0) | (rows.time <= rows.id % 7)]  # follow-up that just stops is a step of its own
    whole = run(rows)
    alone = pd.concat([run(rows, horizons=some).to_frame(raw=True) for some in ([1, 2, 3, 4], [5, 6, 7, 8])])
    found = whole.to_frame(raw=True)
    gaps = np.abs(found.survival.to_numpy() - alone.survival) / alone.se
    assert (gaps.to_numpy()[[0, 1, 3, 7]] < 1e-9).all() and 0 < gaps.max() < 0.2
    np.testing.assert_allclose(found.se, alone.se, rtol=0.02)


def test_the_outcome_model_alone_is_still_enough():
    """The treatment model is wrong, and neither the anchor at 4 nor the early hazards know of W."""
    rows = table(20_000, late_confounding=3.0)
    shared = run(rows, Static(1), treatment_model="1").to_frame(raw=True)
    people = rows.query("time == 0")
    truth = np.cumprod([1 - hazard(time, people.V, people.W, 1, 3.0) for time in range(8)], axis=0).mean(axis=1)
    crude = 1 - rows.query("A == 1").groupby("time").event.sum().cumsum() / people.A.sum()
    assert (np.abs(shared.survival - truth) < 3.5 * shared.se).all()
    assert (np.abs(crude - truth) > 10 * shared.se)[5:].all()


def test_a_regression_that_lacks_a_feature_gives_way_to_an_ensemble():
    """W's harm in interval 5 is undone in interval 6, so that only the horizon between them shows it."""
    rows = table(8000)
    at_risk = rows.query("time == 5 and event == 0").id
    doomed = set(at_risk[at_risk % 2 == 0])
    dies = rows.id.isin(doomed) & (rows.time == 6 - rows.W)
    rows = rows.assign(event=rows.event | dies)[~rows.id.isin(doomed) | (rows.time <= 6 - rows.W)]
    result = run(rows, treatment_model="1")
    assert ensembles_by_horizon(result).get(6, 0) > 0
    alone = run(rows, treatment_model="1", horizons=[6]).to_frame(raw=True).iloc[0]
    assert abs(result.to_frame(raw=True).survival[5] - alone.survival) < alone.se


def test_a_range_of_doses_with_censoring_and_bootstrap_samples():
    rows = table(1500)
    last = ~rows.id.duplicated(keep="last") | (rows.time == rows.id % 20)
    rows = rows.assign(A=rows.A + rows.id % 2, lost=(last & (rows.time == rows.id % 20)) * 1)[rows.time <= rows.id % 20]
    cohort = gform.Cohort.from_long(rows.assign(event=rows.event * (1 - rows.lost)), **ROLES, arm="A", censored="lost")
    call = {"treatment_model": "V * W", "censoring_model": "1", "folds": 2}
    whole = estimate(cohort, gform.Representative(1), bootstrap=2, **call).to_frame(raw=True)
    alone = estimate(cohort, gform.Representative(1), horizons=[6, 8], **call).to_frame(raw=True)
    assert whole.survival[7] == pytest.approx(alone.survival[1], abs=1e-12)
    assert abs(whole.survival[5] - alone.survival[0]) < 0.3 * alone.se[0]
