"""Faults that users of similar packages have hit."""

import pickle
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

from superfit import FitError, InputError, MissingPackageError, SuperfitWarning, SuperLearner, learner
from superfit._candidates.library import DEFAULT_LIBRARY
from tests.shared import regression_data

METHODS = ["NNLS", "NNLS2", "CC_LS", "NNloglik", "CC_nloglik", "AUC"]


class FailsOnRows(RegressorMixin, BaseEstimator):
    def __init__(self, rows=0):
        self.rows = rows

    def fit(self, X, y):
        if len(y) == self.rows:
            raise RuntimeError("out of luck")
        self.slope_ = 1.0
        return self

    def predict(self, X):
        return X["a"] + X["b"] - 0.5 * X["c"] ** 2 + 0.3


class MustNotBeFitted(FailsOnRows):
    def fit(self, X, y):
        pytest.exit("fitting began before the library was checked")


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


@pytest.mark.parametrize(("rows", "where"), [(160, "fold 1"), (200, "the final fit")])
def test_a_failing_learner_is_left_out_and_reported(rows, where):
    X, y = regression_data(200)
    with pytest.warns(SuperfitWarning, match=f"failed in {where}.*out of luck"):
        fit = SuperLearner([FailsOnRows(rows), "SL.glm", "SL.gam"], cv=5).fit(X, y)
    np.testing.assert_array_equal(fit.predict(X), SuperLearner(["SL.glm", "SL.gam"], cv=5).fit(X, y).predict(X))
    assert fit.coef_.iloc[0] == 0
    assert f"{where}: RuntimeError: out of luck" in str(fit)
    assert fit.predict_library(X).iloc[:, 0].isna().all()


def test_every_learner_failing_is_an_error():
    with pytest.raises(FitError, match="Every learner failed"):
        SuperLearner([FailsOnRows(200)]).fit(*regression_data(200))


@pytest.mark.parametrize(
    ("entry", "options", "message"),
    [
        ("SL.rangr", {}, "Did you mean 'SL.ranger'"),
        ("SL.polymars", {}, "nearest learner is 'SL.earth'"),
        (("SL.glm", "screen.corp"), {}, "Did you mean 'screen.corP'"),
        ("SL.glm", {"family": "binomail"}, "Did you mean 'binomial'"),
        ("SL.glm", {"family": "binomial"}, "between 0 and 1"),
        ("SL.glm", {"method": "NNloglik"}, "family='binomial'"),
        ("SL.glm", {"method": "NNSL"}, "Did you mean 'NNLS'"),
        ("SL.lda", {}, "family='binomial'"),
        (LogisticRegression(), {}, "is a classifier"),
        (learner("SL.ranger", mtry=9), {}, "mtry"),
    ],
)
def test_mistakes_are_refused_before_any_fitting(entry, options, message):
    with pytest.raises(InputError, match=message):
        SuperLearner([MustNotBeFitted(), entry], **options).fit(*regression_data())


@pytest.mark.parametrize("package", ["xgboost", "pygam"])
def test_a_missing_package_gives_its_install_command(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MissingPackageError, match=f"pip install {package}"):
        SuperLearner([MustNotBeFitted(), f"SL.{package}"]).fit(*regression_data())


