import sys

import pytest
from sklearn.base import BaseEstimator, RegressorMixin

import superfit
from superfit import CVSuperLearner, InputError, MissingPackageError, SuperLearner
from tests.shared import regression_data

LIBRARY = ["SL.mean", "SL.glm", "SL.gam"]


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


@pytest.mark.parametrize("package", ["xgboost", "pygam"])
def test_a_missing_package_gives_its_install_command(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MissingPackageError, match=f"pip install {package}"):
        SuperLearner([MustNotBeFitted(), f"SL.{package}"]).fit(*regression_data())


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_a_grid_of_learners():
    grid = superfit.create_learner("SL.gam", tune={"deg.gam": [2, 4], "cts_num": [4, 9]}, detailed_names=True)
    assert list(grid) == ["SL.gam_2_4", "SL.gam_4_4", "SL.gam_2_9", "SL.gam_4_9"]
    fit = SuperLearner([grid, "SL.mean"], cv=3).fit(*regression_data())
    assert fit.cv_risk_["SL.gam_4_4_All"] != fit.cv_risk_["SL.gam_2_4_All"]
    with pytest.raises(InputError, match="Did you mean 'deg_gam'"):
        superfit.create_learner("SL.gam", tune={"deg": [2]}, params={"deggam": 1})


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_listing_and_the_risk_plot():
    assert {"SL.earth", "screen.SIS", "method.AUC"} <= set(superfit.listWrappers().index)
    fit = CVSuperLearner(LIBRARY, cv=3, inner_cv=3).fit(*regression_data())
    assert {label.get_text() for label in fit.plot().get_yticklabels()} == set(fit.summary().index)
