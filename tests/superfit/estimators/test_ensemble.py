import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import superfit
from superfit import (
    InputError,
    SampleSplitSuperLearner,
    SuperLearner,
)
from tests.shared import regression_data

LIBRARY = ["SL.mean", "SL.glm", "SL.gam"]


def test_a_saved_fit_holds_no_copy_of_the_data():
    X = np.random.default_rng(0).normal(size=(4000, 30))
    y = X[:, 0] + X[:, 1] ** 2
    saved = pickle.dumps(SuperLearner(["SL.glm", "SL.bayesglm", ("SL.gam", "screen.corRank")], cv=2).fit(X, y))
    assert len(saved) < X.nbytes / 6  # Z and the folds are kept
    assert y[:4].tobytes() not in saved


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_predictions_of_the_library_the_discrete_learner_and_the_ensemble():
    X, y = regression_data()
    fit = SuperLearner(LIBRARY).fit(X, y)
    each = fit.predict_library(X)
    np.testing.assert_allclose(each @ fit.coef_, fit.predict(X))
    np.testing.assert_allclose(each["SL.gam_All"], fit.learners_["SL.gam_All"].predict(X))
    np.testing.assert_array_equal(fit.predict_discrete(X), each[fit.cv_risk_.idxmin()])
    assert list(fit.predict_library(X, only_weighted=True)) == list(fit.coef_.index[fit.coef_ > 0])
    assert "Risk" in str(fit) and "SL.gam_All" in fit._repr_html_()


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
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


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_sample_split():
    X, y = regression_data()
    fit = SampleSplitSuperLearner(["SL.glm"]).fit(X, y)
    held_out = fit.folds_ == 0
    errors = LinearRegression().fit(X[~held_out], y[~held_out]).predict(X[held_out]) - y[held_out]
    assert held_out.sum() == 40
    assert fit.cv_risk_.iloc[0] == pytest.approx(np.mean(errors**2))
