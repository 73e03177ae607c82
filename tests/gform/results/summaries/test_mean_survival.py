"""Restricted mean survival time, where the events' exact times are known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import gform
from tests.shared import HERE, fit1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"no": gform.Static(0), "yes": gform.Static(1)}


def deaths(people=1500, seed=0):
    """The untreated die early in an interval, and the treated late. Men, who die sooner, are treated more often."""
    random = np.random.default_rng(seed)
    male = random.integers(0, 2, people)
    arm = (random.random(people) < 0.25 + 0.5 * male) * 1
    death = random.weibull(np.where(arm, 3, 0.5)) * np.where(male, 20, 50)
    return pd.DataFrame({"male": male, "A": arm, "weeks": np.minimum(death, 70), "died": (death <= 70) * 1})


def fit(table, estimator="ipw", by=None, **roles):
    roles = {"breaks": [0, 26, 60, 70]} | roles
    cohort = gform.Cohort.from_events(table, arm="A", end="weeks", event="died", **roles)
    model = {"outcome_model": "A * male"} if "baseline" in roles and estimator != "ipw" else {}
    variance = "influence" if estimator == "wice" else "robust"
    return gform.estimate(cohort, ARMS, estimator, by=by, variance=variance, **model)


@pytest.mark.parametrize("estimator", ["ipw", "wice", "ice"])
@pytest.mark.parametrize(("time", "limit"), [(1, 26), (2, 60)])
def test_in_a_trial_it_is_each_arms_mean_time_with_that_means_error(estimator, time, limit):
    table = deaths()
    spent = table.weeks.clip(0, limit).groupby(table.A)
    result = fit(table, estimator)
    found, difference = result.rmst(time), result.rmst(time, reference="no").iloc[0]
    np.testing.assert_allclose(found.estimate, spent.mean(), rtol=1e-6)
    assert difference.estimate == pytest.approx(spent.mean().diff()[1], rel=1e-6)
    assert set(found.rule) == {"events at their own times"}
    if estimator == "wice":
        errors = spent.std(ddof=0) / np.sqrt(spent.size())
        np.testing.assert_allclose([*found.se, difference.se], [*errors, np.hypot(*errors)], rtol=1e-3)
        assert difference.ci_high - difference.estimate == pytest.approx(1.96 * difference.se, rel=1e-3)


@pytest.mark.parametrize("estimator", ["ipw", "wice"])
def test_with_confounding_it_is_the_standardised_mean_also_in_subgroups(estimator):
    table = deaths()
    means = table.weeks.clip(0, 26).groupby([table.male, table.A]).mean().unstack()
    result = fit(table, estimator, by="male", baseline=["male"])
    np.testing.assert_allclose(result.rmst(1).estimate, table.male.value_counts(normalize=True) @ means, rtol=1e-6)
    np.testing.assert_allclose(result.subgroup(1).rmst(1).estimate, means.loc[1], rtol=1e-6)


def test_sampling_weights_count_like_people():
    table = deaths(400).assign(w=np.tile([1, 3], 200))
    np.testing.assert_allclose(fit(table, weights="w").rmst().estimate, fit(table, counts="w").rmst().estimate)


def test_the_p_value_agrees_with_the_interval():
    row = fit(deaths(200), "wice").rmst(2, reference="no").iloc[0]
    assert row.p_value == pytest.approx(2 * norm.sf(abs(row.estimate) / row.se), rel=0.02)


def test_imputations_each_have_their_own_times_and_all_survives_saving(tmp_path):
    results = [fit(deaths(400, seed)) for seed in range(3)]
    gform.pool(results).save(tmp_path / "pooled.json")
    each = [result.rmst().estimate for result in results]
    np.testing.assert_allclose(gform.load(tmp_path / "pooled.json").rmst().estimate, np.mean(each, axis=0))


def test_without_exact_times_it_states_its_rule():
    assert set(fit1().rmst().rule) == {"events at their interval's end"}
    cohort = gform.Cohort.from_events(deaths(), arm="A", end="weeks", event="died", width=26)
    assert "in the last interval at its end" in gform.estimate(cohort, ARMS, "ipw", horizons=[1]).rmst(2).rule[0]


def test_a_stored_result_keeps_the_rule_that_it_had():
    folder = HERE / "formats" / "cohort-rules-v2"
    found = gform.load(folder / "result.json").rmst(unit="elapsed")
    expected = json.loads((folder / "answers.json").read_text())["events"]["rmst"]
    np.testing.assert_allclose(found[["estimate", "se"]], expected, rtol=1e-12)
    assert set(found.rule) == {"events at their interval's end"}
