"""Weakest-link pruning, against scikit-learn's and against a search of all subtrees."""

import numpy as np
import pandas as pd
import pytest
from sklearn.tree import DecisionTreeRegressor

from benchmarks import live
from superfit import learner


def problem(seed, rows=200):
    random = np.random.default_rng(seed)
    X = random.normal(size=(rows, 3)).astype(np.float32).astype(float)  # scikit-learn's trees hold single precision
    y = np.sign(X[:, 0] * X[:, 1]) + X[:, 2] + random.normal(size=rows)  # a weak split with strong ones under it
    weights = random.uniform(0.3, 2, rows) if seed % 2 else np.ones(rows)
    return X, y, weights


def peer(price):
    return DecisionTreeRegressor(min_samples_split=10, min_samples_leaf=5, ccp_alpha=price, random_state=0)


@pytest.mark.parametrize("seed", range(6))
def test_every_pruned_tree_is_scikit_learns(seed):
    X, y, weights = problem(seed)
    variance = np.cov(y, aweights=weights, ddof=0)
    prices = peer(0).cost_complexity_pruning_path(X, y, weights).ccp_alphas
    for price in np.r_[0, (prices[1:] + prices[:-1]) / 2, 2 * prices[-1]]:
        ours = learner("SL.rpart", cp=price / variance, minsplit=10, minbucket=5).fit(X, y, weights)
        np.testing.assert_allclose(ours.predict(X), peer(price).fit(X, y, weights).predict(X), atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_cross_validation_picks_the_size_that_scikit_learns_trees_would(seed):
    X, y, weights = problem(seed)
    X = X[:, 2:]  # on one column, no two splits part the rows alike
    folds = np.arange(len(y)) % 3
    prices = peer(0).cost_complexity_pruning_path(X, y, weights).ccp_alphas[::-1]
    tried = np.r_[1e9, np.sqrt(prices[1:] * prices[:-1])]

    def error(price, held):
        tree = peer(price).fit(X[~held], y[~held], weights[~held])
        return weights[held] @ (y[held] - tree.predict(X[held])) ** 2

    best = tried[np.argmin([sum(error(price, folds == fold) for fold in range(3)) for price in tried])]
    ours = learner("SL.rpartPrune", cp=0, minsplit=10, xval=folds).fit(X, y, weights)
    np.testing.assert_allclose(ours.predict(X), peer(best).fit(X, y, weights).predict(X), atol=1e-12)


def best_subtree(tree, node, price):
    """The least misclassified rows plus price, and the leaves of the smallest subtree that has it."""
    as_leaf = (round(tree.n_node_samples[node] * min(tree.value[node, 0, 0], 1 - tree.value[node, 0, 0])) + price, 1)
    if tree.children_left[node] < 0:
        return as_leaf
    left, right = (best_subtree(tree, side[node], price) for side in (tree.children_left, tree.children_right))
    return min(as_leaf, (left[0] + right[0], left[1] + right[1]))


@pytest.mark.parametrize("price", [0, 0.5, 1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_classes_get_the_smallest_of_the_best_subtrees(seed, price):
    X, y, _ = problem(seed)
    y = 1.0 * (y > 0)
    X = X[:, 2:]
    options = {"minsplit": 10, "minbucket": 5, "cp": price / min(y.sum(), (1 - y).sum())}
    fit = learner("SL.rpart", family="binomial", **options).fit(X, y)
    (tree,) = fit.model_.batches

    def leaves(node):
        variable, left = tree.links[node]
        return 1 if variable < 0 else leaves(left) + leaves(left + 1)

    cost = np.sum((fit.predict(X) > 0.5) != y) + price * leaves(0)
    assert (cost, leaves(0)) == best_subtree(peer(0).fit(X, y).tree_, 0, price)


@pytest.mark.r_packages("SuperLearner", "rpart")
def test_no_tree_of_rparts_costs_less():
    def cost(fitted):
        wrong = case.weights @ ((fitted > 0.5) != case.y)
        return wrong / min(case.weights @ case.y, case.weights @ (1 - case.y)) + 0.01 * len(np.unique(fitted.round(10)))

    for seed in (1, 3, 5, 7):
        X, y, weights = problem(seed, 500)
        X = pd.DataFrame(X).add_prefix("x")
        case = live.Problem("", "binomial", X, 1.0 * (y > 0), weights, X, y)
        ours, theirs = (fit("SL.rpart", case).predictions[0] for fit in (live.fit_here, live.fit_in_r))
        assert cost(ours) <= cost(theirs) + 1e-12


def test_an_unseen_level_follows_a_factor_that_is_a_perfect_surrogate():
    X = pd.DataFrame({"ward": pd.Categorical([*"x" * 40, *"y" * 25], [*"xyz"]), "site": [*"n" * 40, *"s" * 25]})
    fit = learner("SL.rpart").fit(X, [1] * 40 + [7] * 25)
    assert fit.predict(pd.DataFrame({"ward": ["z", "z"], "site": ["n", "s"]})).tolist() == [1, 7]
