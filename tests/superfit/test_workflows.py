import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LinearRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, KFold

import superfit
from superfit import CVSuperLearner, Earth, InputError, Method, SampleSplitSuperLearner, SuperLearner, learner
from superfit._candidates.catalogue import LEARNERS, SCREENERS
from tests.shared import regression_data

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
LIBRARY = ["SL.mean", "SL.glm", "SL.gam"]
QUICK = {
    "SL.gbm": {"gbm_trees": 60, "shrinkage": 0.1, "cv_folds": 2},
    "SL.randomForest": {"ntree": 30},
    "SL.ipredbagg": {"nbagg": 20},
    "SL.xgboost": {"ntrees": 30},
    "SL.rpartPrune": {"xval": 3},
    "SL.glmnet": {"nfolds": 3, "nlambda": 20},
}
REFUSED = {"SL.lda": "gaussian fractional", "SL.qda": "gaussian fractional", "SL.svm": "fractional"}
REFUSED["SL.ksvm"] = "fractional"


@pytest.mark.parametrize("family", ["gaussian", "binomial", "fractional"])
@pytest.mark.parametrize("name", sorted(set(LEARNERS) - {"SL.mean", "SL.nnls"}))
def test_each_learner_beats_the_mean_or_says_why_it_cannot_run(name, family):
    X, y = regression_data(1400, family)
    X = X.assign(site=np.resize(["north", "south", "west"], 1400))
    model = learner(name, family="gaussian" if family == "gaussian" else "binomial", **QUICK.get(name, {}))
    if family in REFUSED.get(name, ""):
        with pytest.raises(InputError, match=name):
            model.fit(X, y)
        return
    prediction = pickle.loads(pickle.dumps(model.fit(X[:400], y[:400], 1 + X.b[:400]))).predict(X[400:])
    assert np.mean((prediction - y[400:]) ** 2) < np.var(y[400:])
    assert family == "gaussian" or (prediction.min() >= 0 and prediction.max() <= 1)


def test_non_negative_least_squares_has_no_intercept():
    X, y = regression_data()
    expected = LinearRegression(positive=True, fit_intercept=False).fit(X, y, 1 + X.b).predict(X)
    np.testing.assert_allclose(learner("SL.nnls").fit(X, y, 1 + X.b).predict(X), expected)


def test_the_two_forest_backends_agree():
    X, y = regression_data(400)
    X = X.drop(columns="b")  # they differ by design on columns that cannot split a node
    ours, theirs = (
        learner("SL.ranger", backend=b).fit(X[:300], y[:300]).predict(X[300:]) for b in ("numba", "sklearn")
    )
    assert np.sqrt(np.mean((ours - theirs) ** 2)) < 0.1 * y.std()


@pytest.mark.parametrize("name", sorted(SCREENERS))
def test_each_screener_keeps_the_signal(name):
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.normal(size=(300, 14))).add_prefix("x")
    y = random.random(300) < 1 / (1 + np.exp(-2 * X.x3 + 2 * X.x9))
    options = {"screen.randomForest": {"ntree": 50}, "screen.glmnet": {"nfolds": 3}}.get(name, {})
    kept = superfit.screener(name, family="binomial", **options).fit(X, y).transform(X)
    assert {"x3", "x9"} <= set(kept) < set(X)


def test_screeners_give_one_column_each_and_run_within_folds():
    X, y = regression_data()
    fit = SuperLearner([("SL.glm", "All", "screen.corRank", SelectKBest(f_regression, k=1))], cv=KFold(2)).fit(X, y)
    assert list(fit.coef_.index) == ["SL.glm_All", "SL.glm_screen.corRank", "SL.glm_SelectKBest"]
    assert fit.screened_.sum(axis=1).tolist() == [2, 1]
    expected = LinearRegression().fit(X[["a"]][100:], y[100:]).predict(X[["a"]][:100])
    np.testing.assert_allclose(fit.Z_.iloc[:100, 2], expected)


def test_folds_are_dealt_in_turn_as_in_r():
    X, y = regression_data(7)
    assert SuperLearner(["SL.mean"], cv=3, shuffle=False).fit(X, y).folds_.tolist() == [0, 1, 2, 0, 1, 2, 0]


@pytest.mark.parametrize("options", [{"cv": 5}, {"cv": 5, "stratify": True}, {"cv": GroupKFold(5)}])
def test_a_group_stays_in_one_fold(options):
    X, y = regression_data(family="binomial")
    groups = [f"g{row // 2}" for row in range(200)]
    folds = SuperLearner(["SL.mean"], family="binomial", **options).fit(X, y, groups=groups).folds_
    assert (folds[::2] == folds[1::2]).all() and set(folds) == set(range(5))


def test_stratified_folds_share_out_a_rare_outcome():
    X, _ = regression_data()
    y = np.arange(200) < 10
    assert set(SuperLearner(["SL.mean"], family="binomial", stratify=True).fit(X, y).folds_[y]) == set(range(10))


