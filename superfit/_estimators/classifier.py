"""The super learner as a scikit-learn classifier."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._data.design import Design
from .._data.task import Task, make_task
from .._errors import InputError, some
from .._running.warnings import guarded_filters, held_warnings
from .._stack.methods import MethodLike
from .._typing import Array, Folds, LibraryLike, Seed, Table
from .ensemble import _Ensemble


def _labels(y: ArrayLike | None) -> Array:
    if y is None:
        raise InputError("This estimator requires y to be passed, but the target y is None.")
    labels = column_or_1d(y, warn=True)
    if pd.isna(labels).any() or (labels.dtype.kind == "f" and np.isinf(labels).any()):
        raise InputError("y has missing values (NaN) or infinity. Fill them in, or drop those rows yourself.")
    return labels


class SuperLearnerClassifier(ClassifierMixin, _Ensemble):
    """The super learner for classes, with `classes_` and `predict_proba`.

    For two classes it is the binomial `SuperLearner`. More are stacked on log loss: classifiers, the boosters, "SL.lda"
    and "SL.qda" fit all classes at once, and other learners and all screeners take each against the rest. `cv_risk_`
    is then the log loss, and `Z_` and `predict_library` have a column for each learner and class.

    Parameters
    ----------
    family : "binomial"
    method : str, Method, function or estimator
        For two classes, as in `SuperLearner`. For more, the default and "NNloglik" both pool the learners by a
        multinomial regression; the other choices are "discrete" and an estimator to fit on Z.
    library, cv, shuffle, stratify, n_jobs, random_state
        As in `SuperLearner`.

    Examples
    --------
    >>> import numpy as np
    >>> from superfit import SuperLearnerClassifier
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> y = np.repeat(["well", "ill", "dead"], [15, 15, 10])
    >>> SuperLearnerClassifier(["SL.mean", "SL.lda"]).fit(X, y).predict([[5], [22], [38]]).tolist()
    ['well', 'ill', 'dead']
    """

    def __init__(
        self,
        library: LibraryLike = None,
        *,
        family: str = "binomial",
        method: MethodLike = "NNLS",
        cv: Folds = 10,
        shuffle: bool = True,
        stratify: bool = False,
        n_jobs: int | None = None,
        random_state: Seed = 0,
    ) -> None:
        super().__init__(
            library,
            family=family,
            method=method,
            cv=cv,
            shuffle=shuffle,
            stratify=stratify,
            n_jobs=n_jobs,
            random_state=random_state,
        )

    @guarded_filters()
    def _learn_outcome(self, y: ArrayLike | None) -> None:
        if self.family != "binomial":
            raise InputError("SuperLearnerClassifier is always binomial. For another family use SuperLearner.")
        with held_warnings():  # `_task` gives the one about the shape of y
            labels = _labels(y)
        try:
            check_classification_targets(labels)
        except ValueError as error:
            raise InputError(f"{error} For a fractional outcome use SuperLearner(family='binomial').") from None
        self.classes_ = np.unique(labels)
        if len(self.classes_) < 2:
            raise InputError(f"y has {len(self.classes_)} class, and a classifier needs at least two. Give more rows.")

    @guarded_filters()
    def _task(self, design: Design, y: ArrayLike | None, weights: ArrayLike | None, groups: ArrayLike | None) -> Task:
        labels = _labels(y)
        codes = pd.Index(self.classes_, dtype=object).get_indexer(labels.astype(object))
        if (codes < 0).any():
            raise InputError(
                f"y has classes that the fit never saw: {some(pd.unique(labels[codes < 0]))}. "
                f"Recode them to one of {some(self.classes_)}."
            )
        return make_task(design, codes, weights, True, groups, len(self.classes_) if len(self.classes_) > 2 else 0)

    def _by_member(self, predictions: Array, index: pd.Index | None = None) -> pd.DataFrame:
        if predictions.ndim == 2:
            return super()._by_member(predictions, index)
        columns = pd.MultiIndex.from_product([self._stack.library.names, self.classes_], names=["learner", "class"])
        return pd.DataFrame(predictions.reshape(len(predictions), len(columns)), index, columns, copy=True)

    def predict_proba(self, X: Table) -> Array:
        """Probabilities of shape (n_rows, n_classes), in the order of `classes_`.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        chances = self._mean(X)
        return chances if chances.ndim == 2 else np.column_stack([1 - chances, chances])

    def predict(self, X: Table) -> Array:
        """The most probable class. The first wins a tie.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]
