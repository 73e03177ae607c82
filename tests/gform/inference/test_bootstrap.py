"""The bootstrap draws people or whole clusters, and keeps their sampling weights."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, SuperfitWarning
from gform._estimate import prepare
from gform._inference.bootstrap import bootstrap_sample
from tests.shared import ESTIMATORS, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def bootstrap_of_a_share(copies=1, **roles):
    """Half of 200 people have the event, and they weigh a quarter as much as the others."""
    person = np.tile(np.arange(200), copies)
    table = pd.DataFrame({"id": range(len(person)), "time": 0, "A": person // 2 % 2, "event": person % 2})
    table = table.assign(family=person, w=4 - 3 * table.event)
    cohort = gform.Cohort.from_long(table, id="id", time="time", treatment="A", event="event", **roles)
    return gform.estimate(cohort, gform.Natural(), "ipw", bootstrap=40).to_frame().iloc[0]


@pytest.fixture(scope="module")
def result():
    return fit1(variance="influence")


def test_the_bootstrap_draws_whole_clusters_and_keeps_sampling_weights():
    assert bootstrap_of_a_share(4, cluster="family").se == pytest.approx(bootstrap_of_a_share().se)
    row = bootstrap_of_a_share(weights="w")
    assert row.survival == pytest.approx(0.8) and 0.7 < row.ci_low < 0.8 < row.ci_high < 0.9

    table = pd.DataFrame({"site": [0, 0, 1, 1], "A": [0, 1, 0, 1], "Y": [1, 0, 0, 0], "w": [3, 1, 1, 1]})
    cohort = Cohort.from_long(table, treatment="A", event="Y", cluster="site", weights="w")
    plan = prepare(cohort, gform.Natural(), "ipw")
    assert {round(bootstrap_sample(plan, number)[0], 9) for number in range(40)} == {0.25, 0.5, 1}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_influence_function(estimator, result):
    found = fit1(estimator, bootstrap=100, horizons=[2], **{"folds": 2} if estimator in ("tmle", "aipw", "sdr") else {})
    table = found.to_frame()
    np.testing.assert_allclose(table.se, result.to_frame().query("time == 2").se, rtol=0.3)  # 4 Monte Carlo errors
    assert ((table.ci_low < table.survival) & (table.survival < table.ci_high)).all()


def test_failed_bootstrap_samples_are_counted():
    table = study1(80).query("time == 0").assign(A=lambda t: t.id == 1, censored=0, event=lambda t: t.id % 2)
    with pytest.warns(SuperfitWarning, match=r"\d+ of 40 bootstrap samples failed"):
        gform.estimate(cohort1(table), gform.Static(1), "ipw", treatment_model="1", bootstrap=40)
