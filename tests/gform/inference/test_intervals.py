"""Confidence limits, p-values and simultaneous bands."""

import numpy as np
import pytest
from scipy.stats import norm

from gform._inference.intervals import Inference, band_multiplier
from tests.shared import fit1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.fixture(scope="module")
def result():
    return fit1(variance="influence")


def test_a_band_over_independent_estimates_is_sidaks_and_over_copies_is_pointwise():
    assert band_multiplier(np.eye(5), 0.95) == pytest.approx(2.569, abs=0.02)
    assert band_multiplier(np.ones((5, 5)), 0.95) == pytest.approx(1.96, abs=0.02)


def test_limits_and_p_values_follow_the_level_and_the_scale():
    one, z = Inference(np.array([0.2]), np.array([[0.01]]), None, 0.8), norm.ppf(0.9)
    plain, log, odds = (one.linear(np.arange(1), np.eye(1), 0, k, null=0.1).iloc[0] for k in ("plain", "log", "logit"))
    assert (plain.ci_high, plain.p_value) == pytest.approx((0.2 + 0.1 * z, 2 * norm.cdf(-1)))
    assert (log.ci_high, log.p_value) == pytest.approx((0.2 * np.exp(z / 2), 2 * norm.cdf(-2 * np.log(2))))
    assert odds.ci_high / (1 - odds.ci_high) == pytest.approx(0.25 * np.exp(0.1 * z / 0.16))
    drawn = Inference(np.array([0.5]), None, np.linspace(0, 1, 101)[:, None], 0.8)
    assert drawn.linear(np.arange(1), np.eye(1), 0, "plain").ci_high[0] == pytest.approx(0.9)


def test_bands_lie_between_pointwise_and_bonferroni_limits(result):
    table = result.contrast("halved", "natural", bands=True)
    assert ((table.band_high - table.estimate) / table.se).between(1.97, 2.576).all()
