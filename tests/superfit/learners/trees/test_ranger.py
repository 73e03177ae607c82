import json

import numpy as np
import pytest

from superfit import SuperLearner, learner
from tests.shared import HERE, regression_data

# rows, 0/1 columns, other columns, the most values in one of those, outcome, whether weighted
CASES = {
    "narrow": (300, 2, 4, 10**6, "gaussian", False),
    "registry": (3000, 24, 8, 100, "binomial", False),
    "three words of bits": (400, 150, 3, 40, "fractional", True),
    "only bits": (200, 5, 0, 2, "gaussian", True),
    "over 65,536 values": (70_000, 1, 2, 10**9, "binomial", False),
}


def problem(case):
    rows, flags, others, values, outcome, weighted = CASES[case]
    random = np.random.RandomState(0)  # its streams never change
    X = np.c_[
        random.rand(rows, flags) < np.linspace(0, 0.6, flags + 1)[1:], random.randint(values, size=(rows, others))
    ]
    signal = 2 * X[:, flags - 1] + 2 * X[:, -1] / values + random.logistic(size=rows) - 2
    y = {"gaussian": signal, "binomial": 1.0 * (signal > 1), "fractional": np.clip(signal / 8 + 0.5, 0, 1)}[outcome]
    forest = learner("SL.ranger", family="gaussian" if outcome == "gaussian" else "binomial", num_trees=6)
    return forest, X, y, 0.2 + random.rand(rows) if weighted else None


def answers(case):
    """Sums over ten parts of the rows, from stored trees and from trees grown only for held-out rows."""
    forest, X, y, weights = problem(case)
    held_out = SuperLearner([forest], family=forest.family, cv=np.arange(len(y)) % 2).fit(X, y, weights).Z_
    predictions = np.c_[forest.fit(X, y, weights).predict(X), held_out]
    return predictions.reshape(10, -1, 2).sum(axis=1).tolist()


@pytest.mark.parametrize("case", CASES)
def test_the_same_answers_as_the_first_release(case):
    expected = json.loads((HERE / "formats" / "ranger-0.1.0.json").read_text(encoding="utf-8"))
    np.testing.assert_allclose(answers(case), expected[case], rtol=1e-10)


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_the_two_forest_backends_agree():
    X, y = regression_data(400)
    X = X.drop(columns="b")  # they differ by design on columns that cannot split a node
    ours, theirs = (
        learner("SL.ranger", backend=b).fit(X[:300], y[:300]).predict(X[300:]) for b in ("numba", "sklearn")
    )
    assert np.sqrt(np.mean((ours - theirs) ** 2)) < 0.1 * y.std()
