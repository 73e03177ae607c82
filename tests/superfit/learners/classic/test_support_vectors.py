from itertools import product

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import NuSVC, NuSVR

from superfit import InputError, learner
from superfit._data.design import Design, Variable
from superfit._data.task import Task
from superfit._learners.classic import support_vectors
from tests.shared import regression_data

# The sigmoid kernel is not positive definite, so rounding chooses among a classifier's local optima.
MACHINES = [*product(["gaussian", "binomial"], ["rbf", "linear", "poly"]), ("gaussian", "sigmoid")]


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
