from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.linear_model import LinearRegression

from benchmarks import live
from superfit import InputError, SuperLearner, learner, screener
from superfit._data.design import Design, Variable
from superfit._data.task import Task
from superfit._learners.linear.lasso_path import PathSettings, penalty_path
from tests.shared import regression_data

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
needs_glmnet = pytest.mark.r_packages("SuperLearner", "glmnet", *live.DATA_PACKAGES)
seeds, families = st.integers(0, 10_000), st.sampled_from(["gaussian", "binomial", "fractional"])
FOLDS = "(seq_along(Y) - 1) %% 10 + 1"


def distance_from_glmnet(problem, **options):
    theirs = live.fit_in_r("SL.glmnet", problem, f"foldid = quote({FOLDS}), {live.as_arguments(options)}".strip(", "))
    ours = live.fit_here("SL.glmnet", problem, foldid=np.arange(len(problem.y)) % 10, **options)
    return problem.distance(ours.predictions, theirs.predictions)


@needs_glmnet
@pytest.mark.parametrize("options", [{}, {"alpha": 0.5, "useMin": False}, {"alpha": 0}], ids=str)
@pytest.mark.parametrize("data", live.REAL)
def test_glmnet_equals_r_given_the_folds(data, options):
    assert distance_from_glmnet(live.real(data), **options) < 1e-6


@needs_glmnet
@pytest.mark.parametrize(
    "options",
    [*({"loss": loss} for loss in ("mse", "mae", "class", "auc")), {"standardize": False}, {"nlambda": 7}],
    ids=str,
)
def test_glmnets_other_arguments_mean_what_they_do_in_r(options):
    assert distance_from_glmnet(live.real("Mroz"), **options) < 1e-6


@needs_glmnet
def test_glmnet_codes_ordered_factors_as_r_does():
    problem = live.real("Servo")
    X, new = (table.apply(lambda column: column.cat.as_ordered()) for table in (problem.X, problem.new))
    assert distance_from_glmnet(replace(problem, X=X, new=new), useMin=False) < 1e-6


@needs_glmnet
@pytest.mark.parametrize(("columns", "family"), [(120, "gaussian"), (120, "binomial"), (520, "gaussian")])
def test_glmnet_equals_r_with_more_columns_than_rows(columns, family):
    assert distance_from_glmnet(live.simulated(80, columns, family)) < 1e-6


@needs_glmnet
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_screener_keeps_what_rs_keeps(family):
    problem = live.simulated(200, 25, family)
    # R's screener takes no folds, and draws them first.
    folds = live.in_r("set.seed(1); sample(rep(1:10, length = 200))").split()
    theirs = live.fit_in_r("screen.glmnet", problem).predictions[0]
    ours = screener("screen.glmnet", family=family, foldid=folds).fit(problem.X, problem.y).get_support()
    assert ours.tolist() == theirs.tolist() and 2 < ours.sum() < 25


@needs_glmnet
@pytest.mark.parametrize(("name", "options"), [("SL.nnls", {"normalize": True}), ("SL.ridge", {})])
def test_the_other_constrained_fits_equal_r(name, options):
    problem = live.real("Boston")
    ours, theirs = live.fit_here(name, problem, **options), live.fit_in_r(name, problem)
    assert problem.distance(ours.predictions, theirs.predictions) < 1e-6


@given(seeds, families, st.sampled_from([1.0, 0.3]))
def test_the_path_meets_the_conditions_for_an_optimum(seed, family, alpha):
    X, y = regression_data(100, family, seed)
    x, share = X.to_numpy().T, np.random.default_rng(seed).dirichlet(np.ones(100))
    task = Task(Design(x, [Variable(name) for name in X]), y * 1.0, share, family != "gaussian")
    path = penalty_path(task, PathSettings(alpha=alpha, count=20, tolerance=1e-18))
    scales = np.sqrt(np.cov(x, aweights=share, ddof=0).diagonal())
    spread = 1 if task.binomial else np.sqrt(np.cov(y, aweights=share, ddof=0))
    for penalty, coef in zip(path.penalties, path.coef, strict=True):
        eta = coef[0] + coef[1:] @ x
        residuals = share * (y - (expit(eta) if task.binomial else eta))
        pull = x @ residuals / scales - penalty * (1 - alpha) * coef[1:] * scales / spread
        expected = np.where(coef[1:], np.sign(coef[1:]), np.clip(pull / (penalty * alpha), -1, 1)) * penalty * alpha
        np.testing.assert_allclose([residuals.sum(), *pull], [0, *expected], atol=1e-7)


