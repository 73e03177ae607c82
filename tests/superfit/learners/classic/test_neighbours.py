import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import live
from superfit import learner
from superfit._learners.classic import neighbours
from tests.shared import regression_data


@pytest.mark.r_packages("SuperLearner", "class", *live.DATA_PACKAGES)
@pytest.mark.parametrize("data", ["Pima.te", "etitanic", "Mroz"])
def test_knn_equals_r(data):
    problem = live.real(data).numeric().unweighted()
    np.testing.assert_allclose(
        live.fit_here("SL.knn", problem).predictions, live.fit_in_r("SL.knn", problem).predictions
    )


@given(st.integers(0, 10_000), st.integers(1, 12), st.sampled_from([0, 1, 6]))
def test_knn_counts_every_tie_by_either_search(seed, k, digits):
    X, y = regression_data(60, "gaussian", seed)
    X = X.round(digits).to_numpy()
    squares = ((X[40:, None] - X[:40]) ** 2).sum(axis=2)
    near = squares <= np.sort(squares)[:, [k - 1]] * 1.0001
    for many in (0, 1000):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(neighbours, "_MANY_ROWS", many)
            ours = learner("SL.knn", k=k).fit(X[:40], y[:40]).predict(X[40:])
        np.testing.assert_allclose(ours, near @ y[:40] / near.sum(axis=1), atol=1e-12)
