import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.linear_model import LinearRegression
from sklearn.metrics import roc_auc_score

from superfit import Method, SuperfitWarning, SuperLearner
from tests.shared import regression_data

METHODS = ["NNLS", "NNLS2", "CC_LS", "NNloglik", "CC_nloglik", "AUC"]
LIBRARY = ["SL.mean", "SL.glm", "SL.gam"]


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@pytest.mark.parametrize("seed", range(5))
def test_no_signal_and_a_mean_of_zero(seed):
    X, _ = regression_data(300)
    y = np.random.default_rng(seed + 1).normal(size=300)
    y -= y.mean()
    fit = SuperLearner(["SL.mean", "SL.glm"]).fit(X, y)
    assert fit.coef_.sum() == pytest.approx(1)
    assert np.sqrt(np.mean(fit.predict(X) ** 2)) < 0.25


def test_all_weights_zero_falls_back_on_the_best_learner():
    X, y = regression_data()
    with pytest.warns(SuperfitWarning, match="every weight came out 0"):
        fit = SuperLearner(["SL.mean"]).fit(X, y - y.mean())
    assert fit.coef_.tolist() == [1]


@pytest.mark.parametrize("method", METHODS)
def test_of_identical_learners_the_first_gets_the_weight(method):
    X, y = regression_data(family="binomial")
    twice = SuperLearner(["SL.glm", "SL.glm", "SL.gam"], family="binomial", method=method).fit(X, y)
    once = SuperLearner(["SL.glm", "SL.gam"], family="binomial", method=method).fit(X, y)
    np.testing.assert_allclose(twice.coef_, [once.coef_.iloc[0], 0, once.coef_.iloc[1]])


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_auc_weights_do_no_worse_than_any_learner():
    X, y = regression_data(family="binomial")
    fit = SuperLearner([*LIBRARY, "SL.earth"], family="binomial", method="AUC").fit(X, y)
    np.testing.assert_allclose(fit.cv_risk_, [1 - roc_auc_score(y, z) for _, z in fit.Z_.items()])
    assert 1 - roc_auc_score(y, fit.Z_ @ fit.coef_) <= fit.cv_risk_.min()


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_convex_weights_on_a_badly_scaled_outcome():
    X, y = regression_data()
    fit = SuperLearner([*LIBRARY, "SL.earth"], method="CC_LS").fit(X, 1e9 + 1e6 * y)
    Z = (fit.Z_.to_numpy() - 1e9) / 1e6
    best = minimize(
        lambda a: np.mean((Z @ a - y) ** 2), np.full(4, 0.25), bounds=[(0, 1)] * 4, tol=1e-14,
        constraints={"type": "eq", "fun": lambda a: a.sum() - 1},
    )  # fmt: skip
    np.testing.assert_allclose(fit.coef_, best.x, atol=1e-4)


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_own_methods_and_estimators_as_the_combiner():
    class Even(Method):
        def compute_coef(self, Z, y, weights):
            return np.full(Z.shape[1], 1 / Z.shape[1])

    X, y = regression_data()
    for method in (Even(), Even().compute_coef):
        fit = SuperLearner(LIBRARY, method=method).fit(X, y)
        np.testing.assert_allclose(fit.predict(X), fit.predict_library(X).mean(axis=1))
    fit = SuperLearner(LIBRARY, method=LinearRegression()).fit(X, y)
    np.testing.assert_allclose(fit.predict(X), LinearRegression().fit(fit.Z_, y).predict(fit.predict_library(X)))
