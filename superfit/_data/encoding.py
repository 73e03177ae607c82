"""From a user's table to a `Design`: learn the encoding at fit, replay it at predict."""

import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted

from .._errors import InputError, SuperfitWarning, some
from .._running.warnings import guarded_filters
from .._typing import Array, Table
from .design import Design, Variable

MAX_LEVELS = 1000
_NUMERIC_OBJECTS = {"integer", "floating", "mixed-integer-float", "boolean", "decimal"}


def as_frame(table: object) -> pd.DataFrame | None:
    """A pandas or polars table as pandas; None for anything else."""
    if isinstance(table, pd.DataFrame):
        return table
    if not (type(table).__module__.startswith("polars") and hasattr(table, "get_columns")):
        return None
    columns = {}
    for column in table.get_columns():  # column by column, because `to_pandas` needs pyarrow
        if type(column.dtype).__name__ == "Enum":
            columns[column.name] = pd.Categorical(column.to_list(), column.dtype.categories.to_list())
        else:
            columns[column.name] = column.to_numpy()
    return pd.DataFrame(columns)


def describe(name: Hashable, column: pd.Series) -> Variable:
    """Numbers and booleans are numeric. Text is a factor with sorted levels; a categorical keeps its order."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories.tolist()
    else:
        kind = types.infer_dtype(column, skipna=True)
        if kind in _NUMERIC_OBJECTS or kind == "empty":
            return Variable(name)
        if kind != "string":
            raise InputError(
                f"Column {name!r} holds {kind} values, such as {some(map(repr, column.unique()[:3]))}. "
                "Convert it to numbers, or to text for a factor."
            )
        levels = sorted(column.dropna().unique())
    if len(levels) > MAX_LEVELS:
        raise InputError(
            f"Column {name!r} would be a factor with {len(levels)} levels, and the limit is {MAX_LEVELS}. "
            "Convert it to numbers, group its levels, or leave it out."
        )
    return Variable(name, tuple(levels), bool(getattr(column.dtype, "ordered", False)))


def _is_plain_number(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def _refuse_missing(name: Hashable, column: pd.Series) -> None:
    missing = np.flatnonzero(column.isna().to_numpy())
    if missing.size:
        raise InputError(
            f"Column {name!r} has missing values (NaN) at row positions {some(missing)}. "
            "Fill them in, or drop those rows yourself."
        )


def _numbers(name: Hashable, column: pd.Series) -> Array:
    try:
        values = column.to_numpy(dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Column {name!r} was numeric at fit, and is not now: {error}.") from None
    if np.isinf(values).any():
        raise InputError(f"Column {name!r} holds infinity (inf). Replace it with a finite value.")
    return values


def _level_codes(name: Hashable, levels: tuple[Hashable, ...], column: pd.Series) -> Array:
    values = column.array
    if isinstance(values, pd.Categorical) and tuple(values.categories.tolist()) == levels:
        codes = values.codes
    else:
        codes = pd.Index(levels, dtype=object).get_indexer(column.astype(object))
    if (codes < 0).any():
        raise InputError(
            f"Column {name!r} has levels that the fit never saw: {some(map(repr, column[codes < 0].unique()))}. "
            f"Recode them to one of {some(map(repr, levels))}, or declare them at fit in a pandas Categorical."
        )
    return codes


def _encode_column(variable: Variable, column: pd.Series, missing: bool) -> Array:
    absent = np.asarray(column.isna())
    if not absent.any():
        return _encode_complete(variable, column)
    if not missing or (variable.levels is not None and len(variable.levels) < 2):  # no column would show the gap
        _refuse_missing(variable.name, column)
    block = np.full((len(variable.column_names), len(column)), np.nan)
    block[:, ~absent] = _encode_complete(variable, column[~absent])
    return block


def _encode_complete(variable: Variable, column: pd.Series) -> Array:
    if variable.levels is None:
        return _numbers(variable.name, column)[None, :]
    return _level_codes(variable.name, variable.levels, column) == np.arange(1, len(variable.levels))[:, None]


def _as_one_block(variables: tuple[Variable, ...], frame: pd.DataFrame) -> Array | None:
    """The columns of a table of just these variables, all finite numbers: pandas is slow a column at a time."""
    if any(v.levels is not None for v in variables) or frame.columns.tolist() != [v.name for v in variables]:
        return None
    if not all(map(_is_plain_number, frame.dtypes.tolist())):
        return None
    columns = np.array(frame.to_numpy(dtype=float).T, order="C")
    return columns if np.isfinite(columns).all() else None


@guarded_filters()
def encode_frame(variables: tuple[Variable, ...], frame: pd.DataFrame, missing: bool = False) -> Design:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()]
        raise InputError(f"X has more than one column named {some(map(repr, repeated))}. Rename one.")
    if (columns := _as_one_block(variables, frame)) is not None:
        return Design(columns, variables)
    absent = [variable.name for variable in variables if variable.name not in frame.columns]
    if absent:
        raise InputError(f"X lacks columns that the fit used: {some(map(repr, absent))}. Add them.")
    blocks = [_encode_column(variable, frame[variable.name], missing) for variable in variables]
    return Design(np.ascontiguousarray(np.concatenate([np.empty((0, len(frame))), *blocks])), variables)


@guarded_filters()
def _array_columns(X: Table, estimator: BaseEstimator | None, missing: bool) -> Array:
    finite = "allow-nan" if missing else True
    rows = check_array(X, dtype=np.float64, ensure_all_finite=finite, estimator=estimator, input_name="X")
    return np.array(rows.T, order="C")


@guarded_filters()
def encode(X: Table, estimator: BaseEstimator | None = None, missing: bool = False) -> Design:
    """Encode training predictors, which may have `missing` values or not. Errors name the `estimator`."""
    frame = as_frame(X)
    if frame is None:
        columns = _array_columns(X, estimator, missing)
        return Design(columns, [Variable(f"x{j}") for j in range(len(columns))])
    if frame.empty:
        raise InputError(f"X has shape {frame.shape}. It needs at least one row and one column.")
    variables = tuple(
        Variable(name) if _is_plain_number(dtype) else describe(name, frame.iloc[:, position])
        for position, (name, dtype) in enumerate(zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True))
    )
    return encode_frame(variables, frame, missing)


def learn_encoding(estimator: BaseEstimator, X: Table | Design, missing: bool = False) -> Design:
    """Encode training predictors, and record the encoding on `estimator`."""
    frame = as_frame(X)
    design = X if isinstance(X, Design) else encode(X if frame is None else frame, estimator, missing)
    remember(estimator, design.variables, named=frame is not None or isinstance(X, Design))
    return design


def remember(estimator: BaseEstimator, variables: tuple[Variable, ...], named: bool) -> None:
    estimator._variables = variables
    estimator._named = named
    estimator.n_features_in_ = len(variables)
    names = [variable.name for variable in variables]
    if named and all(isinstance(name, str) for name in names):
        estimator.feature_names_in_ = np.array(names, dtype=object)
    else:
        vars(estimator).pop("feature_names_in_", None)


def replay_encoding(estimator: BaseEstimator, X: Table | Design, missing: bool = False) -> Design:
    """Encode new predictors as at fit. Tables are matched by name, arrays by position."""
    if isinstance(X, Design):
        return X
    check_is_fitted(estimator)
    variables: tuple[Variable, ...] = estimator._variables
    frame = as_frame(X)
    if frame is not None and estimator._named:
        return encode_frame(variables, frame, missing)
    if any(variable.levels is not None for variable in variables):
        raise InputError("The fit used factors, so X must be a data frame with the same column names.")
    columns = _array_columns(X if frame is None else frame, estimator, missing)
    if len(columns) != len(variables):
        raise InputError(
            f"X has {len(columns)} features, but {type(estimator).__name__} is expecting "
            f"{len(variables)} features as input."
        )
    if hasattr(estimator, "feature_names_in_"):
        message = "X does not have valid feature names, so its columns are matched by position."
        warnings.warn(message, SuperfitWarning, stacklevel=3)
    return Design(columns, variables)
