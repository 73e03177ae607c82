import pickle
import subprocess
import sys

import numpy as np
import pytest

import gform
from r_bridge import RError, RLearner, RSuperLearner, compare, compare_estimate
from superfit import InputError, SuperfitWarning, SuperLearner
from tests.shared import HALVED, ROOT, cohort1, fit1, regression_data, study1

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")]
FITTERS = ROOT / "benchmarks" / "fitters.R"


def own(body, **options):
    return RLearner("mine", code=f"mine <- function(Y, X, newX, k = 0, ...) {{ {body} }}", **options)


def test_an_r_wrapper_in_a_python_library_with_threads():
    X, y = regression_data()
    fit = SuperLearner(["SL.glm", RLearner("direct.glm", source=FITTERS)], cv=4, n_jobs=2).fit(X, y)
    np.testing.assert_allclose(fit.Z_["direct.glm_All"], fit.Z_["SL.glm_All"], atol=1e-9)
    np.testing.assert_allclose(*pickle.loads(pickle.dumps(fit)).predict_library(X).T.to_numpy(), atol=1e-9)


def test_arguments_errors_warnings_and_a_crash():
    X, y = regression_data()
    assert (
        SuperLearner([own("list(pred = rep(sum(k), nrow(newX)))", arguments={"k": [1, 2]})])
        .fit(X, y)
        .Z_.eq(3)
        .all(axis=None)
    )
    with pytest.raises(RError, match="no good"):
        own("stop('no good')").fit(X, y)
    with pytest.warns(SuperfitWarning, match="careful"):
        own("warning('careful'); list(pred = Y)").fit(X, y)
    fit = SuperLearner([own("quit('no')"), own("list(pred = 1)"), "SL.glm"], cv=2).fit(X, y)
    assert fit.coef_.tolist() == [0, 0, 1] and "R stopped unexpectedly" in str(fit) and "1 predictions" in str(fit)


@pytest.mark.parametrize(
    ("body", "as_gaussian"),
    [
        ("", False),
        ("again <- function() mine()", False),
        ("Y <- as.factor(Y)", True),
        ("if (FALSE) classify(Y)", True),
        ("if (FALSE) do.call('classify', list(Y))", True),
        ("if (FALSE) SL.glmnet(Y, X)", True),
        ("if (FALSE) ranger::ranger(x = X, y = Y, probability = family$family == 'binomial')", True),
        ("if (FALSE) ranger::ranger(x = X, y = Y, probability = FALSE)", False),
    ],
)
def test_a_classifier_is_known_by_what_it_does(body, as_gaussian):
    code = f"""
    classify <- function(Y) factor(Y, c(0, 1))
    mine <- function(Y, X, newX, family, ...) {{
      {body}
      list(pred = rep(as.numeric(family$family == "gaussian"), nrow(newX)))
    }}"""
    for family, expected in (("fractional", as_gaussian), ("binomial", False)):
        fit = SuperLearner([RLearner("mine", code=code), "SL.mean"], family="binomial", cv=2)
        assert fit.fit(*regression_data(family=family)).Z_["mine_All"].eq(expected).all()


@pytest.mark.superlearner
@pytest.mark.parametrize("wrapper", ["SL.ranger", "SL.glm", "SL.gam", "SL.earth", "SL.nnet", "SL.bayesglm"])
def test_a_renamed_wrapper_fits_fractions_as_the_original_does(wrapper):
    X, y = regression_data(family="fractional")
    renamed = RLearner("mine", code=f"mine <- function(...) {wrapper}(...)")
    fit = SuperLearner([renamed, RLearner(wrapper), "SL.mean"], family="binomial", cv=2).fit(X, y)
    np.testing.assert_array_equal(fit.Z_.iloc[:, 0], fit.Z_.iloc[:, 1])
    assert any("fitted as Gaussian" in note for note in fit._stack.messages()) == (wrapper == "SL.ranger")


def test_names_reach_r_as_data(tmp_path):
    X, y = regression_data()
    attack = f"file.create('{tmp_path / 'mark'}')"
    odd = X.set_axis([attack, "Y", "größe if"], axis=1)
    gam = RLearner("direct.gam", source=FITTERS)
    np.testing.assert_allclose(gam.fit(odd, y).predict(odd), gam.fit(X, y).predict(X))
    for name in (attack, "file.create", "system"):
        with pytest.raises(InputError, match="no wrapper"):
            RLearner(name).fit(X, y)
    assert not list(tmp_path.iterdir())


