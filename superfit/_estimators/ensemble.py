"""The super learner as scikit-learn regressors, and what the classifier shares with them."""

import copy
import hashlib
import sys
import warnings
from functools import partial
from typing import Self, cast

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit
from sklearn.base import RegressorMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._candidates.missing import check_missing, check_missing_in_training
from .._data.design import Design
from .._data.encoding import learn_encoding, replay_encoding
from .._data.folds import Split, fold_labels, make_splits, units_and_classes
from .._data.task import Task, child_seed, is_binomial, make_task, root_seed
from .._errors import InputError, SuperfitWarning, real_number
from .._learners.base import Learner
from .._running.parallel import check_jobs, fitting, parallel_map
from .._stack.combiner import loss_of, resolve_combiner
from .._stack.methods import MethodLike
from .._stack.stacking import Plan, Stack, check_library, fit_stack, warn_of_costs, where
from .._typing import Array, Folds, LibraryLike, Seed, Table
from .importance import check_request, permutation_table
from .members import HasMembers

_ROWS_A_JOB = 500  # fewer are predicted sooner than a thread is started
_ROWS_A_QUICK_JOB, _QUICK = 10_000, 3  # the same for learners up to this `_cost`, which predict by a formula


def _fingerprint(task: Task) -> str:
    return hashlib.sha256(task.y.tobytes() + task.weights.tobytes()).hexdigest()


def _row_losses(stack: Stack, task: Task, design: Design) -> Array:
    return loss_of(stack.combiner.method, task.classes).loss(stack.predict(design), task.y)


def _is_binomial(ensemble: "_Ensemble") -> bool:
    return ensemble.family == "binomial"


