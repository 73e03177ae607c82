import numpy as np
import pytest
from sklearn.model_selection import GroupKFold

from superfit import SuperLearner
from tests.shared import regression_data

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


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
