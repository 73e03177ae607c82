"""Weights that balance the whole cohort need not balance a subgroup."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import gform
from tests.gform.messages import said

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"no": gform.Static(0), "yes": gform.Static(1)}


def clinics(slopes, people=6000):
    """The drug does nothing. Each clinic chooses it by frailty in its own way."""
    random = np.random.default_rng(3)
    clinic, frailty = random.integers(0, len(slopes), people), random.normal(size=people)
    arm = random.random(people) < expit(np.array(list(slopes.values()))[clinic] * frailty)
    died = random.random(people) < expit(frailty - 1)
    return pd.DataFrame({"clinic": np.array(list(slopes))[clinic], "frailty": frailty, "A": arm * 1, "died": died * 1})


def cohort_of(table):
    return gform.Cohort.from_long(table, arm="A", event="died", baseline=["clinic", "frailty"], missing="indicator")


def test_a_subgroups_balance_is_that_of_its_own_people_and_is_warned_of(tmp_path):
    table = clinics({"east": 1, "west": -1})
    result = gform.estimate(cohort_of(table), ARMS, "ipw", by="clinic", treatment_model="clinic + frailty")
    assert result.balance().after.abs().max() < 0.05
    result.save(tmp_path / "result.json")
    for clinic, own in table.assign(W=result.weights()["yes"].to_numpy()).groupby("clinic"):
        part = gform.load(tmp_path / "result.json").subgroup(clinic)
        (row,) = part.balance().query("intervention == 'yes'").itertuples()
        means = np.array([own.frailty[own.A == 1].mean(), np.average(own.frailty, weights=own.W)])
        np.testing.assert_allclose([row.before, row.after], (means - own.frailty.mean()) / own.frailty.std(ddof=0))
        for warnings in (part.warnings, result.warnings):
            assert said(warnings, f"'yes' among people with clinic = {clinic} leaves frailty", f"{abs(row.after):.2f}")


@pytest.mark.parametrize(
    ("slopes", "term"),
    [
        ({"east": 1, "west": -1}, "I(clinic == 'west'):frailty"),
        ({1: 0.5, 2: 0.5, 30: -1}, "I(clinic == 30):frailty"),
        ({1: 0.5, 2: 0.5, np.nan: -1}, "clinic_missing:frailty"),
    ],
)
def test_default_models_give_a_subgroup_the_terms_that_it_needs(slopes, term):
    cohort = cohort_of(clinics(slopes))
    result = gform.estimate(cohort, ARMS, "ipw", by="clinic")
    effects = result.effect_modification("yes", "no")[: len(slopes)]
    assert (effects.estimate.abs() < 3 * effects.se).all() and not result.warnings
    assert all(result.subgroup(level).balance().after.abs().max() < 0.1 for level in effects.subgroup)
    assert said(result.notes, term)
    formula = " + ".join([*cohort.to_frame().columns.drop(["id", "A", "died"]), term])
    by_hand = gform.estimate(cohort, ARMS, "ipw", treatment_model=formula)
    np.testing.assert_allclose(result.to_frame().survival, by_hand.to_frame().survival, rtol=1e-6)


def test_subgroups_that_choose_alike_change_nothing():
    cohort = cohort_of(clinics(dict.fromkeys("abcde", 0.7), 1500))
    result = gform.estimate(cohort, ARMS, "ipw", by="clinic")
    assert not result.warnings and result.to_frame().equals(gform.estimate(cohort, ARMS, "ipw").to_frame())


def test_a_sensitivity_grid_warns_once_for_each_subgroup():
    grid = {"yes": gform.Confounded(gform.Static(1), [1, 1.5, 2])}
    cohort = cohort_of(clinics({"east": 1, "west": -1}, 2000))
    result = gform.estimate(cohort, grid, "wice", by="clinic", treatment_model="clinic + frailty")
    assert sum("out of balance" in text for text in result.warnings) == 2
