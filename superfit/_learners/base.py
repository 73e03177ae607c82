"""What every learner shares: the scikit-learn contract around one `_train` method."""

import copy
import warnings
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._data.design import Design, Variable
from .._data.encoding import learn_encoding, remember, replay_encoding
from .._data.task import Task, check_outcome, is_binomial, make_task, root_seed
from .._errors import SuperfitWarning
from .._running.warnings import guarded_filters
from .._stored import Versioned
from .._typing import Array, Table
from .size import Size

T = TypeVar("T")


@dataclass_transform(kw_only_default=True, eq_default=False)
def options(cls: type[T]) -> type[T]:
    """Give an estimator a constructor that only stores its annotated fields, as keywords."""
    return dataclass(kw_only=True, eq=False, repr=False)(cls)


class Model:
    """A fitted regression. `notes` says what the user should know about the fit."""

    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        raise NotImplementedError


@dataclass
class Constant(Model):
    value: float

    def predict(self, design: Design) -> Array:
        return np.full(len(design), self.value)


@options
class Learner(RegressorMixin, Versioned):
    """A regressor for the conditional mean, a probability under ``family="binomial"``.

    With ``family=None`` it takes its ensemble's family, and is Gaussian when alone.
    """

    family: str | None = None
    _label: ClassVar[str]
    _cost: ClassVar[int] = 0  # a rough rank of fitting time, so that slow fits start first

    def fit(
        self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Self:
        """Fit as `SuperLearner.fit` does. A learner that tunes itself keeps each of `groups` in one fold.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            Text and categorical columns are factors.
        y : array of shape (n_rows,)
        sample_weight : array of shape (n_rows,), optional
        groups : array of shape (n_rows,), optional
            Rows with the same label share a fold.
        """
        binomial = self.family is not None and is_binomial(self.family)
        design = learn_encoding(self, X, self._takes_missing() is not False)
        task = make_task(design, y, sample_weight, binomial, groups)
        with guarded_filters():
            self._check(task)
            self._warn_of_cost(task, self._label)
            self.model_ = self._fit_model(task, root_seed(getattr(self, "random_state", 0)))
        self._binomial = binomial
        if self.model_.notes:
            warnings.warn(f"{self._label}: {'; '.join(self.model_.notes)}.", SuperfitWarning, stacklevel=2)
        return self

    def predict(self, X: Table) -> Array:
        """The conditional mean.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        design = replay_encoding(self, X, self._takes_missing() is not False)
        with guarded_filters():
            prediction = self.model_.predict(design)
        return np.clip(prediction, 0, 1) if self._binomial else prediction

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._takes_missing() is not False
        return tags

    def _takes_missing(self) -> bool | None:
        """Override this if the design may have missing values. None means that only a trial can tell."""
        return False

    def _fits_all_classes(self) -> bool:
        """Override this if `_train` takes a task of several classes, and its model predicts a column for each."""
        return False

    def _train(self, task: Task, seed: int) -> Model:
        """Fit to a task that has positive weights, a varying outcome and at least one column."""
        raise NotImplementedError

    def _train_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        """Override this if predicting without keeping the model is quicker."""
        model = self._train(task, seed)
        return model.predict(new), model.notes

    def _check_options(self, task: Task) -> None:
        """Override this to refuse bad options, or an outcome that the learner cannot take."""

    def _size(self, task: Task) -> Size:
        """Override this if the design can outgrow the sample."""
        return Size(0, 0)

    def _warn_of_cost(self, task: Task, name: str) -> None:
        self._size(task).warn_of_cost(name, int(np.count_nonzero(task.weights)))

    def _check(self, task: Task) -> None:
        if self.family is not None and is_binomial(self.family):
            check_outcome(task.y, len(task.y), True)
        self._check_options(self._own(task))

    def _own(self, task: Task) -> Task:
        task = task.with_positive_weights()
        return task if self.family is None else replace(task, binomial=self.family == "binomial")

    def _fit_model(self, task: Task, seed: int) -> Model:
        task = self._own(task)
        return Constant(task.mean) if _is_trivial(task) else self._train(task, seed)

    def _fit_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        task = self._own(task)
        return (Constant(task.mean).predict(new), ()) if _is_trivial(task) else self._train_and_predict(task, new, seed)

    def _fitted_copy(self, model: Model, variables: tuple[Variable, ...], named: bool, binomial: bool) -> Self:
        fitted = copy.copy(self)
        fitted.model_ = model
        fitted._binomial = binomial
        remember(fitted, variables, named)
        return fitted


def _is_trivial(task: Task) -> bool:
    return not len(task.design.columns) or task.y.min() == task.y.max()


def standardise(task: Task) -> tuple[Array, Array]:
    """Weighted means and standard deviations of the columns, as (columns, 1) arrays; 1 for a constant."""
    columns = task.design.columns
    share = task.weights / task.weights.sum()
    means = columns[:, :1] + ((columns - columns[:, :1]) * share).sum(axis=1, keepdims=True)
    scales = np.sqrt(((columns - means) ** 2 * share).sum(axis=1, keepdims=True))
    return means, np.where(scales > 0, scales, 1.0)
