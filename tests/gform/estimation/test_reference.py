"""Known answers: the authors' scripts, ltmle, the textbook's NHEFS analysis and the crude curve."""

import json

import numpy as np
import pytest

import gform
from tests.shared import ESTIMATORS, HALVED, HERE, STUDY1, STUDY2, cohort1, data, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
QUITTING = (
    "sex + race + age + I(age^2) + C(education) + smokeintensity + I(smokeintensity^2) + smokeyrs + I(smokeyrs^2)"
    " + C(exercise) + C(active) + wt71 + I(wt71^2)"
)
CONFOUNDERS = ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"]
QUIT_OR_NOT = {"quit": gform.Static(1), "smoke": gform.Static(0)}


@pytest.mark.slow
@pytest.mark.parametrize("case", json.loads((HERE / "reference" / "estimators.json").read_text()))
def test_reference_estimates(case):
    table, given = data(case["data"].removesuffix(".csv")), dict(case["intervention"])
    roles = STUDY1 if case["data"].startswith("study1") else STUDY2 | {"absorbing": case.get("absorbing", False)}
    options = {name: gform.Model(**model) for name, model in case["models"].items()}
    options |= {key: case[key] for key in ("folds", "targeting") if key in case} | {
        "variance": "influence",
        "truncate": None,
    }
    if isinstance(case.get("folds"), str):
        options["folds"] = {person: person % int(case["folds"].split("%")[1]) for person in table.id}
    intervention = getattr(gform, given.pop("kind"))(**given)
    cohort = gform.Cohort.from_long(table, **roles)
    row = gform.estimate(cohort, intervention, case["estimator"], horizons=[5], **options).to_frame().iloc[0]
    assert row.survival == pytest.approx(case["survival"], abs=1e-6)
    assert "se" not in case or row.se == pytest.approx(case["se"], rel=0.002)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_natural_course_without_censoring_is_the_crude_curve(estimator):
    table = study1().loc[lambda t: t.groupby("id").censored.transform("max") == 0]
    crude = 1 - table.groupby("time").event.sum().cumsum().to_numpy() / table.id.nunique()
    found = fit1(estimator, cohort1(table, censored=None), {"natural": gform.Natural()}).to_frame()
    np.testing.assert_allclose(found.survival, crude, rtol=0, atol=1e-9)
    if estimator in ("wice", "aipw", "sdr"):
        np.testing.assert_allclose(found.se, np.sqrt(crude * (1 - crude) / table.id.nunique()), rtol=1e-7)


@pytest.mark.slow
def test_tmle_with_the_default_library_holds_the_truth():
    cohort = gform.Cohort.from_long(data("study2_n1000"), **STUDY2)
    row = gform.estimate(cohort, HALVED, horizons=[5], folds=2).to_frame().iloc[0]
    assert row.ci_low < 0.5646 < row.ci_high and row.se < 0.05


def test_nhefs_weight_change():
    table = gform.datasets.nhefs().dropna(subset="wt82_71")
    cohort = gform.Cohort.from_long(table, treatment="qsmk", outcome="wt82_71", baseline=CONFOUNDERS)
    result = gform.estimate(cohort, QUIT_OR_NOT, "ipw", treatment_model=QUITTING)
    assert result.contrast("quit", "smoke").estimate[0] == pytest.approx(3.44054, abs=5e-6)


def test_nhefs_survival():
    table = gform.datasets.nhefs()
    cohort = gform.Cohort.from_long(table, treatment="qsmk", event="death", baseline=CONFOUNDERS)
    found = gform.estimate(cohort, QUIT_OR_NOT, "ipw", treatment_model=QUITTING).to_frame()
    np.testing.assert_allclose(found.survival, [0.80657, 0.80469], atol=5e-6)