class _Ensemble(HasMembers):
    """What the regressor, the classifier and the sample-split learner share."""

    def __init__(
        self,
        library: LibraryLike = None,
        *,
        family: str = "gaussian",
        method: MethodLike = "NNLS",
        cv: Folds = 10,
        shuffle: bool = True,
        stratify: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.library = library
        self.family = family
        self.method = method
        self.cv = cv
        self.shuffle = shuffle
        self.stratify = stratify
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(
        self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Self:
        """Fit the library in each fold, compute the weights, and fit the library on all rows.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            Text and categorical columns are factors.
        y : array of shape (n_rows,)
        sample_weight : array of shape (n_rows,), optional
            R's ``obsWeights``.
        groups : array of shape (n_rows,), optional
            R's ``id``: rows with the same label share a fold.
        """
        design = learn_encoding(self, X, missing=True)
        self._learn_outcome(y)
        task = self._task(design, y, sample_weight, groups)
        with fitting():
            check_missing_in_training(self._library(), task)
            self._seed = root_seed(self.random_state)
            splits = self._splits(task, child_seed(self._seed, 0))
            self._check(task)
        warn_of_costs(self._library(), task)
        with fitting():
            self._stack = self._fit_stack(task, splits, self._seed, check_jobs(self.n_jobs))
        self._outcome_hash = _fingerprint(task)
        self.folds_ = fold_labels(splits, len(design))
        self._publish()
        return self

    def _learn_outcome(self, y: ArrayLike | None) -> None:
        """Override this to record what `_task` needs to know of the outcome."""

    def _task(self, design: Design, y: ArrayLike | None, weights: ArrayLike | None, groups: ArrayLike | None) -> Task:
        return make_task(design, y, weights, is_binomial(self.family), groups)

    def _new_design(self, X: Table) -> Design:
        design = replay_encoding(self, X, missing=True)
        stack = self._stack

        def trial(index: int, part: Design, rows: Array) -> Array:
            return stack.models[index].predict(stack.member_design(index, part))

        check_missing(stack.library, sorted(stack.models), design, trial)
        return design

    def _by_member(self, predictions: Array, index: pd.Index | None = None) -> pd.DataFrame:
        """A table of all members' predictions, which are shaped as the stack's Z is."""
        return pd.DataFrame(predictions, index, self._stack.library.names, copy=True)

    def _splits(self, task: Task, seed: int) -> list[Split]:
        return make_splits(task, self.cv, self.shuffle, self.stratify, seed)

    def _feasible_splits(self, task: Task, seed: int) -> list[Split]:
        """Folds for a task that the user did not make: `cv` and `stratify` as far as it allows them."""
        stratify = self.stratify and task.binomial and not task.is_fractional
        return make_splits(task, min(cast(int, self.cv), task.unit_count), self.shuffle, stratify, seed)

    def _check(self, task: Task) -> None:
        """Refuse, before any fitting, a library or method that cannot take the task."""
        resolve_combiner(self.method, task)
        check_library(self._library(), task)

    def _fit_stack(
        self, task: Task, splits: list[Split], seed: int, n_jobs: int | None, refit_all: bool = True
    ) -> Stack:
        plan = Plan(self._library(), resolve_combiner(self.method, task), splits, seed, refit_all)
        return fit_stack(task, plan, n_jobs)

    def _publish(self) -> None:
        stack = self._stack
        names = stack.library.names
        self.coef_ = pd.Series(stack.combiner.coef, names, name="Coef")
        self.cv_risk_ = pd.Series(stack.risks, names, name="Risk")
        self.times_ = pd.Series(stack.seconds, names, name="Seconds")
        self.discrete_ = names[int(np.nanargmin(stack.risks))]
        if messages := stack.messages():
            warnings.warn(" ".join(messages), SuperfitWarning, stacklevel=3)

    @property
    def coef_(self) -> pd.Series:
        """R's name for `weights_`."""
        if "coef_" not in vars(self):
            raise AttributeError(f"This {type(self).__name__} has no coef_ until it is fitted.")
        # These selectors take any `coef_` for the columns' weights, and nothing in their call tells them apart.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("sklearn.feature_selection"):
            raise InputError(
                "An ensemble's coef_ holds the weights of its learners, not of the columns, so RFE and SelectFromModel "
                "cannot rank columns by it. Use SequentialFeatureSelector, or choose them by fit.importance(X, y)."
            )
        return vars(self)["coef_"]

    @coef_.setter
    def coef_(self, weights: pd.Series) -> None:
        self.__dict__["coef_"] = weights

    @property
    def weights_(self) -> pd.Series:
        """Each learner's weight in the ensemble."""
        check_is_fitted(self)
        return self.coef_.rename("Weight")

    @property
    def Z_(self) -> pd.DataFrame:
        check_is_fitted(self)
        return self._by_member(self._stack.Z)

    @property
    def failures_(self) -> pd.DataFrame:
        check_is_fitted(self)
        rows = [(self.coef_.index[member], where(fold), error) for member, fold, error in self._stack.failures]
        return pd.DataFrame(rows, columns=["learner", "where", "error"])

    @property
    def screened_(self) -> pd.DataFrame:
        check_is_fitted(self)
        kept = [np.zeros(self.n_features_in_, bool) if keep is None else keep for keep in self._stack.kept]
        names = [variable.name for variable in self._variables]
        return pd.DataFrame(kept, index=list(self._stack.library.screeners), columns=names, dtype=bool)

    @property
    def learners_(self) -> dict[str, Learner]:
        check_is_fitted(self)
        stack = self._stack
        empty = Design(np.empty((0, 0)), self._variables)
        empty.columns = np.empty((len(empty.owner), 0))
        return {
            member.name: member.learner._fitted_copy(
                stack.models[index], stack.member_design(index, empty).variables, self._named, stack.binomial
            )
            for index, member in enumerate(stack.library.members)
            if index in stack.models
        }

    def _mean(self, X: Table) -> Array:
        design = self._new_design(X)
        stack = self._stack
        costs = np.array([member.learner._cost for member in stack.library.members])
        least = _ROWS_A_QUICK_JOB if (costs[stack.combiner.needed] <= _QUICK).all() else _ROWS_A_JOB
        parts = min(joblib.effective_n_jobs(check_jobs(self.n_jobs)), len(design) // least)
        if parts < 2:
            return stack.predict(design)
        blocks = [design.take(rows) for rows in np.array_split(np.arange(len(design)), parts)]
        return np.concatenate(list(parallel_map(stack.predict, blocks, self.n_jobs)))

    def predict_library(self, X: Table, *, only_weighted: bool = False) -> pd.DataFrame:
        """Each learner's predictions (R's ``library.predict``); NaN for one that failed.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        only_weighted : bool
            R's ``onlySL``: leave out the learners without weight.
        """
        design = self._new_design(X)
        wanted = self._stack.combiner.needed if only_weighted else self._stack.usable
        index = X.index if isinstance(X, pd.DataFrame) else None
        predictions = np.full((len(design), *self._stack.Z.shape[1:]), np.nan)
        predictions[:, wanted] = self._stack.predict_members(design, wanted)
        table = self._by_member(predictions, index)
        return table[self.coef_.index[wanted]] if only_weighted else table

    def predict_discrete(self, X: Table) -> Array:
        """The predictions of the learner with the least cross-validated risk.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        design = self._new_design(X)
        return self._stack.predict_members(design, np.asarray(self.coef_.index == self.discrete_))[:, 0]

    def importance(
        self,
        X: Table,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        n_repeats: int = 5,
        level: float = 0.95,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """The rise in the mean loss when each column is permuted: `importance`, `se`, `ci_low` and `ci_high`.

        A factor is one column. The loss is log loss under the likelihood methods and for more than two classes, and
        else squared error. The interval is for this fit, and covers the chance in the rows and the permutations.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            Rows that the ensemble was not fitted to. `CVSuperLearner.importance` holds out each row in turn.
        y : array of shape (n_rows,)
        sample_weight : array of shape (n_rows,), optional
        groups : array of shape (n_rows,), optional
            Rows with the same label are not independent, which the standard error allows for.
        n_repeats : int
            Permutations of each column.
        level : float
            Of the interval.
        random_state : int, Generator, RandomState or None

        Examples
        --------
        >>> import numpy as np
        >>> from superfit import SuperLearner
        >>> X = np.random.default_rng(0).normal(size=(200, 2))
        >>> y = 3 * X[:, 1]
        >>> fit = SuperLearner(["SL.glm"]).fit(X[:100], y[:100])
        >>> fit.importance(X[100:], y[100:])["importance"].idxmax()
        'x1'
        """
        task = self._task(self._new_design(X), y, sample_weight, groups)
        check_request(task, n_repeats, level)
        if _fingerprint(task) == self._outcome_hash:
            message = (
                "y is the outcome that the ensemble was fitted to. On its own rows a column that it overfits looks "
                "important. Give other rows, or use CVSuperLearner.importance."
            )
            warnings.warn(message, SuperfitWarning, stacklevel=2)
        task = task.with_positive_weights()
        losses = partial(_row_losses, self._stack, task)
        with fitting():
            return permutation_table(losses, task, n_repeats, level, root_seed(random_state), check_jobs(self.n_jobs))

    def recombine(self, y: ArrayLike, method: MethodLike, sample_weight: ArrayLike | None = None) -> Self:
        """Return a copy with weights by another method, without refitting (R's ``recombineSL``).

        Parameters
        ----------
        y : array of shape (n_rows,)
            A fit keeps no data, so give the outcome that it was fitted with.
        method : str, Method, function or estimator
            As in `SuperLearner`.
        sample_weight : array of shape (n_rows,), optional
            Those that it was fitted with.

        Examples
        --------
        >>> import numpy as np
        >>> from superfit import SuperLearner
        >>> X = np.arange(40.0).reshape(-1, 1)
        >>> fit = SuperLearner(["SL.mean", "SL.glm"]).fit(X, np.sqrt(X[:, 0]))
        >>> fit.recombine(np.sqrt(X[:, 0]), "discrete").coef_.tolist()
        [0.0, 1.0]
        """
        check_is_fitted(self)
        other = copy.copy(self)
        no_columns = Design.of_no_columns(len(self.folds_))
        task = self._task(no_columns, y, sample_weight, None)
        if _fingerprint(task) != self._outcome_hash:
            raise InputError("y or sample_weight is not what the ensemble was fitted with. Pass the same ones.")
        other.method = method
        other._stack = copy.copy(self._stack)
        other._stack.notes = type(self._stack.notes)()
        other._stack.combine(resolve_combiner(method, task), task, np.flatnonzero(self.folds_ >= 0), self._seed)
        other._publish()
        return other

    def summary(self) -> pd.DataFrame:
        """R's table of cross-validated risks and weights, with any learner's failure."""
        check_is_fitted(self)
        table = pd.concat([self.cv_risk_, self.coef_], axis=1)
        failures = self.failures_.drop_duplicates("learner").set_index("learner")
        if len(failures):
            table["Failed"] = (failures["where"] + ": " + failures["error"]).reindex(table.index).fillna("")
        return table

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __str__(self) -> str:
        if not self.__sklearn_is_fitted__():
            return repr(self)
        return f"{self!r}\n\n{self.summary().to_string(float_format='{:.7g}'.format)}"

    def _repr_mimebundle_(self, **kwargs: object) -> dict[str, str]:
        return {"text/plain": str(self), "text/html": self._repr_html_()}

    def _repr_html_(self) -> str:  # type: ignore[override]
        from sklearn.utils import estimator_html_repr

        table = self.summary().to_html(float_format="{:.5g}".format) if self.__sklearn_is_fitted__() else ""
        return estimator_html_repr(self) + table


class SuperLearner(RegressorMixin, _Ensemble):
    """Cross-validated stacking (van der Laan, Polley and Hubbard 2007), as in R's SuperLearner.

    Parameters
    ----------
    library : list or dict, optional
        Each entry is R's name for a learner, a scikit-learn estimator, or a tuple of one of
        those and its screeners. A dict names its entries. The default is ``SL.glm``,
        ``SL.glm.interaction``, ``SL.bayesglm``, ``SL.gam``, ``SL.earth``, ``SL.nnet`` and ``SL.ranger``.
        Of those, one whose design is absurd for the sample is skipped, with a warning: it has over
        500 coefficients and under two rows for each, or over 4,000 unknowns. A named learner is
        fitted all the same, after a warning of its cost.
    family : {"gaussian", "binomial"}
        "binomial" takes any y from 0 to 1, and predicts within those bounds.
    method : str, Method, function or estimator
        "NNLS", "NNLS2", "CC_LS", "NNloglik", "CC_nloglik", "AUC" or "discrete", with or without
        "method."; a function ``(Z, y, weights) -> coefficients``; or an estimator to fit on Z.
    cv : int, splitter, array of shape (n_rows,), or list of arrays
        The number of folds, a scikit-learn splitter, a fold label a row, or each fold's rows.
    shuffle : bool
        Shuffle before dealing rows into `cv` folds.
    stratify : bool
        Deal each class of a 0/1 outcome separately.
    n_jobs : int, optional
        Threads, or workers of the active joblib backend. It never changes the result.
    random_state : int, Generator, RandomState or None

    Attributes
    ----------
    weights_, cv_risk_, times_ : Series
        Each learner's weight, cross-validated risk and seconds, by names such as "SL.glm_All".
    coef_ : Series
        R's name for `weights_`. For the weight of each column, see `importance`.
    Z_ : DataFrame of shape (n_rows, n_learners)
        Out-of-fold predictions.
    folds_ : array of shape (n_rows,)
        The fold, from 0, that held out each row.
    discrete_ : str
        The learner with the least risk.
    learners_ : dict
        The learners fitted on all rows.
    screened_ : DataFrame of shape (n_screeners, n_variables)
        The variables that each screener kept on all rows.
    failures_ : DataFrame
        Which learner failed or was skipped, where, and why.

    Examples
    --------
    >>> import numpy as np
    >>> from superfit import SuperLearner
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> fit = SuperLearner(["SL.mean", "SL.glm"]).fit(X, 2 * X[:, 0] + 1)
    >>> fit.coef_.round(3).to_dict()
    {'SL.mean_All': 0.0, 'SL.glm_All': 1.0}
    >>> fit.predict([[50]]).round(3)
    array([101.])
    """

    def predict(self, X: Table) -> Array:
        """The conditional mean: a probability under "binomial". Learners without weight are skipped.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        return self._mean(X)

    @available_if(_is_binomial)
    def predict_proba(self, X: Table) -> Array:
        """Under "binomial" only: the probabilities of 0 and of 1, of shape (n_rows, 2).

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        second = self._mean(X)
        return np.column_stack([1 - second, second])

    @available_if(_is_binomial)
    def decision_function(self, X: Table) -> Array:
        """Under "binomial" only: the log odds, kept finite. Scorers such as "roc_auc" rank rows by them.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        return logit(np.clip(self._mean(X), np.finfo(float).tiny, 1 - np.finfo(float).epsneg))


class SampleSplitSuperLearner(SuperLearner):
    """A super learner whose weights come from one split in place of V folds.

    `Z_` is NaN, and `folds_` is -1, on the training rows.

    Parameters
    ----------
    split : float or array of int
        The share of rows (or groups) to train on, or the positions of the held-out rows.
    library, family, method, n_jobs, random_state
        As in `SuperLearner`.

    Examples
    --------
    >>> import numpy as np
    >>> from superfit import SampleSplitSuperLearner
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> fit = SampleSplitSuperLearner(["SL.mean", "SL.glm"], split=0.75).fit(X, X[:, 0] ** 2)
    >>> len(fit.Z_.dropna())
    10
    """

    def __init__(
        self,
        library: LibraryLike = None,
        *,
        family: str = "gaussian",
        method: MethodLike = "NNLS",
        split: float | ArrayLike = 0.8,
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.library = library
        self.family = family
        self.method = method
        self.split = split
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _feasible_splits(self, task: Task, seed: int) -> list[Split]:
        return self._splits(task, seed)

    def _splits(self, task: Task, seed: int) -> list[Split]:
        if np.ndim(self.split):
            return make_splits(task, [np.asarray(self.split)], False, False, seed)
        units, _ = units_and_classes(task, False)
        count = int(units.max()) + 1
        training = round(real_number(self.split, "split", 0, 1) * count)
        if not 0 < training < count:
            raise InputError(f"split={self.split!s} leaves one side of n_samples={count} empty. Move it nearer 0.5.")
        held_out = np.random.default_rng(seed).permutation(count)[units] >= training
        return [(np.flatnonzero(~held_out), np.flatnonzero(held_out))]