def predictions(name, family, X, y, folds, new, weights=None):
    options = {"foldid": folds} if name == "SL.glmnet" else {"fit_control": {"foldid": folds, "nlambda": 20}}
    model = learner(name, family="gaussian" if family == "gaussian" else "binomial", **options)
    return model.fit(X, y, weights).predict(new)


@pytest.mark.parametrize("name", ["SL.glmnet", "SL.hal9001"])
@given(seeds, families)
def test_row_order_and_the_scale_of_the_weights_change_nothing(name, seed, family):
    X, y = regression_data(90, family, seed)
    order, folds, weights = np.random.default_rng(seed).permutation(90), np.arange(90) % 3, 1 + np.arange(90) % 4
    shuffled = predictions(name, family, X.iloc[order], y[order], folds[order], X, 1000 * weights[order])
    np.testing.assert_allclose(shuffled, predictions(name, family, X, y, folds, X, weights), atol=1e-7)


@given(seeds, families)
def test_integer_weights_equal_repeated_rows(seed, family):
    X, y = regression_data(90, family, seed)
    counts, folds = np.random.default_rng(seed).integers(4, size=90), np.arange(90) % 3
    repeated = predictions(
        "SL.glmnet", family, X.loc[X.index.repeat(counts)], y.repeat(counts), folds.repeat(counts), X
    )
    np.testing.assert_allclose(predictions("SL.glmnet", family, X, y, folds, X, counts), repeated, atol=1e-7)


def test_in_an_ensemble_each_fit_takes_its_own_rows_of_foldid():
    X, y = regression_data(120)
    labels, outer = np.random.default_rng(0).choice(list("pqrs"), 120), np.arange(120) % 2
    fit = SuperLearner([learner("SL.glmnet", foldid=labels, useMin=False)], cv=outer).fit(X, y)
    alone = learner("SL.glmnet", foldid=labels[1::2], useMin=False).fit(X[1::2], y[1::2]).predict(X[::2])
    np.testing.assert_allclose(fit.Z_.iloc[::2, 0], alone)


@pytest.mark.parametrize("name", ["SL.glmnet", "SL.hal9001"])
def test_one_event_or_a_separated_outcome_still_gives_probabilities(name):
    X, _ = regression_data(40)
    for y in (np.arange(40) == 7, X.a > 0):
        fitted = learner(name, family="binomial").fit(X, y).predict(X)
        assert fitted.mean() == pytest.approx(y.mean(), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("SL.glmnet", {"foldid": [1, 2, 3]}, "one label a row"),
        ("SL.glmnet", {"foldid": [1] * 200}, "one fold"),
        ("SL.glmnet", {"loss": "auc"}, "needs family='binomial'"),
        ("SL.glmnet", {"useMin": "no"}, "True or False"),
        ("SL.hal9001", {"fit_control": {"nfold": 3}}, "nfolds"),
        ("SL.hal9001", {"fit_control": {"prediction_bounds": [2, 1]}}, "lower and an upper"),
        ("SL.hal9001", {"reduce_basis": 0.1}, "smoothness_orders=0"),
        ("SL.hal9001", {"num_knots": []}, "num_knots"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        learner(name, **options).fit(*regression_data())


def test_non_negative_least_squares_has_no_intercept():
    X, y = regression_data()
    expected = LinearRegression(positive=True, fit_intercept=False).fit(X, y, 1 + X.b).predict(X)
    np.testing.assert_allclose(learner("SL.nnls").fit(X, y, 1 + X.b).predict(X), expected)
