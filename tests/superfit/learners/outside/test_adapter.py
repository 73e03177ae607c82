"""Any estimator as a member: with its weights, and whatever the columns are called."""

import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMRegressor
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor, StackingClassifier, StackingRegressor, VotingRegressor
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from xgboost import XGBRegressor

import gform
from superfit import SuperfitWarning, SuperLearner
from tests.shared import fit1, regression_data

X, y = regression_data(90)
WEIGHTS = np.where(y > 0.5, 8.0, 0.5)
PIPED = make_pipeline(FunctionTransformer(), Ridge())
VOTING = VotingRegressor([("a", Ridge()), ("b", "drop")])
STACK = StackingRegressor([("a", Ridge())], cv=2)


def predictions(member, X, y, weights=None, **options):
    fit = SuperLearner([member], cv=2, **options).fit(X, y, weights)
    assert fit.failures_.empty
    return fit.predict(X)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("member", "twin"),
    [
        (VOTING, Ridge()),
        (STACK, STACK),
        (make_pipeline(FunctionTransformer(), STACK), STACK),
        (VotingRegressor([("a", PIPED), ("b", VOTING)]), Ridge()),
        (StackingRegressor([("a", PIPED)], cv=2), STACK),
        (TransformedTargetRegressor(VotingRegressor([("a", PIPED)])), Ridge()),
        (GridSearchCV(VotingRegressor([("a", PIPED)]), {"a__ridge__alpha": [1.0]}, cv=2), Ridge()),
    ],
)
@pytest.mark.filterwarnings("ignore:(?s).*(fits failed|does not support sample_weight)")
def test_weights_reach_the_estimators_within(member, twin):
    expected = clone(twin).fit(X, y, sample_weight=WEIGHTS).predict(X)
    np.testing.assert_allclose(predictions(member, X, y, WEIGHTS), expected)


@pytest.mark.parametrize(
    ("member", "twin"),
    [
        (StackingClassifier([("a", LogisticRegression())], cv=2),) * 2,
        (OneVsRestClassifier(LogisticRegression()), LogisticRegression()),
    ],
)
def test_weights_reach_the_classifiers_within(member, twin):
    expected = clone(twin).fit(X, y > 0, sample_weight=WEIGHTS).predict_proba(X)[:, 1]
    np.testing.assert_allclose(predictions(member, X, y > 0, WEIGHTS, family="binomial"), expected)


def test_an_ensemble_with_a_part_that_takes_no_weights_says_so():
    member = VotingRegressor([("a", Ridge()), ("b", KNeighborsRegressor())])
    with pytest.warns(SuperfitWarning, match="fitted without them"):
        np.testing.assert_allclose(predictions(member, X, y, WEIGHTS), member.fit(X, y).predict(X))


@pytest.mark.parametrize(
    "member",
    [
        XGBRegressor(n_estimators=3, n_jobs=1),
        LGBMRegressor(n_estimators=3, n_jobs=1, verbose=-1, min_child_samples=5),
        VotingRegressor([("a", XGBRegressor(n_estimators=3, n_jobs=1))]),
        ("SL.glm", SelectFromModel(XGBRegressor(n_estimators=3, n_jobs=1))),
    ],
)
@pytest.mark.parametrize("names", [["x[1]", "x<1>", "x_1_"], ["a b", "a_b", 3], ['{"dose": 1}', "", "größe, cm"]])
def test_no_name_makes_a_member_fail(member, names):
    band = np.arange(90) % 3
    odd = X.set_axis(names, axis=1).assign(band=np.array(["(0, 5]", "<0", "[5, 9)"])[band])
    plain = X.assign(band=np.array([*"pqr"])[band])
    np.testing.assert_array_equal(predictions(member, odd, y + band), predictions(member, plain, y + band))


@pytest.mark.filterwarnings("ignore:Combining")
def test_members_can_still_refer_to_columns_by_their_names():
    table = X.rename(columns={"a": "dose [mg]"}).assign(site=pd.Categorical([*"pqr"] * 30))
    member = HistGradientBoostingRegressor(max_iter=3, monotonic_cst={"dose [mg]": -1}, categorical_features=["site"])
    np.testing.assert_allclose(predictions(member, table, y), member.fit(table, y).predict(table))


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_a_booster_takes_the_names_that_a_formula_makes():
    def estimate(formula):
        model = gform.Model(formula, XGBRegressor(n_estimators=2, n_jobs=1))
        return fit1("ice", interventions=gform.Natural(), outcome_model=model, horizons=[1]).to_frame()

    assert estimate("bs(L2, 4) + A:L1").survival.between(0.5, 1).all()
