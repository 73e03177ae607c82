from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import live
from superfit import InputError, SuperfitWarning, SuperLearner, learner
from tests.shared import regression_data


@pytest.mark.r_packages("SuperLearner", *live.DATA_PACKAGES)
@pytest.mark.parametrize("options", [{}, {"span": 0.4}, {"span": 2}, {"l.family": "symmetric"}], ids=str)
@pytest.mark.parametrize("data", ["Servo", "Prestige", "quakes", "etitanic", "Mroz"])
def test_loess_equals_r(data, options):
    problem = replace(live.real(data).numeric(4), family="gaussian")
    theirs = live.fit_in_r("SL.loess", problem, live.as_arguments(options))
    assert problem.distance(live.fit_here("SL.loess", problem, **options).predictions, theirs.predictions) < 1e-6


@given(st.integers(0, 10_000), st.permutations("abc"))
def test_the_order_and_units_of_rows_and_columns_change_nothing(seed, columns):
    X, y = regression_data(80, "gaussian", seed)
    order, weights = np.random.default_rng(seed).permutation(80), 1 + np.arange(80) % 3
    moved = X[columns] * [1e-4, 3, -1e5] + 7
    other = learner("SL.loess").fit(moved.iloc[order], y[order], 50 * weights[order]).predict(moved)
    np.testing.assert_allclose(other, learner("SL.loess").fit(X, y, weights).predict(X), atol=1e-7)


def test_a_quadratic_for_each_level_of_a_factor_is_fitted_exactly():
    X, _ = regression_data()
    X = X[["a", "c"]].assign(site=np.resize(["north", "south", "west"], 200))
    y = X.a * X.c - X.c**2 + (X.site == "west") * (2 + X.a)
    np.testing.assert_allclose(learner("SL.loess").fit(X[:150], y[:150]).predict(X[150:]), y[150:], atol=1e-9)


def test_ties_that_fill_the_neighbourhood_give_their_mean():
    x, y = np.r_[np.zeros(90), 1:11][:, None], 5 + np.arange(100.0)
    np.testing.assert_allclose(learner("SL.loess").fit(x, y).predict([[0], [-1]]), y[:90].mean())


def test_too_many_columns_are_refused_unless_screened():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 11)))
    with pytest.raises(InputError, match="screener"):
        learner("SL.loess").fit(X, X[0] ** 2 + 5 * X[0])
    assert SuperLearner([("SL.loess", "screen.corRank")], cv=2).fit(X, X[0] ** 2 + 5 * X[0]).cv_risk_.max() < 1e-20


def test_a_span_too_small_for_the_terms_is_noted():
    with pytest.warns(SuperfitWarning, match="raise span"):
        learner("SL.loess", span=0.04).fit(*regression_data())
