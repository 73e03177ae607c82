"""Missing covariates: refuse them, or fill them in the way that the user chose."""

import numpy as np
import pandas as pd

from superfit import InputError

from ..rows import Rows
from .columns import Values


def _carry_forward(rows: Rows, values: Values) -> Values:
    source, missing = np.arange(rows.count), pd.isna(values)
    for now in map(rows.of, range(1, rows.intervals)):
        source[now] = np.where(missing[now], source[rows.previous[now]], source[now])
    return values[source]


def _fill_with_indicator(rows: Rows, name: str, group: list[str]) -> str:
    values, indicator = rows.columns[name], f"{name}_missing"
    missing = pd.isna(values)
    if indicator in rows.columns or indicator in rows.roles.values():
        raise InputError(
            f"The indicator for {name!r} would be named {indicator!r}, which is taken. Rename that column."
        )
    if missing.all():
        raise InputError(f"Column {name!r} is always missing. Leave it out.")
    # With exact times, nothing measured later may reach an earlier interval, not even through a median.
    early = rows.interval == rows.interval[~missing].min() if rows.exact_times else True
    seen = pd.Series(values[~missing & early])
    typical = seen.mode()[0] if isinstance(values, pd.Categorical) else seen.quantile(0.5, interpolation="lower")
    values[missing] = typical
    rows.columns[indicator] = missing.astype(float)
    group.append(indicator)
    count = len(np.unique(rows.person[missing])) if group is rows.baseline else missing.sum()
    return f"{count} missing values of {name!r} were set to {typical}, and marked in {indicator!r}."


def handle_missing(rows: Rows, choices: list[str]) -> list[str]:
    """Fill the covariates of `rows` in place, and return notes on what was filled."""
    notes = []
    for group in (rows.baseline, rows.time_varying):
        for name in list(group):
            before = pd.isna(rows.columns[name]).sum()
            if before and "carry_forward" in choices:
                rows.columns[name] = _carry_forward(rows, rows.columns[name])
                if filled := before - pd.isna(rows.columns[name]).sum():
                    notes.append(f"{filled} missing values of {name!r} were carried forward.")
            absent = pd.isna(rows.columns[name])
            if absent.any() and "indicator" in choices:
                notes.append(_fill_with_indicator(rows, name, group))
            elif absent.any():
                fix = (
                    "Nothing earlier can be carried forward; use missing=['carry_forward', 'indicator']."
                    if "carry_forward" in choices
                    else "Fill it in, or choose missing='carry_forward' or missing='indicator'."
                )
                raise InputError(f"Column {name!r} is missing while at risk {rows.locate(absent)}. {fix}")
    return notes
