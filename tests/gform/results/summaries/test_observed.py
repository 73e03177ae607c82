"""Where censoring depends on covariates, the natural course must leave the Kaplan-Meier curve, and say so."""

import re

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, Natural, Static

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def cohort(frail_lost, competing=0.0):
    """Half are frail, with a risk of 0.5 against 0.1 in each of two intervals. The weights make it exact."""
    histories = []
    for arm, frail in np.ndindex(2, 2):
        risk, lost = 0.5 if frail else 0.1, frail_lost if frail else 0.2
        free = 1 - risk - competing
        endings = [(30, 1, risk), (30, 2, competing), (30, 0, free * lost)]
        endings += [(60, code, free * (1 - lost) * chance) for code, chance in enumerate((free, risk, competing))]
        histories += [(arm, frail, *ending) for ending in endings if ending[-1] > 0]
    table = pd.DataFrame(histories, columns=["arm", "frail", "days", "status", "share"])
    roles = {"event": {"status": 1}} | ({"competing": {"status": 2}} if competing else {})
    return Cohort.from_events(table, arm="arm", end="days", **roles, baseline=["frail"], weights="share", width=30)


def fit(cohort, strategies=None):
    models = {"treatment_model": "1", "censoring_model": "1", "outcome_model": "frail"}
    return gform.estimate(cohort, strategies or {"given": Static(1), "usual": Natural()}, folds=1, **models)


def remarks(result):
    return [note for note in result.notes if " curve has " in note]


def test_tmle_is_right_without_covariates_in_the_censoring_model_where_kaplan_meier_is_not():
    result = fit(cohort(frail_lost=0.8))
    assert result.to_frame().survival.iloc[-1] == pytest.approx((0.5**2 + 0.9**2) / 2, abs=1e-7)
    kaplan_meier = 0.7 * (0.1 * 0.5 + 0.72 * 0.9) / (0.1 + 0.72)
    (note,) = remarks(result)
    assert f"'usual' is 0.530 at 60 days, where the Kaplan-Meier curve has {kaplan_meier:.3f}." in note


def test_with_a_competing_event_the_observed_curve_is_aalen_johansens():
    (note,) = remarks(fit(cohort(frail_lost=0.8, competing=0.1)))
    observed = 1 - 0.3 - 0.6 * (0.08 * 0.5 + 0.64 * 0.1) / (0.08 + 0.64)
    assert re.findall(r"0\.\d{3}", note) == ["0.440", f"{1 - observed:.3f}"] and "Aalen-Johansen" in note


def test_people_censored_in_an_interval_are_left_out_of_its_hazard():
    cells = [(0, 0, 1, 10), (0, 0, 0, 90), (1, 0, 1, 10), (1, 0, 0, 10), (1, 1, 0, 80)]
    table = pd.DataFrame(cells, columns=["frail", "lost", "died", "n"]).assign(arm=1)
    roles = {"arm": "arm", "event": "died", "censored": "lost", "baseline": ["frail"], "counts": "n"}
    (note,) = remarks(gform.estimate(Cohort.from_long(table, **roles), Natural(), "ice", outcome_model="frail"))
    assert re.findall(r"0\.\d{3}", note) == ["0.700", "0.833"]


def test_nothing_is_said_without_a_gap_or_without_a_natural_course():
    assert not remarks(fit(cohort(frail_lost=0.2)))
    assert not remarks(fit(cohort(frail_lost=0.8), {"given": Static(1)}))
