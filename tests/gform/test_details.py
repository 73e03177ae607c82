"""Details that a small slip would change without any error."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform._results.inference import band_multiplier, monotone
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
