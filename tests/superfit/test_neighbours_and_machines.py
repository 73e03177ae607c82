from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import NuSVC, NuSVR

from benchmarks import live
from superfit import InputError, learner
from superfit._data.design import Design, Variable
from superfit._data.task import Task
from superfit._learners.classic import neighbours, support_vectors
from tests.shared import regression_data

# The sigmoid kernel is not positive definite, so rounding chooses among a classifier's local optima.
MACHINES = [*product(["gaussian", "binomial"], ["rbf", "linear", "poly"]), ("gaussian", "sigmoid")]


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


@pytest.mark.parametrize("cells", [0, 10**6])
@pytest.mark.parametrize(("family", "kernel"), MACHINES)
def test_a_machine_equals_scikit_learns(family, kernel, cells, monkeypatch):
    monkeypatch.setattr(support_vectors, "_MOST_CELLS", cells)
    X, y = regression_data(120, family)
    X, weights, binomial = X.to_numpy(), 0.5 + np.arange(120) % 2, family == "binomial"
    options = {"kernel": kernel, "gamma": "auto", "coef0": 0.2, "tol": 1e-6}
    theirs = NuSVR(**options)
    if binomial:
        folds = StratifiedKFold(5, shuffle=True, random_state=3)
        theirs = CalibratedClassifierCV(NuSVC(**options), cv=folds, ensemble=False)
    theirs.fit(X, y, weights)
    task = Task(Design(X.T.copy(), [Variable(name) for name in "abc"]), y, weights, binomial)
    ours = support_vectors.fit_machine((NuSVC if binomial else NuSVR)(**options), task, 3).predict(task.design)
    np.testing.assert_allclose(ours, theirs.predict_proba(X)[:, 1] if binomial else theirs.predict(X), atol=1e-4)


def test_a_machine_needs_two_of_each_class():
    with pytest.raises(InputError, match="two rows of each class"):
        learner("SL.svm", family="binomial").fit(np.arange(20.0)[:, None], np.arange(20) == 3)
