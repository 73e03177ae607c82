"""Cross-validation folds."""

import numbers
import warnings
from collections.abc import Iterable, Sequence
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import InputError, SuperfitWarning, whole_number
from .._typing import Array, Folds
from .task import Task, label_codes

Split: TypeAlias = tuple[Array, Array]  # training rows, held-out rows


def deal(count: int, folds: int, seed: int | None, classes: Array | None = None) -> Array:
    """Deal `count` units to folds in turn, each class separately, after a shuffle unless `seed` is None."""
    sequence = np.arange(count) if seed is None else np.random.default_rng(seed).permutation(count)
    labels = np.empty(count, dtype=np.int64)
    hands = [sequence] if classes is None else [sequence[classes[sequence] == c] for c in np.unique(classes)]
    # R starts each class at the first fold, which leaves folds empty when every class is small.
    restart = max(map(len, hands)) >= folds
    for hand in hands if restart else [np.concatenate(hands)]:
        labels[hand] = np.arange(len(hand)) % folds
    return labels


def units_and_classes(task: Task, stratify: bool) -> tuple[Array, Array | None]:
    """Each row's unit (its group, or itself), and if stratifying, whether each unit has any y of 1.

    Of several classes, a unit counts under the rarest that it has.
    """
    units = np.arange(len(task.y)) if task.groups is None else pd.factorize(task.groups)[0]
    if not stratify:
        return units, None
    if not task.binomial or task.is_fractional:
        raise InputError("stratify=True needs a 0/1 outcome and family='binomial'. Leave it out.")
    if task.classes:
        codes = task.y.astype(int)
        rarity = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
        return units, pd.Series(rarity[codes]).groupby(units).max().to_numpy()
    return units, np.bincount(units, task.y) > 0


def _dealt_labels(task: Task, folds: int, seed: int | None, stratify: bool) -> Array:
    units, classes = units_and_classes(task, stratify)
    count = int(units.max()) + 1
    if folds > count:
        what = f"n_samples={count}" if task.groups is None else f"{count} groups"
        raise InputError(f"Cannot make {folds} folds from {what}. Lower cv.")
    return deal(count, folds, seed, classes)[units]


def _from_labels(labels: Array) -> list[Split]:
    if labels.max() == 0:
        raise InputError("cv puts every row in one fold. Give at least two fold labels.")
    return [(np.flatnonzero(labels != k), np.flatnonzero(labels == k)) for k in range(labels.max() + 1)]


def _positions(rows: ArrayLike, count: int) -> Array:
    rows = np.asarray(rows)
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or not rows.size or rows.min() < 0 or rows.max() >= count:
        raise InputError(f"Each fold in cv must list row positions from 0 to {count - 1}, and not be empty.")
    return np.sort(rows)


def _from_lists(folds: Iterable[Sequence[Array]], count: int) -> list[Split]:
    splits = []
    for fold in folds:
        if len(fold) == 2 and np.ndim(fold[0]) == 1:
            splits.append((_positions(fold[0], count), _positions(fold[1], count)))
        else:
            held_out = _positions(fold, count)
            splits.append((_positions(np.setdiff1d(np.arange(count), held_out), count), held_out))
    if not splits or np.bincount(np.concatenate([held_out for _, held_out in splits])).max() > 1:
        raise InputError("cv must hold out each row at most once, as KFold does and ShuffleSplit does not.")
    if any(np.intersect1d(*split).size for split in splits):
        raise InputError("A fold in cv trains on rows that it holds out. Remove them from one side.")
    return splits


def make_splits(task: Task, cv: Folds, shuffle: bool, stratify: bool, seed: int) -> list[Split]:
    """Folds from a number, a scikit-learn splitter, a label a row, or lists of row positions."""
    count = len(task.y)
    if isinstance(cv, numbers.Real | str) or cv is None:
        folds = whole_number(cv, "cv", 2)
        return _from_labels(_dealt_labels(task, folds, seed if shuffle else None, stratify))
    if stratify:
        raise InputError("stratify=True applies only when cv is a number of folds. Leave one of them out.")
    if hasattr(cv, "split"):
        splits = _from_lists(cv.split(task.design.columns.T, task.y, task.groups), count)
    else:
        given = list(cast(Iterable[Sequence[Array]], cv))
        if given and hasattr(given[0], "__len__") and not isinstance(given[0], str):
            splits = _from_lists(given, count)
        else:
            splits = _from_labels(label_codes(given, "cv", count, sort=True))
    if task.groups is not None and any(np.isin(task.groups[a], task.groups[b]).any() for a, b in splits):
        message = "The given folds split some groups, so cross-validated risks may be too low."
        warnings.warn(message, SuperfitWarning, stacklevel=2)
    return splits


def tuning_splits(task: Task, folds: object, seed: int) -> list[Split]:
    """Folds for a learner's own tuning: as many as asked for, or as the data allow."""
    feasible = max(2, min(whole_number(folds, "The number of folds", 2), task.unit_count))
    return make_splits(task, feasible, True, False, seed)


def fold_labels(splits: list[Split], count: int) -> Array:
    """The fold that holds out each row, or -1 for none."""
    labels = np.full(count, -1, dtype=np.int32)
    for fold, (_, held_out) in enumerate(splits):
        labels[held_out] = fold
    return labels
