"""Nested cross-validation of the super learner."""

import numbers
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._candidates.missing import check_missing_in_training
from .._data.design import Design
from .._data.encoding import encode, learn_encoding
from .._data.folds import Split, fold_labels, make_splits
from .._data.task import Task, child_seed, is_binomial, make_task, root_seed
from .._errors import InputError, SuperfitWarning
from .._running.parallel import check_jobs, fitting, parallel_map
from .._stack.combiner import loss_of, resolve_combiner
from .._stack.methods import AUC, Method, MethodLike
from .._stack.stacking import Plan, Stack, check_library, fit_stack, warn_of_costs
from .._typing import Array, Folds, LibraryLike, Seed, Splitter, Table
from .importance import check_request, permutation_table
from .members import HasMembers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class _OuterFold:
    split: Split
    inner: Plan


@dataclass(frozen=True)
class _OuterFit:
    predictions: Array  # of the held-out rows: the ensemble's, the discrete learner's, and each learner's
    coef: Array
    discrete: int
    messages: list[str]


def _fit_outer(task: Task, fold: _OuterFold) -> _OuterFit:
    training, held_out = fold.split
    stack = fit_stack(task.take(training), fold.inner, 1)
    members = np.full((len(held_out), len(stack.library.members)), np.nan)
    members[:, stack.usable] = stack.predict_members(task.design.take(held_out), stack.usable)
    best = int(np.nanargmin(stack.risks))
    predictions = np.column_stack(
        [stack.combiner.predict(members[:, stack.combiner.needed]), members[:, best], members]
    )
    return _OuterFit(predictions, stack.combiner.coef, best, stack.messages(False))


def _fit_for_importance(task: Task, fold: _OuterFold) -> Stack:
    return fit_stack(task.take(fold.split[0]), replace(fold.inner, refit_all=False), 1)


def _held_out_losses(stacks: Sequence[Stack], folds: Array, y: Array, design: Design) -> Array:
    """Each row's loss under the ensemble of its own fold."""
    predictions = np.empty(len(y))
    for fold in np.unique(folds).tolist():
        rows = np.flatnonzero(folds == fold)
        predictions[rows] = stacks[fold].predict(design.take(rows))
    return loss_of(stacks[0].combiner.method).loss(predictions, y)


def fold_risks(method: Method, prediction: Array, task: Task, folds: Sequence[Array]) -> tuple[Array, float]:
    """The risk on each fold's held-out rows, and the standard error of the mean loss."""
    y, weights = task.y, task.weights
    if np.isnan(prediction[np.concatenate(folds)]).any():
        return np.full(len(folds), np.nan), np.nan
    if isinstance(method, AUC):  # R's table shows the AUC itself
        return np.array([1 - method.risk(prediction[rows], y[rows], weights[rows]) for rows in folds]), np.nan
    losses = weights * method.loss(prediction, y)
    se = np.nanstd(losses, ddof=1) / np.sqrt(np.isfinite(losses).sum())
    return np.array([losses[rows].mean() for rows in folds]), float(se)


