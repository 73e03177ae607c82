"""The subgroups of `by`."""

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, suggest

from .._data.rows import Rows

_MOST = 20


def find_groups(rows: Rows, by: object) -> dict[str, Array]:
    """By the table's own label, which people belong to each. Those without a value are a subgroup of their own."""
    if not isinstance(by, str) or by not in rows.baseline:
        raise InputError(
            f"by must name one baseline covariate, and {by!r} is not one. {suggest(by, rows.baseline)} "
            "List it in the cohort's baseline."
        )
    first = rows.of(0)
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
