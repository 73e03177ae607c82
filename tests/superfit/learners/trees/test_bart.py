"""BART against its exact posterior on tiny problems, and against dbarts."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from benchmarks import live
from superfit import InputError, SuperLearner, learner
from superfit._kernels.trees import bart
from tests.shared import regression_data

QUICK = {"ntree": 20, "ndpost": 200}


def every_tree(bins, ranges, depth, chances):
    """Each tree with no empty leaf: its prior chance, and the rows of its leaves. Other rows have bins of -1."""
    open_columns = [column for column, (first, end) in enumerate(ranges) if first < end]
    yield (1 - chances[depth] if open_columns else 1), [bins[0] >= 0]
    for column in open_columns:
        first, end = ranges[column]
        for cut in range(first, end):
            sides = np.where(bins[column] <= cut, bins, -1), np.where(bins[column] > cut, bins, -1)
            if all((side >= 0).any() for side in sides):
                left, right = (
                    list(every_tree(side, [*ranges[:column], part, *ranges[column + 1 :]], depth + 1, chances))
                    for side, part in zip(sides, [(first, cut), (cut + 1, end)], strict=True)
                )
                chance = chances[depth] / len(open_columns) / (end - first)
                yield from ((chance * a * b, rows + more) for a, rows in left for b, more in right)


def test_the_chain_of_one_tree_has_the_exact_posterior():
    bins = np.array([[0, 0, 1, 1, 2, 3, 3], [0, 1, 0, 1, 1, 0, 1]], np.int16)
    y, weights = np.array([0.9, -0.3, 0.1, -1.0, 0.6, 1.2, 0.0]), np.array([1, 2, 0.5, 1, 1, 3, 1])
    prior, noise = bart.TreePrior(0.9 * (1.0 + np.arange(bart.MAX_NODES)) ** -0.5, 0.4), 0.8
    sizes, mean = np.zeros(8), np.zeros(7)
    for chance, leaves in every_tree(bins, [(0, 3), (0, 1)], 0, prior.split_chances):
        shared = prior.leaf_variance * np.transpose(leaves).astype(float) @ leaves
        chance *= multivariate_normal.pdf(y, cov=shared + np.diag(noise / weights))
        sizes[len(leaves)] += chance
        mean += chance * shared @ np.linalg.solve(shared + np.diag(noise / weights), y)

    sample = bart.Observations(bins, np.array([3, 1]), weights)
    chain = bart.new_chain(sample, 1, 0)
    chain.residuals[:] = weights * y
    draws = [bart.sweep(chain, sample, prior, noise) for _ in range(150_000)]
    found = np.bincount([(len(columns) + 1) // 2 for columns, _ in draws], minlength=8)
    np.testing.assert_allclose(found / len(draws), sizes / sizes.sum(), atol=0.015)
    fitted = np.mean([bart.sum_of_trees(*draw, bins) for draw in draws[::3]], axis=0, dtype=float)
    np.testing.assert_allclose(fitted, mean / sizes.sum(), atol=0.015)
    np.testing.assert_allclose(bart.sum_of_trees(*draws[-1], bins), y - chain.residuals / weights, atol=1e-6)


@pytest.mark.parametrize("offset", [0, -1])
def test_the_probit_model_has_the_exact_posterior_mean(offset):
    """The prior all but forbids a split, which leaves one normal parameter."""
    y, values = np.arange(12) < 3, np.linspace(-6, 6, 2001)
    chances = norm.cdf(offset + values)
    posterior = norm.pdf(values, scale=3 / 5) * chances**3 * (1 - chances) ** 9
    model = learner("SL.dbarts", family="binomial", ntree=3, base=1e-6, k=5, binaryOffset=offset, ndpost=8000)
    fitted = model.fit(np.arange(12)[:, None], y).predict([[0]])
    assert fitted == pytest.approx(np.average(chances, weights=posterior), abs=0.006)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_weights_that_depend_on_the_outcome_give_the_weighted_mean(family):
    x, y = np.arange(2000)[:, None] % 2, np.arange(2000) % 10 < 2
    fitted = learner("SL.dbarts", family=family, **QUICK).fit(x, y, np.where(y, 4, 1)).predict([[0], [1]])
    np.testing.assert_allclose(fitted, 0.5, atol=0.01)


def test_the_seed_fixes_the_fit_whatever_the_threads_units_or_other_rows():
    X, y = regression_data(2500)
    fits = [
        SuperLearner([learner("SL.dbarts", **QUICK)], cv=2, n_jobs=n_jobs, random_state=seed).fit(X[:99], y[:99])
        for n_jobs, seed in ((1, 0), (3, 0), (1, 1))
    ]
    one, many, other = (fit.predict(X) for fit in fits)
    assert (one == many).all() and (one != other).all()
    np.testing.assert_array_equal(fits[0].predict(X[-3:]), one[-3:])
    np.testing.assert_allclose(fits[0].fit(8 * X[:99], 1000 * y[:99] + 5).predict(8 * X), 1000 * one + 5, atol=1e-3)


def test_a_perfect_fit_two_rows_and_constant_columns():
    x = np.c_[np.arange(50.0), np.ones(50)]
    model = learner("SL.dbarts", **QUICK)
    np.testing.assert_allclose(model.fit(x, x[:, 0]).predict(x), x[:, 0], atol=2)
    assert 0 < model.fit(x[:2], [0, 1]).predict(x[:2]).mean() < 1
    assert model.fit(x[:, 1:], x[:, 0]).predict([[3]]) == 24.5


@pytest.mark.parametrize("options", [{"base": 1}, {"k": 0}, {"ndpost": 5, "keepevery": 6}, {"numcut": 0}], ids=str)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        learner("SL.dbarts", **options).fit(*regression_data())


@pytest.mark.slow
@pytest.mark.r_packages("SuperLearner", "tmle", "dbarts", *live.DATA_PACKAGES)
@pytest.mark.parametrize(
    ("name", "data", "arguments"),
    [
        ("tmle.SL.dbarts2", "Prestige", ""),
        ("tmle.SL.dbarts2", "Servo", ""),
        ("tmle.SL.dbarts.k.5", "Pima.te", ""),
        ("SL.bartMachine", "quakes", "ntree = 50, nskip = 250"),
    ],
)
def test_bart_is_as_near_to_dbarts_as_another_seed(name, data, arguments):
    problem, wrapper = live.real(data), "tmle.SL.dbarts2" if arguments else name
    theirs = live.fit_in_r(f"tmle::{wrapper}", problem, arguments, seeds=range(4)).predictions
    ours = live.fit_here(name, problem, seeds=range(4)).predictions
    assert problem.distance(ours[:, None], theirs) < 1.5 * problem.spread(theirs)
    assert problem.risk(ours) == pytest.approx(problem.risk(theirs), rel=0.03)