def test_one_predictor_with_a_screener_and_one_row_to_predict():
    X, y = regression_data()
    fit = SuperLearner([(name, "screen.corP") for name in DEFAULT_LIBRARY], cv=3).fit(X[["a"]], y)
    assert fit.failures_.empty
    np.testing.assert_allclose(fit.predict(X[["a"]].iloc[[7]]), fit.predict(X[["a"]])[[7]], rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_of_identical_learners_the_first_gets_the_weight(method):
    X, y = regression_data(family="binomial")
    twice = SuperLearner(["SL.glm", "SL.glm", "SL.gam"], family="binomial", method=method).fit(X, y)
    once = SuperLearner(["SL.glm", "SL.gam"], family="binomial", method=method).fit(X, y)
    np.testing.assert_allclose(twice.coef_, [once.coef_.iloc[0], 0, once.coef_.iloc[1]])


def test_columns_are_matched_by_name_and_any_name_is_safe():
    X, y = regression_data()
    X.columns = ["Y", "a b`) + (", "weights"]
    fit = SuperLearner(cv=3).fit(X, y)
    np.testing.assert_array_equal(fit.predict(X.iloc[:, ::-1].assign(extra=1)), fit.predict(X))
    with pytest.raises(InputError, match="lacks columns.*'Y'"):
        fit.predict(X.drop(columns="Y"))


def test_a_level_may_be_absent_from_a_fold_but_not_new_at_predict():
    X, y = regression_data()
    X["site"] = ["rare", *np.resize(["north", "south"], 199)]
    fit = SuperLearner(cv=3).fit(X, y)
    assert fit.failures_.empty
    south = X.site == "south"
    np.testing.assert_allclose(fit.predict(X[south]), fit.predict(X)[south], rtol=1e-12)
    with pytest.raises(InputError, match="never saw: 'west'"):
        fit.predict(X.assign(site="west"))


@pytest.mark.parametrize("name", [*DEFAULT_LIBRARY, LogisticRegression(C=1e6)], ids=str)
def test_a_fractional_outcome_with_few_values_is_not_taken_for_classes(name):
    X = pd.DataFrame({"b": np.resize([0, 1], 400)})
    y = np.where(X.b, 0.7, 0.2)
    fit = SuperLearner([name], family="binomial", cv=2).fit(X, y)
    np.testing.assert_allclose(fit.predict(X), y, atol=0.005)


def test_constant_and_aliased_columns_change_no_regression():
    X, y = regression_data(family="binomial")
    padded = X.assign(one=1.0, twice=2 * X.a)
    for name in ("SL.glm", "SL.step"):
        model = learner(name, family="binomial")
        np.testing.assert_allclose(model.fit(padded, y).predict(padded), model.fit(X, y).predict(X), atol=1e-8)
    assert SuperLearner(family="binomial", cv=3).fit(padded, y).failures_.empty


def test_separation_gives_a_finite_fit_and_one_warning():
    X, _ = regression_data()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = SuperLearner(family="binomial").fit(X, X.a > 0)
    assert [w.category for w in caught] == [SuperfitWarning]
    assert fit.failures_.empty
    assert np.mean((fit.predict(X) > 0.5) == (X.a > 0)) > 0.98


def test_an_outcome_of_all_zeros_is_no_failure():
    X, _ = regression_data()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SuperfitWarning)
        fit = SuperLearner(family="binomial").fit(X, np.zeros(200))
    assert fit.failures_.empty and not fit.predict(X).any()


def test_a_saved_fit_holds_no_copy_of_the_data():
    X = np.random.default_rng(0).normal(size=(4000, 30))
    y = X[:, 0] + X[:, 1] ** 2
    saved = pickle.dumps(SuperLearner(["SL.glm", "SL.bayesglm", ("SL.gam", "screen.corRank")], cv=2).fit(X, y))
    assert len(saved) < X.nbytes / 6  # Z and the folds are kept
    assert y[:4].tobytes() not in saved


def test_an_estimator_without_weights_gets_one_warning():
    X, y = regression_data()
    with pytest.warns(SuperfitWarning, match="cannot use sample weights") as caught:
        SuperLearner([KNeighborsRegressor(), "SL.glm"]).fit(X, y, sample_weight=1 + X.b)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y, w: (X.assign(a=X.a.mask(X.index == 3)), y, w), "'a' has missing values.*positions 3"),
        (lambda X, y, w: (X, np.r_[np.nan, y[1:]], w), "y has missing"),
        (lambda X, y, w: (X, y[1:], w), "y has shape"),
        (lambda X, y, w: (X, y, -w), "negative"),
        (lambda X, y, w: (X.assign(day=pd.Timestamp("2020")), y, w), "'day' holds datetime"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(InputError, match=message):
        SuperLearner(["SL.glm"]).fit(*change(*regression_data(), np.ones(200)))
