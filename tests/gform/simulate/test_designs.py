"""The true values of the simulated designs."""

import numpy as np
import pytest

import gform
from tests.shared import HALVED

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.parametrize(("delta", "truth"), [(1, 0.160906), (0.75, 0.207868), (0.5, 0.262751), (0.25, 0.326275)])
@pytest.mark.slow
def test_study1_true_values(delta, truth):
    found = gform.simulate.true_survival("study1", gform.MultiplicativeShift(delta, when="Lstar"))
    assert found.survival.iloc[-1] == pytest.approx(truth, abs=5e-7 + 1e-7)  # its rounding, and our integration's


@pytest.mark.parametrize(("intervention", "truth"), [(HALVED, 0.5646), (gform.Natural(), 0.3851)])
@pytest.mark.slow
def test_study2_true_values(intervention, truth):
    found = gform.simulate.true_survival("study2", intervention, n=200_000).iloc[-1]
    assert abs(found.survival - truth) < 3 * np.hypot(found.mc_se, 0.0005)  # the authors' value is simulated too
