import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import get_tags

from superfit import CVSuperLearner, InputError, SuperLearner, SuperLearnerClassifier, learner
from tests.shared import regression_data

FULL, y = regression_data(120)
X = FULL.assign(a=FULL.a.mask(FULL.index % 9 == 4), c=FULL.c.mask(FULL.index % 11 == 0))
FOLDS = np.arange(120) % 3
IMPUTED = make_pipeline(SimpleImputer(), Ridge())


@pytest.mark.parametrize("table", [X, X.to_numpy(), X.convert_dtypes(), X.astype(object).where(X.notna(), None)])
def test_members_get_the_gaps_and_fill_them_within_each_fold(table):
    members = {"boosted": HistGradientBoostingRegressor(max_iter=3), "imputed": IMPUTED}
    fit = SuperLearner(members, cv=FOLDS).fit(table, y)
    for name, member in members.items():
        np.testing.assert_allclose(fit.Z_[f"{name}_All"], cross_val_predict(member, X, y, cv=PredefinedSplit(FOLDS)))
        np.testing.assert_allclose(fit.predict_library(table)[f"{name}_All"], member.fit(X, y).predict(X))
    assert get_tags(fit).input_tags.allow_nan and not get_tags(SuperLearner()).input_tags.allow_nan


@pytest.mark.parametrize(
    "member",
    [
        learner("SL.xgboost", ntrees=60, minobspernode=1),
        learner("SL.lightgbm", nrounds=60, params={"min_data_per_group": 1}),
        make_pipeline(make_column_transformer((OneHotEncoder(), ["ward"])), Ridge(1e-6)),
        make_pipeline(SimpleImputer(add_indicator=True), learner("SL.glm")),
    ],
)
def test_a_missing_level_is_not_taken_for_the_first(member):
    table = pd.DataFrame({"ward": ["east", "west", "north", None] * 40})
    fit = SuperLearner([member], cv=2).fit(table, [0, 1, 2, 5] * 40)
    np.testing.assert_allclose(fit.predict(table[:4]), [0, 1, 2, 5], atol=0.05)
    np.testing.assert_allclose(fit.predict(pd.DataFrame({"ward": [np.nan]})), 5, atol=0.05)


@pytest.mark.parametrize("kind", [SuperLearner, SuperLearnerClassifier, CVSuperLearner])
def test_the_error_names_just_the_members_that_cannot(kind):
    library = ["SL.mean", "SL.glm", Ridge(), {"scaled": make_pipeline(StandardScaler(), Ridge()), "imputed": IMPUTED}]
    expected = r"'a' has .* 4, 13.*more in 'c'\), which SL.glm_All, Ridge_All, scaled_All, SL.mean_screen.corP cannot"
    with pytest.raises(InputError, match=expected):
        kind([*library, ("SL.mean", "screen.corP")]).fit(X, np.arange(120) % 3)


def test_gaps_that_only_new_rows_have():
    fit = SuperLearner({"imputed": IMPUTED, "scaled": make_pipeline(StandardScaler(), Ridge())}, cv=2).fit(FULL, y)
    with pytest.raises(InputError, match="which scaled_All cannot"):
        fit.predict(X)
    np.testing.assert_allclose(fit.learners_["imputed_All"].predict(X), IMPUTED.fit(FULL, y).predict(X))


@pytest.mark.parametrize(
    ("column", "message"),
    [([np.inf, np.nan] * 60, "infinity"), (["yes", None] * 60, "'z' has missing values")],
)
def test_infinity_and_a_factor_with_no_column_to_show_its_gaps_are_refused(column, message):
    with pytest.raises(InputError, match=message):
        SuperLearner([IMPUTED]).fit(X.assign(z=column), y)
