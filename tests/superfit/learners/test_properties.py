import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from superfit import learner
from tests.shared import regression_data

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
seeds, families = st.integers(0, 10_000), st.sampled_from(["gaussian", "binomial", "fractional"])
SMOOTH = ["SL.mean", "SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.step"]


def in_family(family):
    return "gaussian" if family == "gaussian" else "binomial"


def predictions(name, family, X, y, new, weights=None):
    return learner(name, family=in_family(family)).fit(X, y, weights).predict(new)


@pytest.mark.parametrize("name", [*SMOOTH, "SL.earth"])
@given(seeds, families)
def test_row_order(name, seed, family):
    X, y = regression_data(150, family, seed)
    order = np.random.default_rng(seed).permutation(150)
    shuffled = predictions(name, family, X.iloc[order], y[order], X)
    np.testing.assert_allclose(shuffled, predictions(name, family, X, y, X), atol=1e-7)


@pytest.mark.parametrize("name", SMOOTH)
@given(seeds, families, st.permutations("abc"))
def test_column_order(name, seed, family, order):
    X, y = regression_data(150, family, seed)
    np.testing.assert_allclose(predictions(name, family, X[order], y, X), predictions(name, family, X, y, X), atol=1e-7)


@pytest.mark.parametrize("name", ["SL.mean", "SL.glm", "SL.glm.interaction", "SL.step", "SL.stepAIC", "SL.ridge"])
@given(seeds, families)
def test_integer_weights_equal_repeated_rows(name, seed, family):
    X, y = regression_data(150, family, seed)
    counts = np.random.default_rng(seed).integers(4, size=150)
    repeated = predictions(name, family, X.loc[X.index.repeat(counts)], y.repeat(counts), X)
    np.testing.assert_allclose(predictions(name, family, X, y, X, counts), repeated, atol=1e-6)


@pytest.mark.parametrize("name", ["SL.bayesglm", "SL.gam", "SL.earth", "SL.nnet", "SL.ranger"])
def test_rows_of_weight_zero_count_for_nothing(name):
    X, y = regression_data()
    weighted = predictions(name, "gaussian", X, np.r_[y[:150], y[150:] + 99], X, np.arange(200) < 150)
    np.testing.assert_array_equal(weighted, predictions(name, "gaussian", X[:150], y[:150], X))


@given(seeds)
def test_columns_that_are_zero_or_aliased_in_all_or_part_give_least_squares(seed):
    random = np.random.default_rng(seed)
    X = (random.random((1300, 7)) < 0.2).astype(float)
    X[:, 1], X[:, 2], X[:, 3] = 0, X[:, 0], np.r_[np.zeros(1100), np.tile([1, -1], 100)]
    X, y = X[:, random.permutation(7)], random.normal(size=len(X))
    left, right = np.triu_indices(7, 1)
    terms = np.c_[np.ones(len(X)), X, X[:, left] * X[:, right]]
    expected = terms @ np.linalg.lstsq(terms, y, rcond=None)[0]
    np.testing.assert_allclose(predictions("SL.glm.interaction", "gaussian", X, y, X), expected, atol=1e-9)
