"""TMLE's targeting step, within folds and pooled."""

import numpy as np
import pytest

import gform
from gform import SuperfitWarning
from tests.shared import HALVED, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def says_folds_are_small(messages):
    return any("folds are too small" in text for text in messages)


@pytest.mark.parametrize("options", [{"folds": 1}, {"folds": 2, "targeting": "pooled"}, {"folds": 2}])
def test_targeting_solves_the_weighted_score_equation(options):
    cohort = cohort1(study1(400).assign(w=lambda t: 1 + 4 * (t.id % 3)), weights="w")
    influence = fit1("tmle", cohort, horizons=[2], **options).influence()
    np.testing.assert_allclose(np.average(influence, axis=0, weights=1 + 4 * (influence.index % 3)), 0, atol=1e-8)


def test_pooled_targeting_differs_from_targeting_by_fold():
    pooled, by_fold = (fit1("tmle", horizons=[2], folds=2, targeting=t).to_frame().survival for t in ("pooled", "fold"))
    assert not np.allclose(pooled, by_fold, rtol=0, atol=1e-7)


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
