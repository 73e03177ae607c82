import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold

import superfit
from superfit import SuperLearner
from superfit._candidates.catalogue import SCREENERS
from superfit._candidates.library import DEFAULT_LIBRARY
from tests.shared import regression_data


def test_one_predictor_with_a_screener_and_one_row_to_predict():
    X, y = regression_data()
    fit = SuperLearner([(name, "screen.corP") for name in DEFAULT_LIBRARY], cv=3).fit(X[["a"]], y)
    assert fit.failures_.empty
    np.testing.assert_allclose(fit.predict(X[["a"]].iloc[[7]]), fit.predict(X[["a"]])[[7]], rtol=1e-12)


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@pytest.mark.parametrize("name", sorted(SCREENERS))
def test_each_screener_keeps_the_signal(name):
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.normal(size=(300, 14))).add_prefix("x")
    y = random.random(300) < 1 / (1 + np.exp(-2 * X.x3 + 2 * X.x9))
    options = {"screen.randomForest": {"ntree": 50}, "screen.glmnet": {"nfolds": 3}}.get(name, {})
    kept = superfit.screener(name, family="binomial", **options).fit(X, y).transform(X)
    assert {"x3", "x9"} <= set(kept) < set(X)


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_screeners_give_one_column_each_and_run_within_folds():
    X, y = regression_data()
    fit = SuperLearner([("SL.glm", "All", "screen.corRank", SelectKBest(f_regression, k=1))], cv=KFold(2)).fit(X, y)
    assert list(fit.coef_.index) == ["SL.glm_All", "SL.glm_screen.corRank", "SL.glm_SelectKBest"]
    assert fit.screened_.sum(axis=1).tolist() == [2, 1]
    expected = LinearRegression().fit(X[["a"]][100:], y[100:]).predict(X[["a"]][:100])
    np.testing.assert_allclose(fit.Z_.iloc[:100, 2], expected)
