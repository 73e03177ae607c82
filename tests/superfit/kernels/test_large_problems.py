import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from superfit import SuperLearner, learner
from superfit._learners.linear import regression
from superfit._running import interrupt
from tests.shared import CASES, case

pytestmark = [pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning"), pytest.mark.slow]
DETERMINISTIC = ["SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.earth"]


def claims(n, seed):
    """Mostly 0/1 columns, with tied, far from zero and categorical ones."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.random((n, 7)) < np.linspace(0.15, 0.85, 7)).add_prefix("flag")
    X = X.assign(lab=random.normal(size=n).round(1), year=random.integers(2000, 2020, n), age=random.normal(60, 9, n))
    return X.assign(site=random.choice(list("abcd"), n), visits=random.poisson(0.7, n))


def outcome(X, family, seed):
    random = np.random.default_rng(seed)
    signal = 0.6 * X.lab * X.flag3 + 0.5 * abs(X.lab) - 0.5 * X.flag5 + 0.3 * (X.site == "b")
    return signal + random.normal(size=len(X)) if family == "gaussian" else random.random(len(X)) < expit(signal)


def both_ways(monkeypatch, predict):
    found = []
    for threshold in (np.inf, 0):
        monkeypatch.setattr(interrupt, "_LARGE", threshold)
        found.append(predict())
    return found


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("name", [*DETERMINISTIC, "SL.nnet"])
@pytest.mark.parametrize("extra", ["none", "aliased", "nearly aliased"])
def test_both_ways_predict_new_rows_alike(name, family, extra, monkeypatch):
    X, new = claims(4500, 0), claims(200, 1)
    y, weights = outcome(X, family, 2), np.random.default_rng(3).uniform(0.5, 2, len(X))
    if extra == "aliased":  # only in the training rows, so it matters which columns are dropped
        X = X.assign(constant=3.0, copy=2 * X.age + 1, either=X.flag0 | X.flag1)
        new = new.assign(constant=1.0, copy=new.age, either=new.flag2)
    if extra == "nearly aliased":
        X, new = (T.assign(near=T.lab + 1e-4 * np.sin(np.arange(len(T)))) for T in (X, new))
    model = learner(name, family=family, **({"maxit": 8, "size": 3, "decay": 0.1} if name == "SL.nnet" else {}))
    small, large = both_ways(monkeypatch, lambda: model.fit(X, y, weights).predict(new))
    np.testing.assert_allclose(large, small, atol=1e-5 if extra == "nearly aliased" else 1e-7)


def test_aliased_products_need_no_matrix_of_products(monkeypatch):
    X = claims(3000, 0).assign(copy=lambda T: T.flag2)
    monkeypatch.setattr(regression.Terms, "expand", lambda *_: pytest.fail("the products were formed"))
    y = outcome(X, "gaussian", 1)
    residuals = y - learner("SL.glm.interaction").fit(X, y).predict(X)
    assert abs(residuals @ (X.lab * X.age)) < 1e-6


@pytest.mark.parametrize(("name", "member"), [(n, m) for n in CASES for m in case(n).learners if m in DETERMINISTIC])
def test_the_loops_for_large_problems_give_rs_answers(name, member, monkeypatch):
    c = case(name)
    monkeypatch.setattr(interrupt, "_LARGE", 0)
    monkeypatch.setattr(regression, "_FEW_PRODUCTS", 0)
    held_out = SuperLearner([member], family=c.family, cv=c.fold).fit(c.X, c.y, c.weight).Z_.iloc[:, 0]
    assert c.distance(held_out, c.table("out_of_fold")[member]) < (1e-4 if member == "SL.gam" else 2e-10)


@pytest.mark.parametrize(("rows", "columns"), [(150, 18), (60, 25), (40, 200)])
def test_with_more_terms_than_rows_the_first_ones_are_fitted_as_in_r(rows, columns):
    random = np.random.default_rng(0)
    X, y = random.normal(size=(rows + 20, columns)), random.normal(size=rows)
    left, right = np.triu_indices(columns, 1)
    terms = np.column_stack([np.ones(len(X)), X, X[:, left] * X[:, right]])[:, :rows]
    found = learner("SL.glm.interaction").fit(X[:rows], y).predict(X[rows:])
    np.testing.assert_allclose(found, terms[rows:] @ np.linalg.solve(terms[:rows], y), rtol=1e-6)
