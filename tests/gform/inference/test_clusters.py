"""Limits on the effective number of clusters behind each quantity."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gform
from gform import Cohort, Natural, Static, estimate
from gform._inference.clusters import effective_clusters
from tests.gform.messages import said

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"yes": Static(1), "no": Static(0)}


def sites(count, seed=0, size=30):
    random = np.random.default_rng(seed)
    site = np.repeat(np.arange(count), size)
    y = random.normal(size=count)[site] + random.normal(size=len(site))
    return pd.DataFrame({"site": site, "A": np.arange(len(site)) % 2, "y": y})


def fit(table, strategies=ARMS, baseline=(), **options):
    cohort = Cohort.from_long(table, arm="A", outcome="y", cluster="site", baseline=list(baseline))
    return estimate(cohort, strategies, "wice", treatment_model="1", outcome_model="A", **options)


@pytest.mark.parametrize("count", [2, 5, 20])
def test_a_mean_has_the_t_interval_of_its_clusters_means(count):
    table = sites(count)
    row, means = fit(table, Natural()).to_frame().iloc[0], table.groupby("site").y.mean()
    expected = stats.t.interval(0.95, count - 1, means.mean(), stats.sem(means))
    assert (row.ci_low, row.ci_high) == pytest.approx(expected)


def test_a_comparison_rests_on_its_smaller_side():
    clusters = np.arange(40)
    few, rest, everyone = (own / own.sum() for own in (clusters < 3, clusters >= 3, np.ones(40)))
    counts = effective_clusters(np.array([few, rest, everyone]), clusters)
    np.testing.assert_allclose(np.diag(counts), [3, 37, 40])
    welch = (1 / 2 + 1 / 36) ** 2 / (1 / 2**3 + 1 / 36**3)
    np.testing.assert_allclose([counts[0, 1], counts[1, 2]], welch + 1)


def test_an_arm_in_three_clusters_gets_wide_limits_and_a_warning():
    table = sites(40).assign(A=lambda t: (t.site < 3) * 1)
    result = fit(table, ARMS | {"natural": Natural()})
    for pair in (("yes", "no"), ("natural", "no")):
        row = result.contrast(*pair).iloc[0]
        multiplier = (row.ci_high - row.estimate) / row.se
        assert stats.t.ppf(0.975, 3) < multiplier < stats.t.ppf(0.975, 2)
        assert row.p_value > 2 * stats.t.sf(abs(row.estimate) / row.se, 3)
    assert said(result.warnings, "'yes' rests in effect on only 3 clusters")
    assert not fit(sites(40).assign(A=lambda t: t.site % 2)).warnings


def test_a_subgroup_counts_its_own_clusters():
    table = sites(40).assign(region=lambda t: np.select([t.site < 2, t.site < 3], ["island", "rock"], "main"))
    result = fit(table, baseline=["region"], by="region")
    island, main, rock = (row for _, row in result.effect_modification("yes", "no")[:3].iterrows())
    assert (island.ci_high - island.estimate) / island.se == pytest.approx(stats.t.ppf(0.975, 1))
    assert (main.ci_high - main.estimate) / main.se == pytest.approx(stats.t.ppf(0.975, 36))
    assert np.isnan([rock.ci_low, rock.p_value]).all()
    assert said(result.warnings, "region = island: The estimate for 'yes' rests in effect on only 2 clusters")
    assert said(result.subgroup("rock").warnings, "has no interval")


def test_pooled_imputations_allow_for_few_clusters_once():
    table = sites(6)
    copies = [fit(table.assign(y=table.y + 1e-6 * k), Natural()) for k in range(3)]
    pooled, single = gform.pool(copies).to_frame().iloc[0], copies[0].to_frame().iloc[0]
    assert pooled.se == pytest.approx(single.se) and pooled.df == pytest.approx(5 * 6 / 8)
    assert pooled.ci_high - pooled["mean"] == pytest.approx(stats.t.ppf(0.975, pooled.df) * single.se)


def test_the_influence_variance_keeps_normal_limits_and_says_that_they_are_too_narrow():
    result = fit(sites(12), Natural(), variance="influence")
    row = result.to_frame().iloc[0]
    assert row.ci_high - row["mean"] == pytest.approx(stats.norm.ppf(0.975) * row.se)
    assert said(result.warnings, "too narrow")
