"""SL.glm.interaction on large data, where the products would fill the memory."""

import numpy as np

from ..._data.task import Task
from ..._kernels.linear.products import fit_products
from ..._running.interrupt import run_sized
from ..._typing import Array

_FAR_FROM_ZERO = 1e4  # in standard deviations; beyond it, what R calls aliased depends on the origin


def origins(columns: Array) -> Array:
    """What to subtract from each column: an end at which many rows lie, so as to make it sparse, or its mean."""
    found = columns.mean(axis=1)
    for j, column in enumerate(columns):
        candidates = (0.0, column.min(), column.max())
        counts = [np.count_nonzero(column == value) for value in candidates]
        if max(counts) >= 0.3 * len(column):
            found[j] = candidates[int(np.argmax(counts))]
    return found


def fit_all_products(task: Task, left: Array, right: Array, max_iter: int) -> tuple[Array, bool] | None:
    """The coefficients of the intercept, the columns and these products, and whether they converged.

    None if the design is too close to singular for the normal equations.
    """
    raw = task.design.columns
    (p, n) = raw.shape
    shifts = origins(raw)
    columns = np.vstack([raw - shifts[:, None], np.ones(n)])
    spreads = columns[:p].std(axis=1)
    if ((spreads > 0) & (abs(shifts) > _FAR_FROM_ZERO * spreads)).any():
        return None
    order = np.argsort(np.count_nonzero(columns, axis=1), kind="stable")
    pairs = np.argsort(order)[np.array([np.r_[p, :p, left], np.r_[np.full(p + 1, p), right]])]
    columns = columns[order]
    coef, aliased, converged, possible = run_sized(
        fit_products, n * pairs.shape[1] ** 2, columns, pairs, task.y, task.weights, task.binomial, max_iter
    )
    if not possible:
        return None
    mains, products = coef[1 : p + 1], coef[p + 1 :]
    np.subtract.at(mains, left, products * shifts[right])
    np.subtract.at(mains, right, products * shifts[left])
    coef[0] -= mains @ shifts + products @ (shifts[left] * shifts[right])
    _move_off_aliased(coef[: p + 1], raw, aliased[1 : p + 1])
    return coef, converged


def _move_off_aliased(coef: Array, columns: Array, aliased: Array) -> None:
    """Undoing the shifts can give an aliased column a coefficient. R gives it none, which shows on new rows."""
    slopes = coef[1:]
    if not slopes[aliased].any():
        return
    moved = slopes[aliased] @ columns[aliased]
    kept = columns[~aliased]
    means = kept.mean(axis=1)
    scales = kept.std(axis=1)
    extra = np.linalg.lstsq((kept.T - means) / scales, moved - moved.mean(), rcond=None)[0] / scales
    coef[0] += moved.mean() - extra @ means
    slopes[~aliased] += extra
    slopes[aliased] = 0.0
