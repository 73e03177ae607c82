import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LogisticRegression

from superfit import FitError, InputError, SuperfitWarning, SuperLearner, learner
from tests.shared import regression_data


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
