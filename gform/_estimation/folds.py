"""Cross-fitting folds of people."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, child_seed, deal, some, whole_number

from .._data.rows import Rows
from .options import Folds

DEFAULT_FOLDS = 5


@dataclass(frozen=True)
class Split:
    """One fold of one repeat."""

    repeat: int
    fold: int
    held_out: Array | None  # by person


def splits_of(folds: list[Array | None]) -> list[Split]:
    return [
        Split(repeat, fold, None if labels is None else labels == fold)
        for repeat, labels in enumerate(folds)
        for fold in range(1 if labels is None else labels.max() + 1)
    ]


def _given_folds(folds: Folds, rows: Rows) -> Array:
    labels = pd.Series(rows.ids).map(folds)
    if labels.isna().any():  # the keys of a spec, and R's names, are text
        labels = labels.fillna(pd.Series(rows.ids).astype(str).map(folds))
    if labels.isna().any():
        raise InputError(f"folds has no entry for id {some(rows.ids[labels.isna()])}. Give every person a fold.")
    codes = pd.factorize(labels, sort=True)[0]
    split = pd.Series(codes).groupby(rows.clusters).transform("nunique") > 1
    if split.any():
        raise InputError(f"folds splits the cluster of id {some(rows.ids[split])}. Keep each cluster in one fold.")
    return codes


def assign_folds(folds: Folds, repeats: int | None, rows: Rows, seed: int) -> list[Array | None]:
    """For each repeat, every person's fold; None without splitting. A cluster is never split."""
    units = int(rows.clusters.max()) + 1
    folds = min(DEFAULT_FOLDS, units) if folds is None else folds
    repeats = repeats or 1
    if isinstance(folds, numbers.Real):
        count = whole_number(folds, f"folds (for {units} people or clusters)", 1, units)
        if count > 1:
            return [deal(units, count, child_seed(seed, 0, repeat))[rows.clusters] for repeat in range(repeats)]
        labels = None
    elif isinstance(folds, Mapping | pd.Series):
        if isinstance(folds, pd.Series) and folds.index.has_duplicates:
            raise InputError("folds lists some ids more than once. Give one fold a person.")
        labels = _given_folds(folds, rows)
    else:
        raise InputError(f"folds must be a number, or a mapping from id to fold, not {type(folds).__name__}.")
    if repeats > 1:
        raise InputError(
            "repeats needs folds that can be drawn again. Give a number of folds above 1, or leave it out."
        )
    return [labels if labels is not None and np.any(labels) else None]
