"""Stochastic gradient boosting (Friedman 2001, 2002), for squared error and for log loss."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..support.jit import hot, kernel
from ..support.scalar import draw, logistic_terms
from .tree import LEAF, Growth, Rules, Trees, grow, rows_of
from .tree_rows import low_bits_below
from .tree_split import ABSENT, RankedColumns, Sample, route


class Course(NamedTuple):
    """One run of boosting. The training rows come first, and any held-out rows after them."""

    columns: Array
    y: Array
    scores: Array  # each row's prediction so far, as a logit if `binomial`
    training: int
    bag: int  # the rows that each tree is grown on
    shrinkage: float
    binomial: bool
    losses: Array  # the held-out rows' summed loss after each tree of the last call


@hot
def _draw_bag(seed: int, training: int, bag: int, rows: Array) -> None:
    """Draw `bag` rows without replacement, in order (Knuth's selection sampling)."""
    taken = 0
    for row in range(0, training, 2):
        bits = draw(np.uint64(seed), row)
        rows[np.uint64(taken)] = row
        taken += np.int64(low_bits_below(bits, training - row)) < bag - taken
        rows[np.uint64(taken)] = row + 1
        taken += np.int64(low_bits_below(bits >> np.uint64(32), training - row - 1)) < bag - taken


@hot
def _set_residuals(course: Course, sample: Sample, curvatures: Array) -> None:
    """Make the residuals of the rows in the bag the sample's outcome."""
    y = course.y
    scores = course.scores
    residuals = sample.y
    weights = sample.weights
    size = 1e-200
    if course.binomial:
        for row in range(course.training):
            mean, curvatures[row], _ = logistic_terms(scores[row], y[row])
            residuals[row] = y[row] - mean
    else:
        for row in range(course.training):
            residuals[row] = y[row] - scores[row]
    for row in range(course.training):
        size += abs(weights[row] * residuals[row])
    scale = (1 << (61 - sample.shift)) / size
    for row in sample.rows[0, : course.bag]:
        sample.mass[0, row] = (np.int64(weights[row] * residuals[row] * scale) << sample.shift) + 1


@hot
def _set_leaves(out: Trees, count: int, sample: Sample, growth: Growth, curvatures: Array, shrinkage: float) -> None:
    """Give each leaf a Newton step, and the child for unseen levels the mean step of its parent's rows."""
    root = out.filled[0]
    weights = growth.spare
    steps = growth.gains  # free, now that the tree is grown
    for index in range(count - 1, -1, -1):
        variable = out.links[root + index, 0]
        first = out.links[root + index, 1] - root
        if variable == LEAF:
            weight = slope = curvature = 0.0
            for row in rows_of(growth.nodes[index], sample):
                weight += sample.weights[row]
                slope += sample.weights[row] * sample.y[row]
                curvature += sample.weights[row] * curvatures[row]
            step = out.values[root + index] = shrinkage * slope / curvature if curvature > 1e-150 else 0.0
            weights[index] = weight
            steps[index] = weight * step
        else:
            weights[index] = weights[first] + weights[first + 1]
            steps[index] = steps[first] + steps[first + 1]
            if out.is_factor[variable]:
                out.values[root + first + ABSENT] = steps[index] / weights[index]


@hot
def _add_tree(course: Course, out: Trees, root: int, count: int, at: Array) -> None:
    """Add a tree to every row's score. It has few splits, so each is applied to all rows at once."""
    for row in range(at.size):
        at[row] = root
    for node in range(root, root + count):
        variable = out.links[node, 0]
        first = np.int64(out.links[node, 1])
        value = out.values[node]
        if variable == LEAF:
            continue
        column = course.columns[variable]
        if out.is_factor[variable]:
            for row in range(at.size):
                child = first + route(out.routes, np.int64(value), np.int64(column[row]))
                at[row] += (child - node) * (at[row] == node)
        else:
            for row in range(at.size):
                at[row] += (first + (column[row] > value) - node) * (at[row] == node)
    for row in range(at.size):
        course.scores[row] += out.values[np.uint64(at[row])]


@hot
def _held_out_loss(course: Course, weights: Array) -> float:
    y = course.y[course.training :]
    scores = course.scores[course.training :]
    weights = weights[course.training :]
    loss = 0.0
    if course.binomial:
        for row in range(y.size):
            loss += weights[row] * logistic_terms(scores[row], y[row])[2]
    else:
        for row in range(y.size):
            loss += weights[row] * (y[row] - scores[row]) ** 2
    return loss


@kernel
def boost(
    table: RankedColumns, sample: Sample, course: Course, rules: Rules, growth: Growth, out: Trees, seeds: Array
) -> None:
    """Add a tree for each seed to `out` and to the course's scores."""
    curvatures = np.ones(course.training)
    at = np.empty(course.y.size, np.int64)
    for tree in range(seeds.size):
        _draw_bag(seeds[tree], course.training, course.bag, sample.rows[0])
        _set_residuals(course, sample, curvatures)
        root = out.roots[tree] = out.filled[0]
        count = grow(table, sample, course.bag, rules, growth, out, 0)
        _set_leaves(out, count, sample, growth, curvatures, course.shrinkage)
        out.filled[0] += count
        _add_tree(course, out, root, count, at)
        course.losses[tree] = _held_out_loss(course, sample.weights)
