import numpy as np
import pandas as pd
import pytest

from benchmarks import live
from superfit import InputError, learner
from superfit._learners.smooth import hal
from superfit._learners.smooth.hal import _knots
from tests.shared import regression_data

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_hal_refuses_a_basis_too_large_to_hold(monkeypatch):
    monkeypatch.setattr(hal, "_MOST_CELLS", 1000)
    with pytest.raises(InputError, match="Lower max_degree"):
        learner("SL.hal9001").fit(*regression_data())


def test_hal_recovers_a_product_of_hinges_and_stays_near_the_outcomes_range():
    X = pd.DataFrame([(a, b) for a in range(5) for b in range(4)] * 5, columns=["a", "b"])
    y = np.maximum(X.a - 2, 0) * np.maximum(X.b - 1, 0)
    fit = learner("SL.hal9001").fit(X, y)
    np.testing.assert_allclose(fit.predict(X), y, atol=0.15)
    assert fit.predict(X[-1:] * 100) == pytest.approx(y.max() + 2 * y.std())


@pytest.mark.r_packages("SuperLearner", *live.DATA_PACKAGES)
@pytest.mark.r_peer("hal9001")
@pytest.mark.parametrize("options", [{}, {"smoothness_orders": 0, "max_degree": 3}], ids=str)
@pytest.mark.parametrize("data", ["Servo", "Prestige", "quakes", "etitanic"])
def test_hal_equals_r_given_the_folds(data, options):
    problem = live.real(data).numeric()
    rows = len(problem.y)
    arguments = f"fit_control = list(foldid = rep_len(1:10, {rows})), {live.as_arguments(options)}".strip(", ")
    theirs = live.fit_in_r("hal9001::SL.hal9001", problem, arguments)
    ours = live.fit_here("SL.hal9001", problem, fit_control={"foldid": np.arange(rows) % 10}, **options)
    assert problem.distance(ours.predictions, theirs.predictions) < 1e-3


@pytest.mark.parametrize(
    ("column", "count", "knots"),
    [
        (range(1, 101), 5, [1, 25, 49, 74, 98]),
        (range(1, 101), 1, [1]),
        ([0] * 60 + [*range(1, 41)], 5, [0, 14, 38]),
        ([0] * 99 + [1], 2, [0, 1]),
    ],
)
def test_knots_are_even_percentiles_or_all_of_a_few_values(column, count, knots):
    assert _knots(np.array(column)[::-1], count).tolist() == knots