class CVSuperLearner(HasMembers):
    """The risk of the whole super learner, by cross-validating it (R's ``CV.SuperLearner``).

    Parameters
    ----------
    cv : int, splitter, array of shape (n_rows,), or list of arrays
        The outer folds.
    inner_cv : int or splitter
        The ensemble's own folds.
    library, family, method, shuffle, stratify, n_jobs, random_state
        As in `SuperLearner`.

    Attributes
    ----------
    predictions_ : DataFrame of shape (n_rows, 2 + n_learners)
        Held-out predictions of "Super Learner", "Discrete SL" and each learner.
    weights_, coef_ : DataFrame of shape (n_folds, n_learners)
        The weights in each outer fold.
    discrete_ : list of str
        The learner with the least inner risk in each outer fold.
    folds_ : array of shape (n_rows,)

    Examples
    --------
    >>> import numpy as np
    >>> from superfit import CVSuperLearner
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> fit = CVSuperLearner(["SL.mean", "SL.glm"], cv=4, inner_cv=3).fit(X, X[:, 0] ** 2)
    >>> fit.summary().index.tolist()
    ['Super Learner', 'Discrete SL', 'SL.mean_All', 'SL.glm_All']
    """

    def __init__(
        self,
        library: LibraryLike = None,
        *,
        family: str = "gaussian",
        method: MethodLike = "NNLS",
        cv: Folds = 10,
        inner_cv: int | Splitter = 10,
        shuffle: bool = True,
        stratify: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.library = library
        self.family = family
        self.method = method
        self.cv = cv
        self.inner_cv = inner_cv
        self.shuffle = shuffle
        self.stratify = stratify
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Self:
        """Fit a super learner in each outer fold.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            Text and categorical columns are factors.
        y : array of shape (n_rows,)
        sample_weight : array of shape (n_rows,), optional
        groups : array of shape (n_rows,), optional
            Rows with the same label share a fold.
        """
        task = make_task(learn_encoding(self, X, missing=True), y, sample_weight, is_binomial(self.family), groups)
        outer = self._outer_folds(task, root_seed(self.random_state))
        library = outer[0].inner.library
        method = outer[0].inner.method
        splits = [fold.split for fold in outer]
        warn_of_costs(library, task)
        with fitting():
            fits = list(parallel_map(partial(_fit_outer, task), outer, check_jobs(self.n_jobs)))

        rows = ["Super Learner", "Discrete SL", *library.names]
        predictions = np.full((len(task.y), len(rows)), np.nan)
        for (_, held_out), fit in zip(splits, fits, strict=True):
            predictions[held_out] = fit.predictions
        self.predictions_ = pd.DataFrame(predictions, columns=rows)
        self.coef_ = pd.DataFrame([fit.coef for fit in fits], columns=library.names)
        self.discrete_ = [library.names[fit.discrete] for fit in fits]
        self.folds_ = fold_labels(splits, len(task.y))
        self._measure = "AUC" if isinstance(method, AUC) else "risk"
        folds = [held_out for _, held_out in splits]
        risks = [fold_risks(loss_of(method), column, task, folds) for column in predictions.T]
        self._table = pd.DataFrame(
            [(by_fold.mean(), se, by_fold.min(), by_fold.max()) for by_fold, se in risks],
            index=pd.Index(rows, name="Algorithm"),
            columns=["Ave", "se", "Min", "Max"],
        )
        if messages := dict.fromkeys(message for fit in fits for message in fit.messages):
            warnings.warn(" ".join(messages), SuperfitWarning, stacklevel=2)
        return self

    def _outer_folds(self, task: Task, seed: int) -> list[_OuterFold]:
        """Check the arguments against the task, and plan each fold's ensemble."""
        library = self._library()
        check_missing_in_training(library, task)
        method = resolve_combiner(self.method, task)
        check_library(library, task)
        if not (isinstance(self.inner_cv, numbers.Real) or hasattr(self.inner_cv, "split")):
            raise InputError("inner_cv must be a number of folds or a scikit-learn splitter.")
        stratify_outer = self.stratify and isinstance(self.cv, numbers.Real)
        outer = []
        with fitting():
            for fold, split in enumerate(make_splits(task, self.cv, self.shuffle, stratify_outer, child_seed(seed, 0))):
                fold_seed = child_seed(seed, 2, fold)
                inner = make_splits(task.take(split[0]), self.inner_cv, self.shuffle, self.stratify, fold_seed)
                outer.append(_OuterFold(split, Plan(library, method, inner, fold_seed)))
        return outer

    def importance(
        self,
        X: Table,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        n_repeats: int = 5,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The table of `SuperLearner.importance`, with each row predicted by an ensemble that did not see it.

        It fits the outer folds' ensembles itself, since `fit` keeps none, and needs no call of `fit`. Folds share
        training rows, which often puts a useless column a little under 0, so `ci_high` is never under 0.

        Parameters
        ----------
        X, y, sample_weight, groups
            As in `fit`.
        n_repeats, level
            As in `SuperLearner.importance`.

        Examples
        --------
        >>> import numpy as np
        >>> from superfit import CVSuperLearner
        >>> X = np.random.default_rng(0).normal(size=(100, 2))
        >>> CVSuperLearner(["SL.glm"], cv=5).importance(X, 3 * X[:, 1])["importance"].idxmax()
        'x1'
        """
        task = make_task(encode(X, self, missing=True), y, sample_weight, is_binomial(self.family), groups)
        check_request(task, n_repeats, level)
        seed = root_seed(self.random_state)
        n_jobs = check_jobs(self.n_jobs)
        outer = self._outer_folds(task, seed)
        warn_of_costs(outer[0].inner.library, task)
        folds = fold_labels([fold.split for fold in outer], len(task.y))
        rows = np.flatnonzero((folds >= 0) & (task.weights > 0))
        with fitting():
            stacks = list(parallel_map(partial(_fit_for_importance, task), outer, n_jobs))
            losses = partial(_held_out_losses, stacks, folds[rows], task.y[rows])
            table = permutation_table(losses, task.take(rows), n_repeats, level, child_seed(seed, 3), n_jobs)
        if messages := dict.fromkeys(message for stack in stacks for message in stack.messages(False)):
            warnings.warn(" ".join(messages), SuperfitWarning, stacklevel=2)
        return table.assign(ci_high=table["ci_high"].clip(lower=0))

    def summary(self) -> pd.DataFrame:
        """R's table: the mean, least and greatest fold risk, and the standard error of the mean loss."""
        check_is_fitted(self, "coef_")
        return self._table.copy()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each algorithm's risk with a 95% interval, and return the matplotlib axes.

        Parameters
        ----------
        ax : matplotlib axes, optional
            Where to draw; by default, a new figure.
        """
        import matplotlib.pyplot as plt

        table = self.summary().dropna(subset="Ave").sort_values("Ave", ascending=self._measure == "AUC")
        if ax is None:
            ax = plt.subplots(figsize=(6.4, 1.2 + 0.35 * len(table)), layout="constrained")[1]
        ax.errorbar(table["Ave"], range(len(table)), xerr=1.96 * table["se"].fillna(0), fmt="o", capsize=3)
        ax.set_yticks(range(len(table)), table.index, parse_math=False)
        ax.set_xlabel(f"Cross-validated {self._measure}")
        ax.grid(axis="x", alpha=0.3)
        return ax

    @property
    def weights_(self) -> pd.DataFrame:
        """The learners' weights in each outer fold. R's name for them is `coef_`."""
        check_is_fitted(self, "coef_")
        return self.coef_

    def __str__(self) -> str:
        return f"{self!r}\n\n{self._table.to_string()}" if hasattr(self, "coef_") else repr(self)

    def _repr_mimebundle_(self, **kwargs: object) -> dict[str, str]:
        if not hasattr(self, "coef_"):
            return super()._repr_mimebundle_(**kwargs)
        return {"text/plain": str(self), "text/html": self._table.to_html()}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
