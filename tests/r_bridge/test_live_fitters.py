"""Our learners against R's fitters, on data that no reference file holds."""

import numpy as np
import pandas as pd
import pytest

from r_bridge import RLearner
from superfit import learner
from tests.shared import ROOT

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")]
FAMILIES = ["gaussian", "binomial"]


def draw(family, seed, n=1500):
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.normal(size=(n, 3)), columns=["a", "b", "c"])
    X = X.assign(d=random.integers(2, size=n), e=random.integers(12, size=n))
    signal = np.abs(X.a) + X.b * X.d - 0.1 * X.e
    y = signal + random.normal(size=n) if family == "gaussian" else random.random(n) < 1 / (1 + np.exp(-signal))
    return X[:500], np.asarray(y[:500], float), X[500:], np.asarray(y[500:], float)


def in_r(name, family, seed=0):
    return RLearner(f"direct.{name}", family=family, source=ROOT / "benchmarks" / "fitters.R", random_state=seed)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("glm", 1e-6), ("glm.interaction", 1e-6), ("bayesglm", 1e-4), ("gam", 1e-3), ("earth", 1e-6)],
)
def test_deterministic_learners(name, tolerance, family, seed):
    X, y, _, _ = draw(family, seed)
    X = X.assign(site=np.resize(["north", "south", "west"], len(X))) if seed == 1 else X
    weights = 1 + X.e % 3 if seed == 2 and name != "earth" else None
    ours, theirs = (m.fit(X, y, weights).predict(X) for m in (learner(f"SL.{name}", family=family), in_r(name, family)))
    assert rms(ours - theirs) / y.std() < tolerance


@pytest.mark.parametrize("family", FAMILIES)
def test_the_forest_is_within_rangers_own_spread(family):
    X, y, new, truth = draw(family, 0)
    theirs = np.array([in_r("ranger", family, seed).fit(X, y).predict(new) for seed in range(6)])
    ours = learner("SL.ranger", family=family).fit(X, y).predict(new)
    assert rms(ours - theirs.mean(axis=0)) < 2 * rms(theirs - theirs.mean(axis=0))
    assert rms(ours - truth) ** 2 == pytest.approx(rms(theirs - truth) ** 2, rel=0.02)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_network_predicts_no_worse_than_nnet(family):
    X, y, new, truth = draw(family, 0)
    seeds = range(40)
    theirs = [rms(in_r("nnet", family, seed).fit(X, y).predict(new) - truth) for seed in seeds]
    ours = [rms(learner("SL.nnet", family=family, random_state=seed).fit(X, y).predict(new) - truth) for seed in seeds]
    # On these nearly standard inputs the two can tie, so allow for the luck of the starting weights.
    assert np.mean(ours) - np.mean(theirs) < 2 * np.sqrt((np.var(ours) + np.var(theirs)) / len(seeds))