def test_a_wrapper_defined_through_rpy2():
    script = """
import rpy2.robjects, r_bridge, superfit
rpy2.robjects.r("seven <- function() 7; SL.seven <- function(Y, X, newX, ...) list(pred = rep(seven(), nrow(newX)))")
model = superfit.SuperLearner([r_bridge.RLearner("SL.seven")], cv=2, n_jobs=2)
print(model.fit([[1], [2], [3], [4]], range(4)).Z_.mean().item())
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "7.0"


def test_an_r_learner_inside_an_estimate():
    model = gform.Model("Lstar + L1 + L2 + lag(A)", RLearner("direct.glm", source=FITTERS))
    found = fit1("tmle", treatment_model=model, folds=2, n_jobs=2).to_frame()
    np.testing.assert_allclose(found.survival, fit1("tmle", folds=2).to_frame().survival, atol=1e-7)


@pytest.mark.superlearner
@pytest.mark.parametrize("method", ["NNLS", "method.NNloglik"])
def test_rs_ensemble_has_our_interface_and_numbers(method):
    X, y = regression_data(family="binomial")
    X.columns = ["s", "index", "Y"]
    library = ["SL.mean", ("SL.glm", "All", "screen.corRank"), "SL.earth"]
    ours, theirs = (
        kind(library, family="binomial", method=method, cv=4).fit(X, y, groups=np.arange(200) // 2)
        for kind in (SuperLearner, RSuperLearner)
    )
    np.testing.assert_allclose(theirs.Z_, ours.Z_, atol=1e-6)
    np.testing.assert_allclose(theirs.cv_risk_, ours.cv_risk_, atol=1e-6)
    np.testing.assert_allclose(theirs.predict(X), ours.predict(X), atol=1e-6 if method == "NNLS" else 1e-2)
    assert theirs.screened_.equals(ours.screened_) and theirs.discrete_ == ours.discrete_


@pytest.mark.superlearner
def test_failures_and_fractions_in_rs_ensemble():
    X, y = regression_data(family="fractional")
    with pytest.warns(SuperfitWarning, match="mine_All failed in fold 1.*no good.*fitted as Gaussian"):
        fit = RSuperLearner([own("stop('no good')"), "SL.ranger"], family="binomial", cv=2).fit(X, y)
    assert np.corrcoef(fit.predict(X), y)[0, 1] > 0.9


@pytest.mark.superlearner
@pytest.mark.parametrize(
    ("family", "body", "as_gaussian"),
    [("fractional", "factor(Y)", True), ("fractional", "", False), ("binomial", "factor(Y)", False)],
)
def test_a_screener_that_classifies_sees_fractions_as_gaussian(family, body, as_gaussian, tmp_path):
    source = tmp_path / "mine.R"
    source.write_text(
        f"screen.mine <- function(Y, family, ...) {{\n{body}\nc(TRUE, family$family == 'gaussian', FALSE) }}"
    )
    fit = RSuperLearner([("SL.glm", "screen.mine")], family="binomial", cv=2, source=source)
    assert fit.fit(*regression_data(family=family)).screened_.iloc[0].tolist() == [True, as_gaussian, False]
    assert any("screened as Gaussian" in note for note in fit._stack.messages()) == as_gaussian


def test_a_wrapper_must_return_a_list():
    with pytest.raises(RError, match=r"mine must return list\(pred, fit\)"):
        own("rep(TRUE, ncol(X))").fit(*regression_data())


@pytest.mark.superlearner
def test_compare_passes_and_can_fail(monkeypatch):
    X, y = regression_data(300, "binomial")
    assert compare(X, y, family="binomial", cv=3, seeds=3, n_jobs=2).passed
    monkeypatch.setattr("superfit._learners.linear.regression.expit", lambda eta: 1 / (1 + np.exp(-1.01 * eta)))
    assert compare(X, y, ["SL.mean", "SL.glm"], family="binomial", cv=3).table.verdict.tolist() == ["pass", "FAIL"]


@pytest.mark.superlearner
def test_compare_as_a_command(tmp_path):
    gform.datasets.nhefs().to_csv(tmp_path / "d.csv", index=False)
    options = ["--outcome", "death", "--predictors", "age,sex", "--family", "binomial", "--library", "SL.glm,SL.gam"]
    command = [sys.executable, "-m", "r_bridge", "compare", tmp_path / "d.csv", "--seeds", "2", *options]
    assert "All checks pass" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.superlearner
def test_a_whole_estimate_with_rs_ensemble():
    model = gform.Model("Lstar + L1 + L2", SuperLearner(["SL.mean", "SL.glm"], cv=3))
    outcome = gform.Model("A + Lstar + L1 + L2", ["SL.mean", "SL.glm"])
    models = {"treatment_model": model, "censoring_model": model, "outcome_model": outcome}
    found = compare_estimate(cohort1(study1(400)), HALVED, **models, horizons=[2], folds=2, n_jobs=2)
    assert found.passed and found.table.difference_in_se.abs().max() < 1e-4
