"""Limits where an arm has few events or none."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta

from gform import Cohort, Static, estimate
from tests.gform.messages import said
from tests.shared import HALVED, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"treated": Static(1), "untreated": Static(0)}


@pytest.mark.parametrize(("estimator", "bootstrap"), [("wice", 0), ("ipw", 0), ("ice", 0), ("wice", 50)])
def test_an_arm_without_events_has_the_exact_limit(estimator, bootstrap):
    table = pd.DataFrame({"A": np.arange(400) % 2, "Y": np.isin(np.arange(400), [0, 2, 4, 6]) * 1})
    result = estimate(Cohort.from_long(table, treatment="A", event="Y"), ARMS, estimator, bootstrap=bootstrap)
    assert 1 - result.to_frame().ci_low[0] == pytest.approx(beta.ppf(0.975, 1, 200), rel=1e-4)
    for kind, null in (("difference", 0), ("ratio", 1)):
        for pair in (("treated", "untreated"), ("untreated", "treated")):
            row = result.contrast(*pair, kind, of="risk").iloc[0]
            assert row.ci_low < null < row.ci_high and 0.05 < row.p_value < 0.25  # Fisher's test gives 0.12
    assert result.diagnostics().events.tolist() == [0, 4] and said(result.warnings, "Nobody who followed 'treated'")


def test_a_strategy_differs_from_itself_by_nothing_however_few_the_events():
    result = fit1(cohort=cohort1(study1(25)), interventions={"a": HALVED, "b": HALVED})
    np.testing.assert_allclose(result.contrast("a", "b")[["ci_low", "ci_high"]], 0, atol=1e-5)
