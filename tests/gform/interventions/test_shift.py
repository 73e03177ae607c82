"""Shifts of the chance of treatment."""

import numpy as np
import pytest

import gform
from tests.shared import ESTIMATORS, fit1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
GRID = {"shift": gform.MultiplicativeShift([0.25, 0.5, 1], when="Lstar")}


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_grid_of_deltas_equals_separate_calls(estimator):
    curve = fit1(estimator, interventions=GRID).delta_curve()
    alone = fit1(estimator).to_frame().query("time == 5").survival
    np.testing.assert_allclose(curve.survival[[2, 1]], alone, atol=1e-9)