def test_predictions_of_the_library_the_discrete_learner_and_the_ensemble():
    X, y = regression_data()
    fit = SuperLearner(LIBRARY).fit(X, y)
    each = fit.predict_library(X)
    np.testing.assert_allclose(each @ fit.coef_, fit.predict(X))
    np.testing.assert_allclose(each["SL.gam_All"], fit.learners_["SL.gam_All"].predict(X))
    np.testing.assert_array_equal(fit.predict_discrete(X), each[fit.cv_risk_.idxmin()])
    assert list(fit.predict_library(X, only_weighted=True)) == list(fit.coef_.index[fit.coef_ > 0])
    assert "Risk" in str(fit) and "SL.gam_All" in fit._repr_html_()


@pytest.mark.parametrize("method", ["method.CC_LS", "NNloglik", "CC_nloglik", "AUC", "discrete"])
def test_recombining_equals_refitting(method):
    X, y = regression_data(family="binomial")
    fit = SuperLearner(LIBRARY, family="binomial").fit(X, y)
    before, refitted = fit.predict(X), SuperLearner(LIBRARY, family="binomial", method=method).fit(X, y)
    recombined = superfit.recombineSL(fit, y, method)
    pd.testing.assert_frame_equal(recombined.summary(), refitted.summary())
    np.testing.assert_array_equal(recombined.predict(X), refitted.predict(X))
    np.testing.assert_array_equal(fit.predict(X), before)
    with pytest.raises(InputError, match="not what the ensemble was fitted with"):
        fit.recombine(1 - y, method)


def test_auc_weights_do_no_worse_than_any_learner():
    X, y = regression_data(family="binomial")
    fit = SuperLearner([*LIBRARY, "SL.earth"], family="binomial", method="AUC").fit(X, y)
    np.testing.assert_allclose(fit.cv_risk_, [1 - roc_auc_score(y, z) for _, z in fit.Z_.items()])
    assert 1 - roc_auc_score(y, fit.Z_ @ fit.coef_) <= fit.cv_risk_.min()


def test_convex_weights_on_a_badly_scaled_outcome():
    X, y = regression_data()
    fit = SuperLearner([*LIBRARY, "SL.earth"], method="CC_LS").fit(X, 1e9 + 1e6 * y)
    Z = (fit.Z_.to_numpy() - 1e9) / 1e6
    best = minimize(
        lambda a: np.mean((Z @ a - y) ** 2), np.full(4, 0.25), bounds=[(0, 1)] * 4, tol=1e-14,
        constraints={"type": "eq", "fun": lambda a: a.sum() - 1},
    )  # fmt: skip
    np.testing.assert_allclose(fit.coef_, best.x, atol=1e-4)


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


def test_sample_split():
    X, y = regression_data()
    fit = SampleSplitSuperLearner(["SL.glm"]).fit(X, y)
    held_out = fit.folds_ == 0
    errors = LinearRegression().fit(X[~held_out], y[~held_out]).predict(X[held_out]) - y[held_out]
    assert held_out.sum() == 40
    assert fit.cv_risk_.iloc[0] == pytest.approx(np.mean(errors**2))


def test_a_grid_of_learners():
    grid = superfit.create_learner("SL.gam", tune={"deg.gam": [2, 4], "cts_num": [4, 9]}, detailed_names=True)
    assert list(grid) == ["SL.gam_2_4", "SL.gam_4_4", "SL.gam_2_9", "SL.gam_4_9"]
    fit = SuperLearner([grid, "SL.mean"], cv=3).fit(*regression_data())
    assert fit.cv_risk_["SL.gam_4_4_All"] != fit.cv_risk_["SL.gam_2_4_All"]
    with pytest.raises(InputError, match="Did you mean 'deg_gam'"):
        superfit.create_learner("SL.gam", tune={"deg": [2]}, params={"deggam": 1})


def test_listing_and_the_risk_plot():
    assert {"SL.earth", "screen.SIS", "method.AUC"} <= set(superfit.listWrappers().index)
    fit = CVSuperLearner(LIBRARY, cv=3, inner_cv=3).fit(*regression_data())
    assert {label.get_text() for label in fit.plot().get_yticklabels()} == set(fit.summary().index)


def test_earth_with_the_interface_of_py_earth():
    X = np.random.default_rng(0).uniform(-1, 1, (500, 3))
    y = 2 * np.maximum(X[:, 0] - 0.2, 0) + np.abs(X[:, 1])
    model = Earth(max_degree=2, max_terms=11, penalty=3).fit(X, y)
    np.testing.assert_allclose(model.transform(X) @ model.coef_[0], model.predict(X), atol=1e-12)
    assert model.score(X, y) == pytest.approx(model.rsq_) and model.rsq_ > 0.999
    assert "h(x0-" in model.summary() and "x2" not in model.summary()
