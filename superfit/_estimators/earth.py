"""MARS behind the interface of the py-earth package."""

from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._data.encoding import learn_encoding, replay_encoding
from .._data.task import make_task
from .._errors import InputError, whole_number
from .._learners.linear.regression import glm_kernel
from .._learners.smooth.mars import MarsSettings, choose_basis
from .._stored import Versioned
from .._typing import Array, Table


class Earth(TransformerMixin, RegressorMixin, Versioned):
    """Multivariate adaptive regression splines, with py-earth's interface and the terms of R's earth.

    Parameters
    ----------
    max_terms : int, optional
        The most terms in the forward pass, the intercept included; by default max(21, 2p + 1).
    max_degree : int, optional
        The most factors in a term; by default 1.
    penalty : float, optional
        GCV's cost of a knot; by default 3.
    endspan, minspan : int, optional
        Rows at each end without a knot, and rows between knots; by default (or -1) Friedman's rules.
    thresh : float, optional
        The forward pass stops when a step adds less than this to R²; by default 0.001.
    fast_K : int, optional
        The most parent terms searched in a step; by default 20.
    enable_pruning : bool

    Attributes
    ----------
    basis_ : list of str
        The terms kept, in R's notation.
    coef_ : array of shape (1, n_terms)
    mse_, gcv_, rsq_, grsq_ : float

    Examples
    --------
    >>> import numpy as np
    >>> from superfit import Earth
    >>> X = np.arange(40.0).reshape(-1, 1)
    >>> fit = Earth(minspan=1).fit(X, np.abs(X[:, 0] - 15), xlabels=["age"])
    >>> fit.basis_
    ['(Intercept)', 'h(age-15)', 'h(15-age)']
    """

    def __init__(
        self,
        max_terms: int | None = None,
        max_degree: int | None = None,
        *,
        penalty: float | None = None,
        endspan: int | None = None,
        minspan: int | None = None,
        thresh: float | None = None,
        fast_K: int | None = None,
        enable_pruning: bool = True,
    ) -> None:
        self.max_terms = max_terms
        self.max_degree = max_degree
        self.penalty = penalty
        self.endspan = endspan
        self.minspan = minspan
        self.thresh = thresh
        self.fast_K = fast_K
        self.enable_pruning = enable_pruning

    def fit(
        self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None, xlabels: Iterable[object] | None = None
    ) -> Self:
        """Choose the terms and fit them by least squares.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            Text and categorical columns are factors.
        y : array of shape (n_rows,)
        sample_weight : array of shape (n_rows,), optional
        xlabels : list of str, optional
            Names for the columns of an array.
        """
        task = make_task(learn_encoding(self, X), y, sample_weight, False).with_positive_weights()
        settings = MarsSettings.checked(
            {
                "max_terms": self.max_terms,
                "degree": 1 if self.max_degree is None else whole_number(self.max_degree, "max_degree"),
                "penalty": 3.0 if self.penalty is None else self.penalty,
                "thresh": 0.001 if self.thresh is None else self.thresh,
                "minspan": 0 if self.minspan in (None, -1) else self.minspan,
                "endspan": 0 if self.endspan in (None, -1) else self.endspan,
                "fast_k": 20 if self.fast_K is None else self.fast_K,
                "prune": self.enable_pruning,
            }
        )
        self.xlabels_ = task.design.column_names if xlabels is None else [str(label) for label in xlabels]
        if len(self.xlabels_) != len(task.design.columns):
            raise InputError(f"xlabels needs one name for each of the {len(task.design.columns)} columns.")
        self._basis = choose_basis(task, settings)
        self.basis_ = self._basis.names(self.xlabels_)
        columns = self._basis.expand(task.design)
        n = len(task.y)
        coef, rss, _, _ = glm_kernel(columns, task.y, task.relative_weights, False)
        null_rss = glm_kernel(columns[:0], task.y, task.relative_weights, False)[1]
        self.coef_ = coef[None, :]
        self.mse_ = rss / n
        self.gcv_ = settings.gcv(rss, len(coef), n)
        self.rsq_ = 1 - rss / null_rss if null_rss else 0.0
        self.grsq_ = 1 - self.gcv_ / settings.gcv(null_rss, 1, n) if null_rss else 0.0
        return self

    def transform(self, X: Table) -> Array:
        """The terms' values, of shape (n_rows, n_terms); the first column is the intercept.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        design = replay_encoding(self, X)
        return np.column_stack([np.ones(len(design)), *self._basis.expand(design)])

    def predict(self, X: Table) -> Array:
        """The fitted mean.

        Parameters
        ----------
        X : array or data frame of shape (n_rows, n_variables)
            The columns of the fit. A data frame's are matched by name.
        """
        design = replay_encoding(self, X)
        return self.coef_[0, 0] + (self._basis.expand(design) * self.coef_[0, 1:, None]).sum(axis=0)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The names of the columns of `transform`.

        Parameters
        ----------
        input_features : array of str, optional
            Not used: `xlabels` names the columns. scikit-learn's pipelines pass it.
        """
        check_is_fitted(self)
        return np.array(self.basis_, dtype=object)

    def summary(self) -> str:
        """The terms, their coefficients and the fit statistics, as text."""
        check_is_fitted(self)
        table = pd.DataFrame({"Basis Function": self.basis_, "Coefficient": self.coef_[0]})
        fit = f"MSE: {self.mse_:.4f}, GCV: {self.gcv_:.4f}, RSQ: {self.rsq_:.4f}, GRSQ: {self.grsq_:.4f}"
        return f"Earth Model\n{table.to_string(index=False)}\n{fit}"
