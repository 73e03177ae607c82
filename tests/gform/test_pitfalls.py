"""Faults that users of similar packages have hit."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin

import gform
from gform import InputError, Model, SuperfitWarning
from tests.shared import ESTIMATORS, HALVED, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


class Spy(RegressorMixin, BaseEstimator):
    """Predicts the mean, and records what it was fitted on."""

    seen: ClassVar[list] = []

    def fit(self, X, y, sample_weight=None):
        self.seen.append((X, sample_weight))
        self.mean_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


def long_stayer(table):
    return table.id[table.time == 3].iloc[0]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_intervals_with_no_event_censoring_or_new_treatment(estimator):
    table = study1().assign(A=lambda t: t.A.where(t.time != 2, 0).groupby(t.id).cummax())
    table = table[~table.id.isin(table.id[(table.time == 2) & ((table.event == 1) | (table.censored == 1))])]
    by_interval = {"treatment_model": Model("Lstar", pool=False), "censoring_model": Model("L1", pool=False)}
    result = fit1(estimator, cohort1(table, absorbing=True), **{} if estimator == "ice" else by_interval)
    assert result.to_frame().survival.between(0, 1).all()
    assert any("A constant was fitted" in note for note in result.notes)


def test_a_single_event_with_the_default_library():
    table = study1(40).query("time < 2").assign(event=lambda t: (t.id == 1) & (t.time == 0), censored=0)
    found = gform.estimate(cohort1(table), HALVED, folds=2).to_frame()
    assert found.survival.between(0.8, 1).all() and found.se.notna().all()


@pytest.mark.parametrize("carried", [True, False])
def test_rows_after_the_event_or_dropout_are_accepted(carried):
    table = study1()
    grid = pd.MultiIndex.from_product([table.id.unique(), range(5)], names=["id", "time"])
    padded = table.set_index(["id", "time"]).reindex(grid)
    if carried:
        padded[["event", "censored"]] = padded[["event", "censored"]].groupby("id").ffill()
    cohort = cohort1(padded.reset_index())
    pd.testing.assert_frame_equal(cohort.to_frame(), cohort1().to_frame())
    assert "not at risk" in cohort.notes[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t, row: t.drop(columns="L1"), {}, "no column 'L1'"),
        (lambda t, row: t[~row], {}, "'time' has a gap.*interval 1.*{id}"),
        (lambda t, row: pd.concat([t, t[row]]), {}, "'time' repeats.*interval 1.*{id}"),
        (lambda t, row: t.assign(L1=t.L1.mask(row)), {}, "'L1' is missing while at risk.*interval 1.*{id}"),
        (lambda t, row: t.assign(A=t.A.mask(row)), {}, "'A' is missing while at risk.*interval 1.*{id}"),
        (lambda t, row: t.assign(event=t.event.mask(row)), {}, "'event' is missing while at risk.*interval 1.*{id}"),
        (lambda t, row: t.assign(event=t.event.mask(row, 2)), {}, "'event' should be 0/1.*interval 1.*{id}"),
        (lambda t, row: t.assign(L1=t.L1.mask(row, np.inf)), {}, "'L1' is infinite.*interval 1.*{id}"),
        (lambda t, row: t.assign(A=1 - row), {"absorbing": True}, "'A' is absorbing, but.*interval 1.*{id}"),
        (lambda t, row: t.assign(B=row), {"baseline": ["B"]}, "'B' changes within a person.*interval 1.*{id}"),
        (lambda t, row: t, {"baseline": ["A"]}, "'A' has two roles"),
        (lambda t, row: t.assign(w=-1), {"weights": "w"}, "'w' is negative"),
    ],
)
def test_bad_data_names_the_column_the_interval_and_the_id(change, options, message):
    table = study1()
    person = long_stayer(table)
    with pytest.raises(InputError, match=message.format(id=person)):
        cohort1(change(table, (table.id == person) & (table.time == 1)), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gform.MultiplicativeShift(1.5), "from 0 to 1"),
        (lambda: gform.OddsShift(0), "delta of an OddsShift"),
        (lambda: fit1("tmle", interventions={"odds": gform.OddsShift(2)}), "estimator='aipw'"),
        (lambda: fit1("wice", outcome_model=Model(learner="SL.ranger")), "estimator='tmle'"),
        (lambda: fit1("tmel"), "Did you mean 'tmle'"),
        (lambda: fit1(interventions={"x": gform.Static(2)}), "no level 2"),
        (lambda: fit1(interventions={"x": gform.Dynamic("Lstr")}), "Did you mean 'Lstar'"),
        (lambda: fit1(interventions={"x": gform.Static(1, at=9)}), "interval 9"),
        (lambda: fit1(horizons=[6]), "horizon"),
        (lambda: fit1(outcome_model="A + event"), "'event'"),
        (lambda: fit1(treatment_model="A + L1"), "lag"),
        (lambda: fit1(outcome_model="A + log(L1)"), "missing or infinite"),
        (lambda: fit1("tmle", folds={1: 0, 2: 1}), "no entry for id"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_an_argument_without_effect_and_a_formula_without_the_indication_warn():
    with pytest.warns(SuperfitWarning, match="wice does not use folds"):
        fit1("wice", folds=3)
    with pytest.warns(SuperfitWarning, match="Lstar"):
        fit1("wice", outcome_model="A + L1")


def test_results_are_labelled():
    result = fit1()
    table = result.to_frame()
    assert list(table) == ["intervention", "time", "survival", "risk", "se", "ci_low", "ci_high", "elapsed"]
    np.testing.assert_allclose(table.survival + table.risk, 1)
    assert "multiplied by 0.5 wherever Lstar holds, and nobody were censored" in result.estimands["halved"]
    assert "The probability of remaining free of event" in str(result) and "consistent if" in result.robustness


def test_curves_are_monotone_and_keep_their_raw_values():
    tables = [fit1("aipw", cohort1(study1(60)), random_state=seed).to_frame(raw=True) for seed in range(4)]
    curves = [curve for table in tables for _, curve in table.groupby("intervention")]
    assert all(curve.survival.is_monotonic_decreasing and curve.survival.between(0, 1).all() for curve in curves)
    assert not all(curve.raw.is_monotonic_decreasing for curve in curves)


def test_clusters_and_weights_reach_the_learners():
    table = study1().assign(site=lambda t: t.id // 10, code=lambda t: t.id // 10, w=lambda t: 1 + t.id // 10 % 3)
    Spy.seen.clear()
    cohort = cohort1(table, cluster="site", weights="w", baseline=["code"])
    fit1("tmle", cohort, treatment_model=Model("code + Lstar", [Spy(), "SL.glm"]), folds=2)
    assert len(Spy.seen) >= 20
    for X, weights in Spy.seen:
        assert len(X) == table.code.isin(X.code).sum() < len(table)
        np.testing.assert_allclose(weights / weights.min(), 1 + X.code % 3)


def test_copies_within_a_cluster_add_no_information():
    table = study1().assign(site=lambda t: t.id)
    doubled = pd.concat([table, table.assign(id=table.id + 10_000)])
    pd.testing.assert_frame_equal(fit1(cohort=cohort1(doubled, cluster="site")).to_frame(), fit1().to_frame())
    with pytest.raises(InputError, match="splits the cluster"):
        fit1("tmle", cohort1(doubled, cluster="site"), folds={i: i > 10_000 for i in doubled.id})


def test_weights_enter_the_variance():
    table = study1().query("time == 0 and censored == 0").assign(w=lambda t: 1 + t.id % 5)
    row = fit1(cohort=cohort1(table, weights="w")).to_frame().iloc[0]
    risk = np.average(table.event, weights=table.w)
    assert (row.risk, row.se) == pytest.approx((risk, np.linalg.norm(table.w * (table.event - risk)) / table.w.sum()))


@pytest.mark.parametrize("estimator", ["ice", "wice", "tmle", "aipw"])
def test_an_outcome_that_depends_on_an_early_treatment(estimator):
    random = np.random.default_rng(0)
    wide = pd.DataFrame(random.integers(2, size=(400, 3)), columns=["A0", "A1", "A2"])
    cohort = gform.Cohort.from_wide(wide.assign(Y=3.0 * wide.A0 + wide.A2), treatment=list(wide), outcome="Y")
    plans = {"first": gform.Static(1, at=0), "last": gform.Static(1, at=2)}
    model = "A * lag(A) * lag(A, 2)"
    found = gform.estimate(cohort, plans, estimator, outcome_model=model, treatment_model="1").to_frame()["mean"]
    np.testing.assert_allclose(found, [3 + wide.A2[wide.A0 == 1].mean(), 3 * wide.A0.mean() + 1], atol=0.03)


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


def logistic(estimator):
    return {"treatment_model": "lag(A) * C(time)", "outcome_model": "A", "folds": 1} if estimator == "tmle" else {}


def test_failed_bootstrap_samples_are_counted():
    table = study1(80).query("time == 0").assign(A=lambda t: t.id == 1, censored=0, event=lambda t: t.id % 2)
    with pytest.warns(SuperfitWarning, match=r"\d+ of 40 bootstrap samples failed"):
        gform.estimate(cohort1(table), gform.Static(1), "ipw", treatment_model="1", bootstrap=40)


def test_extreme_weights_are_shown_and_truncated_only_when_asked():
    always = {"always": gform.Static(1)}
    cohort = gform.simulate.cohort("study2", 1500)
    with pytest.warns(SuperfitWarning, match="Positivity looks violated for 'always'"):
        plain = gform.estimate(cohort, always, "ipw")
    capped = gform.estimate(cohort, always, "ipw", truncate=10)
    diagnostics = plain.diagnostics()
    assert diagnostics.at_risk.tolist() == cohort.summary().at_risk.tolist()
    assert diagnostics.weight_max.tolist() == plain.weights().groupby("interval").always.max().tolist()
    assert diagnostics.weight_max.max() > 10 == capped.diagnostics().weight_max.max()
    assert any("truncated at 10" in note for note in capped.notes) and not diagnostics.truncated.any()


def says_folds_are_small(messages):
    return any("folds are too small" in text for text in messages)


def test_folds_too_small_to_target_in_get_a_warning():
    with pytest.warns(SuperfitWarning, match=r"too small.*targeting='pooled' \(intervals 0-1\)"):
        fit1("tmle", interventions={"halved": HALVED}, folds=120, horizons=[2])


@pytest.mark.parametrize("options", [{"folds": 120, "targeting": "pooled"}, {"folds": 10}, {"folds": 1}])
def test_targeting_in_large_groups_gets_no_word_on_folds(options):
    result = fit1("tmle", horizons=[2], **options)
    assert not says_folds_are_small(result.warnings + result.notes)


def test_thin_intervals_with_the_default_folds_get_only_a_note():
    result = fit1("tmle", cohort1(study1(100)))
    assert says_folds_are_small(result.notes) and not says_folds_are_small(result.warnings)


def test_small_folds_are_harmless_where_all_weights_are_equal():
    table = study1(100).query("time == 0 and censored == 0")
    result = gform.estimate(cohort1(table), gform.Natural(), outcome_model="L1", folds=40)
    assert result.to_frame().survival[0] == pytest.approx(1 - table.event.mean(), abs=1e-9)
    assert not says_folds_are_small(result.warnings + result.notes)


@pytest.mark.parametrize(
    ("rare", "advice"), [("stays", "The cause is censoring"), ("treated", "narrow the cohort with `eligible`")]
)
def test_advice_on_large_weights_follows_their_cause(rare, advice):
    row = np.arange(2000)
    table = pd.DataFrame({"frail": row < 1000, "treated": row % 2 == 0, "stays": row % 5 < 4, "Y": row % 3 == 0})
    table[rare] &= ~table.frail | (row == 0) | ((row == 1) & (rare == "stays")) | ((row < 12) & (rare == "treated"))
    table = table.assign(lost=~table.stays, Y=table.Y & table.stays)
    cohort = gform.Cohort.from_long(table, arm="treated", event="Y", censored="lost", baseline=["frail"])
    with pytest.warns(SuperfitWarning):
        result = gform.estimate(cohort, {"natural": gform.Natural(), "all": gform.Static(1)}, "ipw")
    found = [text for text in result.warnings if text.startswith("Positivity")]
    assert len(found) == 1 + (rare == "stays") and all(advice in text for text in found)
