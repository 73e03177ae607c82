"""The subgroups of `by`."""

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, suggest

from .._data.rows import Rows
from .._data.values.columns import parse_numbers
from .._data.values.missing import indicator_of
from .._language.syntax import quote

_MOST = 20


def find_groups(rows: Rows, by: object) -> dict[str, Array]:
    """By the table's own label, which people belong to each. Those without a value are a subgroup of their own."""
    if not isinstance(by, str) or by not in rows.baseline:
        raise InputError(
            f"by must name one baseline covariate, and {by!r} is not one. {suggest(by, rows.baseline)} "
            "List it in the cohort's baseline."
        )
    first = rows.entry
    values = pd.Categorical(rows.columns[by][first][np.argsort(rows.person[first])])
    present = sorted(np.unique(values.codes[rows.weights > 0]), key=lambda code: code < 0)
    if not 2 <= len(present) <= _MOST:
        raise InputError(f"by needs 2 to {_MOST} subgroups, and {by!r} has {len(present)} values. Group them first.")
    levels = values.categories.tolist()
    if by in rows.labels:
        levels = [rows.labels[by][int(level)] for level in levels]
    labels = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in levels]
    labels.append("unknown (missing)" if "unknown" in map(str.casefold, labels) else "unknown")  # for the code -1
    return {labels[code]: values.codes == code for code in present}


def as_terms(rows: Rows, by: str, groups: dict[str, Array]) -> dict[str, Array]:
    """The subgroups under the names that a formula would give them. Of two, one stands for both."""
    values, terms = pd.Series(rows.columns[by][rows.entry]), {}
    for label, members in list(groups.items())[len(groups) == 2 :]:
        is_missing = pd.isna(values[members].iloc[0])
        level = label if np.isfinite(parse_numbers([label])[0]) else repr(label)
        terms[quote(indicator_of(by)) if is_missing else f"I({quote(by)} == {level})"] = members
    return terms
