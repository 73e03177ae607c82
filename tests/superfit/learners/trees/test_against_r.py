"""The tree learners against R's wrappers, live, on R's data sets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.live import REAL, Problem, fit_here, fit_in_r, real

pytestmark = pytest.mark.r_packages(
    "SuperLearner", "rpart", "ipred", "randomForest", "gbm", "MASS", "mlbench", "carData", "earth"
)
# With every row in the bag, and too few trees to overfit, nothing in gbm is random.
WHOLE_BAG = {"gbm_trees": 25, "shrinkage": 0.02, "bag_fraction": 1, "interaction_depth": 3, "n_cores": 1}
WEIGHTED_FOREST = """function(Y, X, newX, family, obsWeights, ntree, ...) {
    classes <- family$family == "binomial"
    fit <- randomForest::randomForest(X, if (classes) factor(Y) else Y, newX, weights = obsWeights, ntree = ntree)
    if (classes) fit$test$votes[, 2] else fit$test$predicted
}"""
LIGHTGBM = """function(Y, X, newX, family, obsWeights, ...) {
    factors <- sapply(X, is.factor)
    codes <- function(x) sweep(data.matrix(x), 2, factors)
    data <- lightgbm::lgb.Dataset(codes(X), label = Y, weight = obsWeights, categorical_feature = names(X)[factors])
    objective <- if (family$family == "binomial") "binary" else "regression"
    predict(lightgbm::lgb.train(list(objective = objective, num_threads = 1, verbosity = -1), data), codes(newX))
}"""


def spelt_for_r(options):
    return ", ".join(f"{name.replace('_', '.')} = {value}" for name, value in options.items())


def distance(name, problem, wrapper=None, in_r=None, **options):
    theirs = fit_in_r(wrapper or name, problem, spelt_for_r(options) if in_r is None else in_r)
    return problem.distance(fit_here(name, problem, **options).predictions, theirs.predictions)


def many_levels(seed, family, rows=250):
    """Related factors, so that nodes lack levels and surrogates matter. Uneven weights leave no ties."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.normal(size=(2 * rows, 2)), columns=["a", "b"])
    signal = X.a.to_numpy()
    for name, count, related in (("f", 12, X.a), ("g", 5, X.b), ("h", 7, X.a - X.b)):
        codes = np.clip((count * (0.5 + (related + random.normal(size=2 * rows)) / 4)).astype(int), 0, count - 1)
        X[name] = pd.Categorical(random.permutation(count)[codes], range(count + 1))
        signal = signal + random.normal(size=count)[codes]
    X.loc[2 * rows - 20 :, "f"] = 12  # declared, but in no training row
    noise = random.logistic(size=2 * rows)
    y = signal + noise if family == "gaussian" else 1.0 * (signal > noise)
    return Problem("levels", family, X[:rows], y[:rows], random.uniform(0.2, 2, rows), X[rows:], y[rows:])


@pytest.mark.parametrize("data", REAL)
def test_rpart(data):
    assert distance("SL.rpart", real(data)) < 1e-6


@pytest.mark.parametrize("data", ["Servo", "Prestige", "quakes", "etitanic", "Mroz"])
def test_pruning_on_given_folds(data):
    problem = real(data)
    folds = f"xval = (seq_len({len(problem.y)}) - 1) %% 10 + 1"
    assert distance("SL.rpartPrune", problem, in_r=folds, xval=np.arange(len(problem.y)) % 10) < 1e-6


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("seed", range(8))
def test_levels_that_a_node_lacks_follow_rparts_surrogates(seed, family):
    assert distance("SL.rpart", many_levels(seed, family), cp=0.004, minsplit=25, maxdepth=7) < 1e-6


@pytest.mark.parametrize("data", ["Servo", "Prestige", "quakes", "etitanic", "Mroz"])
def test_gbm_without_its_randomness(data):
    assert distance("SL.gbm", real(data), **WHOLE_BAG) < 1e-6


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_levels_that_a_node_or_all_rows_lack_go_where_gbm_sends_them(family):
    assert distance("SL.gbm", many_levels(0, family), **WHOLE_BAG) < 1e-6


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("SL.rpart", {}),
        ("SL.gbm", WHOLE_BAG),
        pytest.param("SL.xgboost", {"ntrees": 30}, marks=pytest.mark.r_packages("xgboost")),
    ],
)
def test_ordered_factors(name, options):
    problem = real("Servo")
    ordered = {column: pd.CategoricalDtype(problem.X[column].cat.categories, True) for column in problem.X}
    problem = replace(problem, X=problem.X.astype(ordered), new=problem.new.astype(ordered))
    wrapper = f"""function(X, newX, ...) {{
        order <- function(x) data.frame(lapply(x, function(f) ordered(f, levels(f))))
        {name}(X = order(X), newX = order(newX), ...)
    }}"""
    assert distance(name, problem, wrapper, **options) < 1e-6


@pytest.mark.r_packages("xgboost")
@pytest.mark.parametrize("data", ["Servo", "Prestige", "etitanic", "Mroz", "levels"])
def test_xgboost(data):
    problem = many_levels(0, "binomial") if data == "levels" else real(data)
    assert distance("SL.xgboost", replace(problem, weights=0.7 * problem.weights), ntrees=200) < 1e-6


@pytest.mark.r_packages("lightgbm")
@pytest.mark.parametrize("data", ["Servo", "Prestige", "etitanic", "Mroz"])
def test_lightgbm(data):
    assert distance("SL.lightgbm", real(data), LIGHTGBM) < 1e-6


def assert_within_spread(name, problem, seeds, wrapper=None, **options):
    theirs = fit_in_r(wrapper or name, problem, spelt_for_r(options), range(seeds)).predictions
    ours = fit_here(name, problem, range(seeds), **options).predictions
    centre = theirs.mean(axis=0)
    # R's own seeds are in their mean, which brings them nearer to it than a new seed is.
    spread = problem.distance(theirs, centre) * np.sqrt((seeds + 1) / (seeds - 1))
    assert problem.distance(ours, centre) < 1.5 * spread
    assert problem.risk(ours) == pytest.approx(problem.risk(theirs), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("data", ["Servo", "Prestige", "etitanic", "Mroz"])
def test_the_forest(data):
    wrapper = WEIGHTED_FOREST if np.ptp(real(data).weights) else None
    assert_within_spread("SL.randomForest", real(data), 8, wrapper, ntree=1000)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("options", [{}, {"maxnodes": 9, "nodesize": 12, "mtry": 3}])
def test_the_forest_on_levels_that_nodes_lack(family, options):
    assert_within_spread("SL.randomForest", many_levels(0, family, 150).unweighted(), 6, **options)


@pytest.mark.slow
@pytest.mark.parametrize("data", ["Servo", "Mroz"])
def test_bagging(data):
    assert_within_spread("SL.ipredbagg", real(data).unweighted(), 12)


@pytest.mark.slow
@pytest.mark.parametrize("data", ["Servo", "Mroz"])
def test_boosting(data):
    assert_within_spread("SL.gbm", real(data), 12, gbm_trees=500, shrinkage=0.02, n_cores=1)
