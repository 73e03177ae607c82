"""Type aliases and protocols shared across the package."""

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
