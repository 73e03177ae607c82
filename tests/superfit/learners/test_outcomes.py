import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

from superfit import (
    InputError,
    SuperfitWarning,
    SuperLearner,
    learner,
)
from superfit._candidates.catalogue import LEARNERS
from superfit._candidates.library import DEFAULT_LIBRARY
from tests.shared import regression_data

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


@pytest.mark.parametrize("name", [*DEFAULT_LIBRARY, LogisticRegression(C=1e6)], ids=str)
def test_a_fractional_outcome_with_few_values_is_not_taken_for_classes(name):
    X = pd.DataFrame({"b": np.resize([0, 1], 400)})
    y = np.where(X.b, 0.7, 0.2)
    fit = SuperLearner([name], family="binomial", cv=2).fit(X, y)
    np.testing.assert_allclose(fit.predict(X), y, atol=0.005)


def test_an_outcome_of_all_zeros_is_no_failure():
    X, _ = regression_data()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SuperfitWarning)
        fit = SuperLearner(family="binomial").fit(X, np.zeros(200))
    assert fit.failures_.empty and not fit.predict(X).any()


def test_an_estimator_without_weights_gets_one_warning():
    X, y = regression_data()
    with pytest.warns(SuperfitWarning, match="cannot use sample weights") as caught:
        SuperLearner([KNeighborsRegressor(), "SL.glm"]).fit(X, y, sample_weight=1 + X.b)
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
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
