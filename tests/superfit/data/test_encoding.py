import numpy as np
import pandas as pd
import polars
import pytest

from superfit import (
    InputError,
    SuperLearner,
)
from tests.shared import regression_data


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_numpy_pandas_and_polars_give_one_fit():
    X, y = regression_data()
    model = SuperLearner(cv=3)
    np.testing.assert_array_equal(model.fit(X.to_numpy(), y).predict(X.to_numpy()), model.fit(X, y).predict(X))
    X["site"] = np.resize(["north", "south", "west"], 200)
    frame = polars.DataFrame(X.to_dict("list"))
    np.testing.assert_array_equal(model.fit(frame, polars.Series(y)).predict(frame), model.fit(X, y).predict(X))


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
