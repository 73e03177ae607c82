"""What the tree learners must do on any data."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from superfit import InputError, SuperfitWarning, SuperLearner, learner
from superfit._learners.trees import nursery
from superfit._running import interrupt

QUICK = {
    "SL.rpart": {},
    "SL.rpartPrune": {},
    "SL.ipredbagg": {"nbagg": 10},
    "SL.randomForest": {"ntree": 20},
    "SL.gbm": {"gbm_trees": 60, "shrinkage": 0.1},
    "SL.ranger": {"num_trees": 20},
    "SL.xgboost": {"ntrees": 20, "minobspernode": 1},
    "SL.lightgbm": {"nrounds": 20},
}
NATIVE = list(QUICK)[:6]
seeds, families = st.integers(0, 10_000), st.sampled_from(["gaussian", "binomial", "fractional"])


def draw(seed, family="gaussian", rows=150):
    random = np.random.default_rng(seed)
    codes = random.integers(7, size=rows)
    X = pd.DataFrame({"a": random.normal(size=rows), "b": random.integers(2, size=rows)})
    X["site"] = pd.Categorical(codes, range(7))
    y = X.a.to_numpy() + np.array([2, -2, 1, -1, 2, 0, -2])[codes] + random.logistic(size=rows)
    return X, {"gaussian": y, "binomial": 1.0 * (y > 0), "fractional": 1 / (1 + np.exp(-y))}[family]


def make(name, family="gaussian", **options):
    return learner(name, family="gaussian" if family == "gaussian" else "binomial", **(QUICK[name] | options))


@given(seeds, st.booleans())
def test_a_factor_gets_the_best_of_all_partitions(seed, weighted):
    X, y = draw(seed, rows=60)
    weights = np.random.default_rng(seed).uniform(0.1, 3, 60) if weighted else np.ones(60)

    def error(left):
        sides = (side for side in (X.site.isin(left), ~X.site.isin(left)) if side.any())
        return sum(weights[s] @ (y[s] - np.average(y[s], weights=weights[s])) ** 2 for s in sides)

    best = min(error(left) for size in (1, 2, 3) for left in itertools.combinations(range(7), size))
    stump = learner("SL.rpart", maxdepth=1, minbucket=1, cp=0).fit(X[["site"]], y, weights)
    assert weights @ (y - stump.predict(X)) ** 2 == pytest.approx(best, rel=1e-10)


@given(seeds, families)
def test_a_tree_ignores_the_order_of_rows(seed, family):
    X, y = draw(seed, family)
    order, weights = np.random.default_rng(seed).permutation(150), 1.0 + X.b.to_numpy()
    shuffled = make("SL.rpart", family).fit(X.iloc[order], y[order], weights[order]).predict(X)
    np.testing.assert_allclose(shuffled, make("SL.rpart", family).fit(X, y, weights).predict(X), atol=1e-12)


@pytest.mark.parametrize(("name", "options"), [("SL.rpart", {}), ("SL.gbm", {"bag_fraction": 1, "gbm_trees": 1})])
@given(seed=seeds, order=st.permutations(["a", "b", "site"]))
def test_the_order_of_columns_and_levels_changes_nothing(name, options, seed, order):
    X, y = draw(seed)
    other = X.assign(site=X.site.cat.reorder_categories(np.random.default_rng(seed).permutation(7)))[order]
    fits = (make(name, **options).fit(table, y).predict(table) for table in (X, other))
    np.testing.assert_allclose(*fits, atol=1e-12)


@given(seeds, families)
def test_integer_weights_equal_repeated_rows_when_no_rule_counts_rows(seed, family):
    X, y = draw(seed, family)
    counts = np.random.default_rng(seed).integers(1, 4, size=150)
    tree = make("SL.rpart", family, minsplit=2, minbucket=1, maxdepth=3, cp=0.0123)
    repeated = tree.fit(X.loc[X.index.repeat(counts)], y.repeat(counts)).predict(X)
    np.testing.assert_allclose(tree.fit(X, y, counts).predict(X), repeated, atol=1e-12)


@pytest.mark.parametrize("name", NATIVE)
@pytest.mark.parametrize("scale", [2.0**-200, 2.0**200])
def test_the_units_of_the_outcome_and_weights_change_nothing(name, scale):
    X, y = draw(0)
    scaled = make(name).fit(X, y * scale, (1 + X.b) / scale).predict(X)
    np.testing.assert_allclose(scaled / scale, make(name).fit(X, y, 1 + X.b).predict(X), atol=1e-9)


@pytest.mark.parametrize("name", QUICK)
def test_weights_decide_between_two_outcomes_and_zero_counts_for_nothing(name):
    X, y = draw(0, "binomial", 300)
    np.testing.assert_array_equal(
        make(name, "binomial").fit(X, y, np.arange(300) < 200).predict(X),
        make(name, "binomial").fit(X[:200], y[:200]).predict(X),
    )
    plain, tilted = (make(name, "binomial").fit(X, y, w).predict(X).mean() for w in (None, 1 + 19 * y))
    assert tilted > plain + 0.1


@pytest.mark.parametrize("family", ["gaussian", "binomial", "fractional"])
def test_threads_batches_and_pickling_change_nothing(family, monkeypatch):
    X, y = draw(1, family)
    library = [learner(name, **options) for name, options in QUICK.items()]
    ensemble = SuperLearner(library, family="gaussian" if family == "gaussian" else "binomial", cv=2)
    one = pickle.loads(pickle.dumps(ensemble.fit(X, y)))
    expected = one.predict_library(X)
    monkeypatch.setattr(nursery, "STEPS_A_CALL", 1)
    many = ensemble.set_params(n_jobs=3).fit(X, y)
    assert many.failures_.empty
    np.testing.assert_array_equal(one.Z_, many.Z_)
    np.testing.assert_array_equal(expected, many.predict_library(X))


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@pytest.mark.parametrize("name", QUICK)
@given(seeds, families, st.integers(2, 45))
def test_tiny_samples_with_a_lone_event_and_wild_weights(name, seed, family, rows):
    X, y = draw(seed, family, rows)
    y = 1.0 * (np.arange(rows) == 0) if family == "binomial" else y
    weights = 10 ** np.random.default_rng(seed).uniform(-12, 3, rows)
    options = {"n_minobsinnode": 1} if name == "SL.gbm" else {"minsplit": 2, "minbucket": 1} if "rpart" in name else {}
    prediction = make(name, family, **options).fit(X.assign(same=1, one="x"), y, weights)
    assert np.isfinite(prediction.predict(draw(0)[0].assign(same=1, one="x"))).all()


@pytest.mark.parametrize("name", ["SL.rpart", "SL.ipredbagg", "SL.randomForest", "SL.gbm"])
def test_a_factor_of_many_levels_is_one_variable(name):
    X = pd.DataFrame({"site": pd.Categorical(np.arange(12_000) % 600)})
    y = np.random.default_rng(0).integers(2, size=600)[X.site.cat.codes]
    np.testing.assert_allclose(make(name).fit(X, y).predict(X), y, atol=0.01)


def test_a_forest_of_classes_votes():
    X, y = np.zeros((200, 1)), np.arange(200) < 140
    assert learner("SL.randomForest", family="binomial", ntree=50).fit(X, y).predict(X[:1]) == 1


def test_boosting_stops_early_on_noise():
    X, y = draw(0)[0], np.random.default_rng(1).normal(size=150)
    assert learner("SL.gbm", gbm_trees=2000, shrinkage=0.05).fit(X, y).predict(X).std() < 0.3


def test_rparts_control_takes_the_place_of_the_arguments():
    X, y = draw(0)
    control = {"cp": 0.05, "minsplit": 30.0, "maxcompete": 4, "usesurrogate": 2, "maxsurrogate": 0}
    expected = make("SL.ipredbagg", cp=0.05, minsplit=30).fit(X, y).predict(X)
    np.testing.assert_array_equal(make("SL.ipredbagg", control=control).fit(X, y).predict(X), expected)


@pytest.mark.parametrize("params", [{"tree_method": "exact"}, {"booster": "gblinear"}, {"learning_rate": 0.3}])
@pytest.mark.filterwarnings("ignore:(?s).*are not used")
def test_further_settings_of_xgboost_apply(params):
    X, y = draw(0)
    changed, plain = (make("SL.xgboost", params=given).fit(X, y).predict(X) for given in (params, None))
    assert np.mean((changed - y) ** 2) < y.var() and not np.allclose(changed, plain)


@pytest.mark.parametrize("name", QUICK)
def test_a_fit_stops_when_it_is_no_longer_wanted(name):
    context, flag = interrupt.stoppable_context()
    flag[0] = 1
    with pytest.raises(KeyboardInterrupt):
        context.run(make(name).fit, *draw(0))


@pytest.mark.parametrize(
    ("name", "options", "weight", "message"),
    [
        ("SL.gbm", {"n_minobsinnode": 50}, 1, "needs 100 rows in the bag"),
        ("SL.xgboost", {}, 0.001, "too small for any split"),
        ("SL.randomForest", {"importance": True}, 1, "no importance"),
    ],
)
def test_warnings(name, options, weight, message):
    with pytest.warns(SuperfitWarning, match=message):
        make(name, **options).fit(*draw(0), np.full(150, weight))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("SL.rpart", {"cp": -1}, "cp must be"),
        ("SL.rpartPrune", {"xval": 1}, "xval must be"),
        ("SL.rpartPrune", {"xval": [1, 2]}, "one label a row"),
        ("SL.rpartPrune", {"xval": [1] * 150}, "one fold"),
        ("SL.ipredbagg", {"control": {"minspilt": 3}}, "Did you mean 'minsplit'"),
        ("SL.ipredbagg", {"control": {"usesurrogate": 0}}, "only be rpart's default"),
        ("SL.randomForest", {"mtry": 4}, "from 1 to 3"),
        ("SL.gbm", {"bag_fraction": 2}, "bag_fraction"),
        ("SL.xgboost", {"save_period": 5}, "writes no files"),
        ("SL.lightgbm", {"params": "fast"}, "mapping"),
    ],
)
def test_bad_options(name, options, message):
    with pytest.raises(InputError, match=message):
        make(name, **options).fit(*draw(0))
