"""glmnet's path of penalties, and the choice among them by cross-validation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, expit, logit

from ..._data.folds import Split, tuning_splits
from ..._data.task import Task, label_codes
from ..._errors import InputError
from ..._kernels.linear.lasso import Grid, centre, gram_path, residual_path
from ..._running.interrupt import run_kernel
from ..._typing import Array

LOSSES = ("deviance", "mse", "mae", "class", "auc")
_MOST_FOR_GRAM = 499  # columns
_CLIP = -logit(1e-5)


@dataclass(frozen=True)
class PathSettings:
    alpha: float = 1.0
    count: int = 100
    least_ratio: float | None = None  # of the last penalty to the first; by default as the shape of the data suggests
    standardise: bool = True
    tolerance: float = 1e-7


@dataclass(frozen=True)
class Path:
    penalties: Array  # decreasing
    coef: Array  # a row for each penalty, the intercept first

    def at(self, penalties: Array) -> Array:
        """Coefficients, linear in the penalty between those that were solved and constant beyond them."""
        position = np.interp(-penalties, -self.penalties, np.arange(len(self.penalties)))
        below = position.astype(int)
        above = np.minimum(below + 1, len(self.penalties) - 1)
        return self.coef[below] + (position - below)[:, None] * (self.coef[above] - self.coef[below])


def penalty_path(task: Task, settings: PathSettings, rows: Array | None = None) -> Path:
    """The path on some rows, or all. It is the mean alone if no column is correlated with the outcome."""
    rows = np.arange(len(task.y)) if rows is None else rows
    y = task.y[rows]
    weights = task.weights[rows] / task.weights[rows].sum()
    x, means, scales = centre(np.ascontiguousarray(task.design.columns), rows, weights, settings.standardise)
    (standard,), (mean,), (spread,) = centre(task.y[None, :], rows, weights, not task.binomial)
    gradient = np.einsum("jn,n->j", x, weights * standard)
    if not gradient.any():
        intercept = logit(np.clip(mean, 1e-9, 1 - 1e-9)) if task.binomial else mean
        return Path(np.zeros(1), np.r_[intercept, np.zeros(len(x))][None, :])

    ratio = settings.least_ratio or (1e-2 if len(rows) < len(x) else 1e-4)
    largest = np.abs(gradient).max() / max(settings.alpha, 1e-3)
    penalties = largest * ratio ** (np.arange(settings.count) / (settings.count - 1))
    grid = Grid(penalties, settings.alpha, settings.tolerance)
    work = 20 * settings.count * x.size
    if task.binomial:
        coef = run_kernel(residual_path, work, x, y, weights, float(np.sum(weights * (entr(y) + entr(1 - y)))), grid)
    elif len(x) > _MOST_FOR_GRAM:
        coef = run_kernel(residual_path, work, x, standard, weights, np.nan, grid)
    else:
        coef = run_kernel(gram_path, len(x) * x.size, x, weights, gradient, grid)
    coef[:, 1:] *= spread / scales
    coef[:, 0] += (0.0 if task.binomial else mean) - np.einsum("kj,j->k", coef[:, 1:], means)
    return Path(spread * penalties[: len(coef)], coef)


def linear_predictors(coef: Array, columns: Array) -> Array:
    """A row for each row of `coef`."""
    used = np.flatnonzero(coef[:, 1:].any(axis=0))
    return coef[:, :1] + coef[:, used + 1] @ columns[used]


def row_losses(eta: Array, y: Array, binomial: bool, loss: str = "deviance") -> Array:
    if binomial and loss == "deviance":
        eta = np.clip(eta, -_CLIP, _CLIP)
        return 2 * (np.log1p(np.exp(eta)) - y * eta - (entr(y) + entr(1 - y)))
    if loss == "class":
        return np.where(eta > 0, 1 - y, y)
    errors = y - (expit(eta) if binomial else eta)
    return np.abs(errors) if loss == "mae" else errors**2


def _discordance(eta: Array, y: Array, weights: Array) -> float:
    """1 - AUC, with ties counting a half. NaN if there is one class."""
    ranks = np.unique(eta, return_inverse=True)[1]
    cases, controls = np.bincount(ranks, weights * y), np.bincount(ranks, weights * (1 - y))
    pairs = cases.sum() * controls.sum()
    return float(controls @ (np.cumsum(cases) - cases / 2) / pairs) if pairs else np.nan


@dataclass(frozen=True)
class Tuning:
    """How the penalty is chosen."""

    folds: int = 10
    labels: ArrayLike | None = None  # a fold for each of the user's rows
    loss: str = "deviance"
    least_risk: bool = True  # or else the largest penalty within one standard error of it

    def given_folds(self, task: Task) -> Array:
        count, positions = task.origin
        return label_codes(np.asarray(self.labels), "foldid", count)[positions]

    def splits(self, task: Task, seed: int) -> list[Split]:
        if self.labels is None:
            return tuning_splits(task, self.folds, seed)
        labels = self.given_folds(task)
        if labels.min() == labels.max():
            raise InputError("foldid puts every training row in one fold. Give more fold labels.")
        return [(np.flatnonzero(labels != k), np.flatnonzero(labels == k)) for k in np.unique(labels)]


@dataclass(frozen=True)
class Choice:
    path: Path
    index: int
    notes: tuple[str, ...] = ()

    @property
    def coef(self) -> Array:
        return self.path.coef[self.index].copy()


def _auc_is_steady(task: Task, splits: list[Split]) -> bool:
    return len(task.y) >= 10 * len(splits) and sum(np.ptp(task.y[rows]) > 0 for _, rows in splits) > 1


def choose_penalty(task: Task, settings: PathSettings, tuning: Tuning, seed: int) -> Choice:
    """Each fold has its own path, which is read at the penalties of the path on all rows."""
    path = penalty_path(task, settings)
    if len(path.penalties) == 1:
        return Choice(path, 0)
    splits = tuning.splits(task, seed)
    loss = tuning.loss
    notes = []
    if loss == "auc" and not _auc_is_steady(task, splits):
        loss = "deviance"
        notes.append("the folds are too small for loss='auc', so deviance chose the penalty")
    by_row = len(task.y) < 3 * len(splits)  # such small folds say little about the standard error
    losses = []
    sizes = []
    for training, held_out in splits:
        coef = penalty_path(task, settings, training).at(path.penalties)
        eta = linear_predictors(coef, task.design.columns.take(held_out, axis=1))
        y = task.y[held_out]
        weights = task.weights[held_out]
        if loss == "auc":
            losses.append(np.array([[_discordance(row, y, weights) for row in eta]]))
        else:
            each = row_losses(eta, y, task.binomial, loss)
            losses.append(each.T if by_row else (each * weights).sum(axis=1)[None, :] / weights.sum())
        sizes.append(weights if by_row else weights.sum(keepdims=True))
    table, size = np.concatenate(losses), np.concatenate(sizes)
    known = ~np.isnan(table[:, 0])
    risks = np.average(table[known], axis=0, weights=size[known])
    best = int(np.argmax(risks <= risks.min() + 1e-13 * abs(risks.min())))  # rounding must not break a tie
    if not tuning.least_risk:
        variance = np.average((table[known, best] - risks[best]) ** 2, weights=size[known]) / (known.sum() - 1)
        best = int(np.argmax(risks <= risks[best] + np.sqrt(variance)))
    return Choice(path, best, tuple(notes))
