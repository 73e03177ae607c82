"""Diagnostics of the weights, and the advice that they give."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import SuperfitWarning
from tests.gform.cohorts import point_cohort

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_diagnostics_count_sampling_weights():
    row = gform.estimate(point_cohort([1, 0] * 20, w=[3, 1] * 20), gform.Natural(), "ipw").diagnostics().iloc[0]
    assert (row.treated_observed, row.effective_n) == pytest.approx((3 / 4, 80**2 / 200))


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
