import numpy as np
import pandas as pd
import pytest
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LogisticRegression

from superfit import CVSuperLearner, InputError, SuperfitWarning, SuperLearner, SuperLearnerClassifier, plot_importance


def people(rows, seed):
    random = np.random.default_rng(seed)
    X = pd.DataFrame({"dose": random.normal(size=rows), "site": random.choice([*"pqr"], rows)})
    X["noise"] = random.exponential(size=rows)
    return X, X.dose + 2 * (X.site == "q") + random.normal(size=rows)


FIT = SuperLearner(["SL.glm"], cv=2).fit(*people(80, 0))


def test_it_nears_the_rise_over_all_exchanges_with_a_factor_as_one_column():
    X, y = people(40, 1)
    weights = np.linspace(0.2, 3, 40)
    table = FIT.importance(X, y, weights, n_repeats=600)
    assert list(table) == ["importance", "se", "ci_low", "ci_high"] and list(table.index) == list(X)
    for name in ("dose", "site"):
        every = [(FIT.predict(X.assign(**{name: value})) - y) ** 2 for value in X[name]]
        exact = np.average(np.mean(every, axis=0) - (FIT.predict(X) - y) ** 2, weights=weights)
        assert table.importance[name] == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("classes", [0, 3])
def test_it_agrees_with_scikit_learn(classes):
    X, y = people(1200, 2)
    X = X.drop(columns="site")
    y = pd.qcut(y, classes, labels=False) if classes else y
    ensemble = SuperLearnerClassifier([LogisticRegression()], cv=2) if classes else SuperLearner(["SL.glm"], cv=2)
    fit = ensemble.fit(X[:200], y[:200])
    scoring = "neg_log_loss" if classes else "neg_mean_squared_error"
    theirs = permutation_importance(fit, X[200:], y[200:], scoring=scoring, n_repeats=20, random_state=0)
    ours = fit.importance(X[200:], y[200:], n_repeats=20).importance
    assert (abs(ours - theirs.importances_mean) < 4 * theirs.importances_std * np.sqrt(2 / 20)).all()


@pytest.mark.slow
@pytest.mark.parametrize("copies", [1, 4])
def test_the_standard_error_is_the_spread_between_samples(copies):
    """With `copies` of each person, only `groups` keeps it honest."""
    rows = np.repeat(np.arange(120), copies)
    tables = []
    for seed in range(1, 201):
        X, y = people(120, seed)
        tables.append(FIT.importance(X.iloc[rows], y[rows], groups=rows, n_repeats=2, random_state=seed))
    by_column = pd.concat(tables).groupby("column")
    np.testing.assert_allclose(by_column.se.mean(), by_column.importance.std(), rtol=0.15)
    noise = by_column.get_group("noise")
    assert 0.9 <= np.mean((noise.ci_low < 0) & (noise.ci_high > 0)) <= 0.99


def test_column_order_threads_and_rows_without_weight_change_nothing():
    X, y = people(60, 3)
    expected = FIT.importance(X[:50], y[:50])
    threaded = SuperLearner(["SL.glm"], cv=2, n_jobs=2).fit(*people(80, 0))
    pd.testing.assert_frame_equal(threaded.importance(X.iloc[:, ::-1], y, 7.0 * (np.arange(60) < 50)), expected)


def test_nested_folds_do_not_credit_a_column_that_is_only_overfitted():
    X, y = people(200, 4)
    forest = ["SL.ranger"]
    with pytest.warns(SuperfitWarning, match="On its own rows"):
        assert SuperLearner(forest, cv=2).fit(X, y).importance(X, y).ci_low["noise"] > 0
    table = CVSuperLearner(forest, cv=3, inner_cv=2).importance(X, y)
    assert table.ci_low["noise"] < 0 <= table.ci_high["noise"] < table.ci_low["dose"]


def test_the_plot_and_mistakes():
    X, y = people(300, 5)
    table = FIT.importance(X, y)
    ax = plot_importance(table)
    assert ax.get_yticklabels()[0].get_text() == "noise"
    np.testing.assert_allclose(ax.containers[0][0].get_xdata().astype(float), np.sort(table.importance))
    for options, message in [({"n_repeats": 0}, "n_repeats"), ({"level": 95}, "level"), ({"groups": [1] * 300}, "two")]:
        with pytest.raises(InputError, match=message):
            FIT.importance(X, y, **options)
    with pytest.raises(InputError, match="never saw: other"):
        SuperLearnerClassifier(["SL.mean"], cv=2).fit(X, X.site).importance(X, ["other"] * 300)
