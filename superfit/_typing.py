"""Type aliases and protocols shared across the package."""

from collections.abc import Iterable
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Table: TypeAlias = ArrayLike | pd.DataFrame  # a user's predictors
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None  # a `random_state`


class Estimator(Protocol):
    """Anything that is fitted as scikit-learn's estimators are."""

    def fit(self, X: Table, y: ArrayLike, /) -> object: ...


class Splitter(Protocol):
    """A scikit-learn cross-validator, such as KFold."""

    def split(self, X: Array, y: Array, groups: Array | None, /) -> Iterable[tuple[Array, Array]]: ...


Folds: TypeAlias = int | Splitter | Iterable[object]  # a number, a splitter, a label a row, or each fold's rows
LibraryLike: TypeAlias = str | Estimator | Iterable[object] | None  # lists and dicts nest; a tuple adds screeners
