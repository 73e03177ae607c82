"""Permutation importance (Breiman 2001; Fisher, Rudin and Dominici 2019), with a standard error."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._data.design import Design
from .._data.task import Task
from .._errors import InputError, real_number, whole_number
from .._running.interrupt import check
from .._running.parallel import parallel_map
from .._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Losses: TypeAlias = Callable[[Design], Array]  # of each row of the task, were these its predictors


def _standard_error(terms: Array, donors: Array, units: Array) -> float:
    """Of the sum of centred `terms`, of shape (repeats, rows), each of which depends on its row and on its donor.

    Terms that share a unit are correlated, in whichever role (Aronow, Samii and Assenova 2015).
    """
    count = int(units.max()) + 1
    terms = terms.ravel()
    takers = np.tile(units, len(donors))
    givers = units[donors].ravel()
    apart = takers != givers
    by_unit = np.bincount(takers, terms, count) + np.bincount(givers[apart], terms[apart], count)
    pairs = np.minimum(takers, givers) * count + np.maximum(takers, givers)
    by_pair = np.bincount(pd.factorize(pairs[apart])[0], terms[apart])
    twice_counted = by_pair @ by_pair
    return float(np.sqrt(max(by_unit @ by_unit - twice_counted, twice_counted)))


def _rise(losses: Losses, task: Task, before: Array, donors: Array, variable: int) -> tuple[float, float]:
    design = task.design
    own = design.owner == variable
    rises = np.empty(donors.shape)
    for repeat, rows in enumerate(donors):
        check()
        columns = design.columns.copy()
        columns[own] = design.columns[own][:, rows]
        rises[repeat] = losses(Design(columns, design.variables)) - before
    shares = task.weights / (task.weights.sum() * len(donors))
    rise = float(np.sum(rises * shares))
    units = np.arange(len(design)) if task.groups is None else task.groups
    return rise, _standard_error((rises - rise) * shares, donors, units)


def check_request(task: Task, n_repeats: int, level: float) -> None:
    whole_number(n_repeats, "n_repeats")
    real_number(level, "level", 0.5, 0.999999)
    if task.with_positive_weights().unit_count < 2:
        raise InputError("Importance needs at least two rows or groups to exchange values between. Give more.")


def permutation_table(
    losses: Losses, task: Task, n_repeats: int, level: float, seed: int, n_jobs: int | None
) -> pd.DataFrame:
    """A row for each variable. All get the same permutations, so that their order cannot change a result."""
    random = np.random.default_rng(seed)
    donors = np.array([random.permutation(len(task.y)) for _ in range(int(n_repeats))])
    variables = task.design.variables
    rise_of = partial(_rise, losses, task, losses(task.design), donors)
    rise, se = np.transpose(list(parallel_map(rise_of, range(len(variables)), n_jobs)))
    margin = ndtri((1 + level) / 2) * se
    index = pd.Index([variable.name for variable in variables], name="column", tupleize_cols=False)
    return pd.DataFrame({"importance": rise, "se": se, "ci_low": rise - margin, "ci_high": rise + margin}, index)


def plot_importance(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Draw each column's importance with its interval, the largest on top, and return the matplotlib axes.

    Parameters
    ----------
    table : DataFrame
        What an ensemble's `importance` gave, or some of its rows.
    ax : matplotlib axes, optional
        Where to draw; by default, a new figure.

    Examples
    --------
    >>> import numpy as np
    >>> from superfit import SuperLearner, plot_importance
    >>> X = np.random.default_rng(0).normal(size=(200, 2))
    >>> y = X @ [1, 3]
    >>> fit = SuperLearner(["SL.glm"]).fit(X[:100], y[:100])
    >>> ax = plot_importance(fit.importance(X[100:], y[100:]))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['x0', 'x1']
    """
    import matplotlib.pyplot as plt

    if not (isinstance(table, pd.DataFrame) and {"importance", "ci_low", "ci_high"} <= set(table)):
        raise InputError("plot_importance takes the table that fit.importance(X, y) returns.")
    table = table.sort_values("importance")
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 1.2 + 0.35 * len(table)), layout="constrained")[1]
    reach = [table["importance"] - table["ci_low"], table["ci_high"] - table["importance"]]
    ax.axvline(0, color="grey", linewidth=0.8)
    ax.errorbar(table["importance"], range(len(table)), xerr=reach, fmt="o", capsize=3)
    ax.set_yticks(range(len(table)), map(str, table.index), parse_math=False)
    ax.set_xlabel("Rise in risk when the column is permuted")
    ax.grid(axis="x", alpha=0.3)
    return ax
