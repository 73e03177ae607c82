"""Stored output of R's SuperLearner 2.0-40."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from superfit import CVSuperLearner, SuperLearner, learner, screener
from superfit._stack.methods import resolve_method
from tests.shared import CASES, case

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
TOLERANCE = {"SL.gam": 1e-4}
STORED_DIGITS = 2e-10  # the reference values have ten digits


def having(key):
    return [(name, item) for name in CASES for item in case(name).expected.get(key, [])]


@cache
def ensemble(name):
    c = case(name)
    return SuperLearner(c.learners, family=c.family, cv=c.fold).fit(c.X, c.y, c.weight)


@pytest.mark.parametrize(("name", "member"), [(name, member) for name in CASES for member in case(name).learners])
def test_fitted_and_out_of_fold_predictions(name, member):
    c, tolerance = case(name), TOLERANCE.get(member, STORED_DIGITS)
    alone = learner(member, family=c.family).fit(c.X, c.y, sample_weight=c.weight).predict(c.X)
    assert c.distance(alone, c.table("fitted")[member]) < tolerance
    assert c.distance(ensemble(name).Z_[f"{member}_All"], c.table("out_of_fold")[member]) < tolerance


@pytest.mark.parametrize("name", CASES)
def test_ensemble(name):
    c, fit = case(name), ensemble(name)
    assert c.distance(fit.predict(c.X), c.table("fitted")["ensemble"]) < (1e-4 if "SL.gam" in c.learners else 1e-9)
    np.testing.assert_allclose(fit.cv_risk_, list(c.expected["methods"]["NNLS"]["cv_risk"].values()), rtol=1e-4)


@pytest.mark.parametrize("name", [name for name in CASES if "earth_terms" in case(name).expected])
def test_earth_terms(name):
    c = case(name)
    basis = learner("SL.earth", family=c.family).fit(c.X, c.y).model_.basis

    def as_sets(terms):
        return {frozenset(term.split("*")) for term in terms}

    assert as_sets(basis.names(list(c.X))) == as_sets(c.expected["earth_terms"])


@pytest.mark.parametrize(("name", "member"), having("stochastic"))
def test_random_learners(name, member):
    c = case(name)
    theirs, fit = c.expected["stochastic"][member], SuperLearner([member], family=c.family, cv=c.fold).fit(c.X, c.y)
    if member == "SL.nnet":
        assert fit.cv_risk_.iloc[0] <= theirs["cv_risk_mean"]
        return
    difference = fit.predict(c.X) - c.table("fitted_mean_of_seeds")[member]
    assert np.sqrt(np.mean(difference**2)) <= 2 * theirs["fitted_rms_from_mean"]
    assert fit.cv_risk_.iloc[0] == pytest.approx(theirs["cv_risk_mean"], rel=0.02)


@pytest.mark.parametrize(("name", "method"), having("methods"))
def test_method_weights_given_the_same_predictions(name, method):
    c, ours = case(name), resolve_method(method)
    Z, y, w = c.table("out_of_fold")[c.learners].to_numpy(), c.y.to_numpy(float), c.weight.to_numpy(float)
    expected = {key: pd.Series(values)[c.learners].to_numpy() for key, values in c.expected["methods"][method].items()}
    coef = ours.compute_coef(Z, y, w)
    np.testing.assert_allclose([ours.risk(z, y, w) for z in Z.T], expected["cv_risk"], rtol=1e-7)
    if method in ("NNLS", "CC_LS"):
        assert c.distance(Z @ coef, Z @ expected["coef"]) < 1e-6
    else:
        logits = logit(np.clip(Z, 0.001, 0.999))
        losses = [w @ (np.logaddexp(0, logits @ a) - y * (logits @ a)) for a in (coef, expected["coef"])]
        close = c.distance(ours.compute_pred(Z, coef), expit(logits @ expected["coef"])) < 1e-2
        assert close or losses[0] < losses[1]
        assert coef.min() >= 0 and coef.sum() == pytest.approx(1)


@pytest.mark.parametrize(("name", "rule"), having("screeners"))
def test_screeners(name, rule):
    c = case(name)
    assert list(screener(rule, family=c.family).fit(c.X, c.y).get_feature_names_out()) == c.expected["screeners"][rule]


@pytest.mark.parametrize("name", [name for name in CASES if "nested" in case(name).expected])
def test_nested_cross_validation(name):
    c = case(name)
    theirs = c.expected["nested"]
    fit = CVSuperLearner(theirs["library"], family=c.family, cv=c.fold, inner_cv=3, shuffle=False).fit(c.X, c.y)
    pd.testing.assert_frame_equal(fit.summary(), pd.DataFrame(theirs["table"]).set_index("Algorithm"), rtol=1e-4)
    np.testing.assert_allclose(fit.coef_, theirs["coef"], atol=1e-4)
    assert fit.discrete_ == theirs["discrete"]
