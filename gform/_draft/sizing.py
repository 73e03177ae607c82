"""Try a guess on its table, to settle the intervals, and an analysis that takes minutes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from superfit import InputError

from .._data.cohort import Cohort
from .._data.rows import Rows
from .._spec.data import build_cohort
from .guesser import Guess, Setting

_HORIZONS, _ENOUGH_AT_RISK, _ENOUGH_FOR_FOLDS = 4, 20, 100
# Rows that a fit sees, times its columns, summed over the fits: above these, the library is cut down.
_WORK_OF_SEVEN, _WORK_OF_FOUR = 1.5e5, 3.0e7
# The other three all overfit a small cohort with many covariates, and the mean lets the ensemble shrink them.
_FOUR = ("SL.mean", "SL.glm", "SL.bayesglm", "SL.earth")


@dataclass(frozen=True)
class Size:
    horizons: dict[int, float]  # with the time that each stands for; empty for the whole curve
    words: str = ""  # the unit of those times
    library: tuple[str, ...] = ()  # empty for the default one
    thin: bool = False  # too few are left at the last horizon to target within each fold
    problem: str | None = None  # why the guess does not give a cohort yet


def _try(guess: Guess, table: pd.DataFrame) -> Cohort:
    keys = {key: value for key, value in (guess.keys | guess.trial).items() if key != "imputation"}
    positive = {key.removeprefix("positive."): keys.pop(key) for key in list(keys) if key.startswith("positive.")}
    return build_cohort(guess.shape, table, keys | ({"positive": positive} if positive else {}))


def _with_missing(guess: Guess, table: pd.DataFrame) -> Cohort:
    """Fill in missing covariates only if that is what stands in the way."""
    try:
        return _try(guess, table)
    except InputError:
        carried = guess.shape in ("long", "wide", "spans") and guess.keys.get("time_varying")
        guess.keys["missing"] = ["carry_forward", "indicator"] if carried else "indicator"
        try:
            cohort = _try(guess, table)
        except InputError:
            del guess.keys["missing"]
            raise
    guess.remarks["missing"] = (
        "some covariates are missing, so they are marked, and models fill them in; or impute them"
    )
    return cohort


def _intervals(rows: Rows) -> dict[str, Setting]:
    widths = np.diff(rows.breaks)
    times = [int(time) if time % 1 == 0 else float(time) for time in rows.breaks]
    if np.allclose(widths[:-1], widths[0]) and widths[-1] <= widths[0] * (1 + 1e-9):
        return {"width": times[1]}
    return {"breaks": list(times)}


def _horizons(rows: Rows) -> dict[int, float]:
    """A few, evenly spread over the time in which enough people are left."""
    left = rows.tally(rows.survived)
    last = max(int((left >= min(_ENOUGH_AT_RISK, rows.people // 4)).sum()), 1)
    if rows.outcome is not None or last == rows.intervals <= _HORIZONS + 1:
        return {}
    wanted = rows.breaks[last] * np.arange(1, _HORIZONS + 1) / _HORIZONS
    nearest = np.abs(rows.breaks[1 : last + 1, None] - wanted).argmin(axis=0) + 1
    return {int(horizon): float(rows.breaks[horizon]) for horizon in nearest}


def _library(rows: Rows, horizons: list[int], strategies: int) -> tuple[str, ...]:
    widths = {name: len(getattr(values, "categories", (0, 1))) - 1 for name, values in rows.columns.items()}
    columns = sum(widths.values()) + sum(widths[name] for name in rows.time_varying)
    at_risk = np.cumsum(rows.tally(np.ones(rows.count)))
    regressions = strategies * sum(at_risk[horizon - 1] for horizon in horizons)
    work = (regressions + 3 * at_risk[max(horizons) - 1]) * columns * max(columns / 10, 1)
    return () if work <= _WORK_OF_SEVEN else _FOUR if work <= _WORK_OF_FOUR else ("SL.bayesglm",)


def size_up(guess: Guess, table: pd.DataFrame, strategies: int) -> Size:
    """It adds the intervals, and what to do with missing covariates, to the guess."""
    try:
        rows = _with_missing(guess, table)._rows
    except InputError as error:
        return Size({}, problem=None if guess.trial or "" in guess.keys.values() else str(error))
    timed = all(guess.keys.get(key) != "" for key in ("end", "start", "stop", "time"))
    if timed and guess.shape in ("events", "spans", "visits"):
        guess.keys |= _intervals(rows)
    horizons = _horizons(rows)
    whole = [rows.intervals] if rows.outcome is not None else list(range(1, rows.intervals + 1))
    library = _library(rows, list(horizons) or whole, strategies)
    thin = bool(rows.tally(rows.survived)[max(horizons or whole) - 1] < _ENOUGH_FOR_FOLDS)
    return Size(horizons if timed else {}, "" if rows.axis is None else rows.axis.words, library, thin)
