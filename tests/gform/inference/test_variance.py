"""Standard errors from influence values, with sampling weights and clusters."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import InputError, Static
from tests.gform.cohorts import point_cohort
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"treated": Static(1), "untreated": Static(0)}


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


def test_robust_errors_are_never_the_smaller_and_grow_where_weights_are_large():
    robust, plain = (fit1(interventions=ARMS, variance=variance) for variance in ("robust", "influence"))
    ratio = robust.contrast(*ARMS).se / plain.contrast(*ARMS).se
    assert ratio.min() >= 1 and ratio.max() > 1.05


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
