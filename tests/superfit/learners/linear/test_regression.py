import warnings

import numpy as np

from superfit import SuperfitWarning, SuperLearner, learner
from tests.shared import regression_data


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
