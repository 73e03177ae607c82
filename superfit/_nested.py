"""Nested cross-validation of the super learner."""

import numbers
import warnings
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._combiner import loss_of, resolve_combiner
from ._encoding import learn_encoding
from ._errors import InputError, SuperfitWarning
from ._folds import Split, fold_labels, make_splits
from ._library import Library, resolve_library
from ._methods import AUC, Method
from ._parallel import check_jobs, fitting, parallel_map
from ._stacking import check_library, fit_stack
from ._task import Task, child_seed, is_binomial, make_task, root_seed
from ._typing import Array


def _outer_fold(
    task: Task, library: Library, method: Any, plan: tuple[Split, list[Split], int]
) -> tuple[Array, Array, int, list[str]]:
    """Held-out predictions (ensemble, discrete, each learner), the weights, the discrete choice, messages."""
    (training, held_out), inner, seed = plan
    stack = fit_stack(task.take(training), library, method, inner, seed, 1)
    members = np.full((len(held_out), len(library.members)), np.nan)
    members[:, stack.usable] = stack.predict_members(task.design.take(held_out), stack.usable)
    best = int(np.nanargmin(stack.risks))
    ensemble = stack.combiner.predict(members[:, stack.combiner.needed])
    return (np.column_stack([ensemble, members[:, best], members]), stack.combiner.coef, best, stack.messages(False))


def _risk_row(method: Method, prediction: Array, task: Task, splits: list[Split]) -> list[float]:
    y, weights = task.y, task.weights
    if np.isnan(prediction[np.concatenate([rows for _, rows in splits])]).any():
        return [np.nan] * 4
    if isinstance(method, AUC):  # R's table shows the AUC itself
        by_fold, se = [1 - method.risk(prediction[r], y[r], weights[r]) for _, r in splits], np.nan
    else:
        losses = weights * method.loss(prediction, y)
        by_fold = [losses[rows].mean() for _, rows in splits]
        se = np.nanstd(losses, ddof=1) / np.sqrt(np.isfinite(losses).sum())
    return [float(np.mean(by_fold)), se, float(np.min(by_fold)), float(np.max(by_fold))]


class CVSuperLearner(BaseEstimator):
    """The risk of the whole super learner, by cross-validating it (R's ``CV.SuperLearner``).

    `cv` gives the outer folds, and `inner_cv` (a number or a splitter) the ensemble's own.
    The other parameters are those of `SuperLearner`.

    Attributes
    ----------
    predictions_ : DataFrame of shape (n_rows, 2 + n_learners)
        Held-out predictions of "Super Learner", "Discrete SL" and each learner.
    coef_ : DataFrame of shape (n_folds, n_learners)
        The weights in each outer fold.
    discrete_ : list of str
        The learner with the least inner risk in each outer fold.
    folds_ : array of shape (n_rows,)
    """

    def __init__(
        self,
        library: Any = None,
        *,
        family: str = "gaussian",
        method: Any = "NNLS",
        cv: Any = 10,
        inner_cv: Any = 10,
        shuffle: bool = True,
        stratify: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit a super learner in each outer fold. The arguments are those of `SuperLearner.fit`."""
        task = make_task(learn_encoding(self, X), y, sample_weight, is_binomial(self.family), groups)
        library, method = resolve_library(self.library), resolve_combiner(self.method, task)
        check_library(library, task)
        if not (isinstance(self.inner_cv, numbers.Real) or hasattr(self.inner_cv, "split")):
            raise InputError("inner_cv must be a number of folds or a scikit-learn splitter.")
        seed = root_seed(self.random_state)
        with fitting():
            stratify_outer = self.stratify and isinstance(self.cv, numbers.Real)
            splits = make_splits(task, self.cv, self.shuffle, stratify_outer, child_seed(seed, 0))
            plans = []
            for fold, split in enumerate(splits):
                fold_seed = child_seed(seed, 2, fold)
                inner = make_splits(task.take(split[0]), self.inner_cv, self.shuffle, self.stratify, fold_seed)
                plans.append((split, inner, fold_seed))
            fits = list(parallel_map(partial(_outer_fold, task, library, method), plans, check_jobs(self.n_jobs)))

        rows = ["Super Learner", "Discrete SL", *library.names]
        predictions = np.full((len(task.y), len(rows)), np.nan)
        for (_, held_out), fit in zip(splits, fits, strict=True):
            predictions[held_out] = fit[0]
        self.predictions_ = pd.DataFrame(predictions, columns=rows)
        self.coef_ = pd.DataFrame([fit[1] for fit in fits], columns=library.names)
        self.discrete_ = [library.names[fit[2]] for fit in fits]
        self.folds_ = fold_labels(splits, len(task.y))
        self._measure = "AUC" if isinstance(method, AUC) else "risk"
        self._table = pd.DataFrame(
            [_risk_row(loss_of(method), column, task, splits) for column in predictions.T],
            index=pd.Index(rows, name="Algorithm"),
            columns=["Ave", "se", "Min", "Max"],
        )
        if messages := dict.fromkeys(message for fit in fits for message in fit[3]):
            warnings.warn(" ".join(messages), SuperfitWarning, stacklevel=2)
        return self

    def summary(self) -> pd.DataFrame:
        """R's table: the mean, least and greatest fold risk, and the standard error of the mean loss."""
        check_is_fitted(self, "coef_")
        return self._table.copy()

    def plot(self, ax: Any = None) -> Any:
        """Draw each algorithm's risk with a 95% interval, and return the matplotlib axes."""
        import matplotlib.pyplot as plt

        table = self.summary().dropna(subset="Ave").sort_values("Ave", ascending=self._measure == "AUC")
        if ax is None:
            ax = plt.subplots(figsize=(6.4, 1.2 + 0.35 * len(table)), layout="constrained")[1]
        ax.errorbar(table["Ave"], range(len(table)), xerr=1.96 * table["se"].fillna(0), fmt="o", capsize=3)
        ax.set_yticks(range(len(table)), table.index, parse_math=False)
        ax.set_xlabel(f"Cross-validated {self._measure}")
        ax.grid(axis="x", alpha=0.3)
        return ax

    def __str__(self) -> str:
        return f"{self!r}\n\n{self._table.to_string()}" if hasattr(self, "coef_") else repr(self)

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        if not hasattr(self, "coef_"):
            return super()._repr_mimebundle_(**kwargs)
        return {"text/plain": str(self), "text/html": self._table.to_html()}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
