"""Details that a small slip would change without any error."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.base import BaseEstimator, RegressorMixin

import gform
from gform._inference.intervals import Inference, band_multiplier, monotone
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def bootstrap_of_a_share(copies=1, **roles):
    """Half of 200 people have the event, and they weigh a quarter as much as the others."""
    person = np.tile(np.arange(200), copies)
    table = pd.DataFrame({"id": range(len(person)), "time": 0, "A": person // 2 % 2, "event": person % 2})
    table = table.assign(family=person, w=4 - 3 * table.event)
    cohort = gform.Cohort.from_long(table, id="id", time="time", treatment="A", event="event", **roles)
    return gform.estimate(cohort, gform.Natural(), "ipw", bootstrap=40).to_frame().iloc[0]


def test_the_bootstrap_draws_whole_clusters():
    assert bootstrap_of_a_share(4, cluster="family").se == pytest.approx(bootstrap_of_a_share().se)


def test_the_bootstrap_keeps_the_sampling_weights():
    row = bootstrap_of_a_share(weights="w")
    assert row.survival == pytest.approx(0.8) and 0.7 < row.ci_low < 0.8 < row.ci_high < 0.9


def test_quantile_truncation_caps_each_intervals_positive_weights():
    plain, capped = (fit1("ipw", truncate=limit).weights()["halved"] for limit in (None, 0.9))
    expected = plain.groupby("interval").transform(lambda w: w.clip(upper=w[w > 0].quantile(0.9)))
    assert (expected < plain).any()
    np.testing.assert_allclose(capped, expected)


def test_repeats_average_the_splits_that_they_draw():
    from gform._estimation.folds import assign_folds

    cohort, options = cohort1(study1(400)), {"horizons": [2], "variance": "influence"}
    both = fit1("tmle", cohort, folds=2, repeats=2, **options)
    splits = assign_folds(2, 2, cohort._rows, 0)
    assert (splits[0] != splits[1]).any()
    each = [fit1("tmle", cohort, folds=pd.Series(labels, cohort._rows.ids), **options) for labels in splits]
    np.testing.assert_allclose(both.influence(), (each[0].influence() + each[1].influence()) / 2, atol=1e-9)
    np.testing.assert_allclose(both.to_frame().survival, np.mean([r.to_frame().survival for r in each], axis=0))


def test_from_events_keeps_competing_events():
    table = pd.DataFrame({"end": np.repeat([5, 15, 20], 20), "status": np.repeat([1, 2, 0], 20), "arm": [0, 1] * 30})
    cohort = gform.Cohort.from_events(
        table, end="end", event={"status": 2}, competing={"status": 1}, arm="arm", width=10
    )
    assert gform.estimate(cohort, gform.Natural(), "ipw").to_frame().risk.tolist() == pytest.approx([0, 1 / 3])


def test_a_band_over_independent_estimates_is_sidaks_and_over_copies_is_pointwise():
    assert band_multiplier(np.eye(5), 0.95) == pytest.approx(2.569, abs=0.02)
    assert band_multiplier(np.ones((5, 5)), 0.95) == pytest.approx(1.96, abs=0.02)


def test_a_rising_curve_is_pooled_not_cut():
    np.testing.assert_allclose(monotone(np.array([0.9, 0.6, 0.8, 0.5])), [0.9, 0.7, 0.7, 0.5])


def test_drawn_folds_keep_clusters_whole():
    from gform._estimation.folds import assign_folds

    rows = cohort1(study1(200).assign(site=lambda t: t.id % 20), cluster="site")._rows
    assert pd.Series(assign_folds(5, 1, rows, 0)[0]).groupby(rows.clusters).nunique().max() == 1


@pytest.mark.parametrize("options", [{"folds": 1}, {"folds": 2, "targeting": "pooled"}, {"folds": 2}])
def test_targeting_solves_the_weighted_score_equation(options):
    cohort = cohort1(study1(400).assign(w=lambda t: 1 + 4 * (t.id % 3)), weights="w")
    influence = fit1("tmle", cohort, horizons=[2], **options).influence()
    np.testing.assert_allclose(np.average(influence, axis=0, weights=1 + 4 * (influence.index % 3)), 0, atol=1e-8)


def test_pooled_targeting_differs_from_targeting_by_fold():
    pooled, by_fold = (fit1("tmle", horizons=[2], folds=2, targeting=t).to_frame().survival for t in ("pooled", "fold"))
    assert not np.allclose(pooled, by_fold, rtol=0, atol=1e-7)


def test_limits_and_p_values_follow_the_level_and_the_scale():
    one, z = Inference(np.array([0.2]), np.array([[0.01]]), None, 0.8), norm.ppf(0.9)
    plain, log, odds = (one.linear(np.arange(1), np.eye(1), 0, k, null=0.1).iloc[0] for k in ("plain", "log", "logit"))
    assert (plain.ci_high, plain.p_value) == pytest.approx((0.2 + 0.1 * z, 2 * norm.cdf(-1)))
    assert (log.ci_high, log.p_value) == pytest.approx((0.2 * np.exp(z / 2), 2 * norm.cdf(-2 * np.log(2))))
    assert odds.ci_high / (1 - odds.ci_high) == pytest.approx(0.25 * np.exp(0.1 * z / 0.16))
    drawn = Inference(np.array([0.5]), None, np.linspace(0, 1, 101)[:, None], 0.8)
    assert drawn.linear(np.arange(1), np.eye(1), 0, "plain").ci_high[0] == pytest.approx(0.9)


def test_an_event_on_a_boundary_and_a_part_of_an_interval():
    table = pd.DataFrame({"end": np.repeat([10, 5, 20], 20), "died": np.repeat([1, 0, 0], 20), "arm": [0, 1] * 30})
    cohort = gform.Cohort.from_events(table, end="end", event="died", arm="arm", width=10)
    risk = gform.estimate(cohort, gform.Natural(), "ipw", censoring_model="1").to_frame().risk
    assert risk[0] == pytest.approx(20 / 50)  # the 20 who were seen for half of it count as 10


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


def test_sdr_cuts_its_gaussian_regressions_to_the_range_of_a_chance():
    assert sdr_with(5.0, 3).to_frame(raw=True).raw[0] == pytest.approx(sdr_with(1.0, 3).to_frame(raw=True).raw[0])


def test_truncation_caps_the_ratios_in_sdrs_responses():
    Overshooting.largest.clear()
    sdr_with(1.0, 2, truncate=1.2)
    assert max(Overshooting.largest) == pytest.approx(0.5 + 1.2 * (1 - 0.5))


def point_cohort(treated, **columns):
    table = pd.DataFrame({"A": treated, "y": np.arange(len(treated)) // 2 % 2} | columns)
    return gform.Cohort.from_long(table, arm="A", outcome="y", weights="w" if "w" in columns else None)


def test_a_level_that_a_fold_never_saw_gets_half_a_rows_chance():
    models = {"treatment_model": "1", "outcome_model": "1"}
    result = gform.estimate(point_cohort([1] + [0] * 39), gform.Static(1), "aipw", folds=2, **models)
    assert result.weights().to_numpy().max() == pytest.approx(2 * (20 + 1))


def test_diagnostics_count_sampling_weights():
    row = gform.estimate(point_cohort([1, 0] * 20, w=[3, 1] * 20), gform.Natural(), "ipw").diagnostics().iloc[0]
    assert (row.treated_observed, row.effective_n) == pytest.approx((3 / 4, 80**2 / 200))


@pytest.mark.parametrize("bootstrap", [0, 20])
def test_a_mean_and_its_errors_are_in_the_outcomes_unit(bootstrap):
    y = np.random.default_rng(0).normal(size=60)
    plain, moved = (
        gform.estimate(point_cohort([1, 0] * 30, y=values), gform.Natural(), "wice", bootstrap=bootstrap)
        for values in (y, 100 + 10 * y)
    )
    first, second = plain.to_frame().iloc[0], moved.to_frame().iloc[0]
    assert (second.se, second.ci_low) == pytest.approx((10 * first.se, 100 + 10 * first.ci_low))
    np.testing.assert_allclose(moved.influence().iloc[:, 0], 10 * (y - y.mean()), atol=1e-6)


def long_cohort(roles, **columns):
    table = pd.DataFrame({"id": np.repeat([1, 2], 4), "time": [0, 1, 2, 3] * 2, "A": [0, 1] * 4, "event": 0} | columns)
    table.loc[7, "event"] = 1
    return gform.Cohort.from_long(table, id="id", time="time", treatment="A", event="event", **roles).to_frame()


@pytest.mark.parametrize(("missing", "filled"), [("carry_forward", 9), ("indicator", 4)])
def test_a_run_of_missing_values_gets_the_last_one_or_the_median(missing, filled):
    found = long_cohort({"time_varying": ["L"], "missing": missing}, L=[9, None, None, None, 1, 2, 4, 7])
    assert found.query("id == 1").L.tolist() == [9, filled, filled, filled]


def test_rows_after_a_competing_event_are_not_used():
    assert len(long_cohort({"competing": "other"}, other=[0, 1, 0, 0, 0, 0, 0, 0]).query("id == 1")) == 2


def test_each_of_a_roles_codes_counts():
    table = pd.DataFrame({"end": 10, "status": [0, 1, 2, 3] * 10, "arm": np.repeat([0, 1], 20)})
    cohort = gform.Cohort.from_events(table, end="end", event={"status": [1, 3]}, arm="arm", width=10)
    assert cohort.summary().events.sum() == 20
