"""A booster's `params` are honoured or refused."""

import sys

import numpy as np
import pytest

from superfit import InputError, MissingPackageError, learner
from tests.shared import regression_data

X, y = regression_data(150)


def predictions(name, params, X=X):
    rounds = {"SL.xgboost": {"ntrees": 6}, "SL.lightgbm": {"nrounds": 6}}[name]
    return learner(name, params=params, **rounds).fit(X, y).predict(X)


@pytest.mark.parametrize(
    ("name", "alias", "main", "value", "others"),
    [
        ("SL.lightgbm", "eta", "learning_rate", 0.7, {}),
        ("SL.lightgbm", "min_child_samples", "min_data_in_leaf", 3.0, {}),
        ("SL.lightgbm", "n_estimators", "num_iterations", 2, {}),
        ("SL.lightgbm", "max_leaves", "num_leaves", 2, {"force_row_wise": True}),
        ("SL.lightgbm", "loss", "objective", "huber", {}),
        ("SL.lightgbm", "random_state", "seed", 5, {"subsample": 0.6, "subsample_freq": 1}),
        ("SL.xgboost", "random_state", "seed", 5, {"subsample": 0.6}),
        ("SL.xgboost", "learning_rate", "eta", 0.7, {}),
        ("SL.xgboost", "reg_lambda", "lambda", 40, {"max_depth": 3.0}),
    ],
)
def test_an_alias_does_what_the_main_name_does(name, alias, main, value, others):
    changed = predictions(name, {alias: value, **others})
    np.testing.assert_array_equal(changed, predictions(name, {main: value, **others}))
    assert not np.allclose(changed, predictions(name, others))


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("SL.lightgbm", {"num_leafs": 4}, "Did you mean 'num_leaves'"),
        ("SL.lightgbm", {"eta": 0.2, "learning_rate": 0.3}, "one setting"),
        ("SL.lightgbm", {"subsample": 0.5}, "bagging_freq"),
        ("SL.lightgbm", {"cat_feature": [1]}, "no effect"),
        ("SL.xgboost", {"max_dept": 2}, "not use 'max_dept'"),
        ("SL.xgboost", {"n_estimators": 2}, "not use 'n_estimators'"),
        ("SL.xgboost", {"subsample": 7}, "refuses params"),
        ("SL.xgboost", {"monotone_constraints": {"A": 1}}, "Did you mean 'a'"),
    ],
)
def test_what_would_be_ignored_is_refused(name, params, message):
    with pytest.raises(InputError, match=message):
        predictions(name, params)


@pytest.mark.parametrize("method", ["hist", "exact"])
@pytest.mark.parametrize("signs", [[0.0, -1.0, 0.0, 0.0], np.array([0, -1]), {"a": -1}])
def test_constraints_follow_the_variables_also_where_a_factor_has_several_columns(signs, method):
    table = X.assign(site=[*"pqr"] * 50)[["site", "a", "b", "c"]]
    text = "(0,-1,0,0)" if method == "hist" else "(0,0,-1,0,0)"
    ours, theirs = (
        predictions("SL.xgboost", {"monotone_constraints": given, "tree_method": method}, table)
        for given in (signs, text)
    )
    np.testing.assert_array_equal(ours, theirs)


def test_interactions_by_name():
    ours = predictions("SL.xgboost", {"interaction_constraints": [["a"], ["b", "c"]]})
    np.testing.assert_array_equal(ours, predictions("SL.xgboost", {"interaction_constraints": "[[0], [1, 2]]"}))


@pytest.mark.parametrize(("package", "error"), [("lightgbm", "OSError"), ("xgboost", "ValueError")])
def test_a_missing_system_library_gets_advice(package, error, tmp_path, monkeypatch):
    (tmp_path / f"{package}.py").write_text(f"raise {error}('libgomp.so.1: cannot open shared object file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, package, raising=False)
    with pytest.raises(MissingPackageError, match="(?s)libgomp.so.1.*brew install libomp"):
        learner(f"SL.{package}").fit(X, y)
