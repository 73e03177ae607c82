"""Codes that can be read as they stand, but probably mean something else."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from superfit.engine import Array

from ..._log import Log
from ..layout import Status
from ..rows import Rows
from ..values.columns import loose, shown

_FOR_UNKNOWN = (-99999, -9999, -999, -99, -9, 99, 999, 9999, 99999)
_LEAST_VALUES = 20  # with fewer, a gap says little
_EVENT = r"[\W\d]*(dead|died|death|deceased|event|fail(ed|ure)?)\W*"
_NO_EVENT = r"[\W\d]*(alive|living|cens|surviv|no.event|event.free).*"


def labels_of(table: object, name: str) -> Mapping[str, str]:
    """By code, the labels that `read_table` found for a column that it left as numbers."""
    labels = table.attrs.get("labels") if isinstance(table, pd.DataFrame) else None
    found = [own for key, own in labels.items() if loose(key) == loose(name)] if isinstance(labels, dict) else []
    return found[0] if len(found) == 1 and isinstance(found[0], dict) else {}


def zero_is_the_event(labels: Mapping[str, str]) -> bool:
    zero, one = (str(labels.get(code, "")).casefold() for code in "01")
    return bool(re.fullmatch(_EVENT, zero) or (re.fullmatch(_NO_EVENT, one) and not re.fullmatch(_NO_EVENT, zero)))


def _codes_for_unknown(values: Array) -> Iterator[float]:
    """Those further from the other values than these are from each other, or negative where no other is."""
    extremes = [code for code in (values.min(), values.max()) if code in _FOR_UNKNOWN]
    others = values[~np.isin(values, extremes)] if extremes else ()
    if len(others) >= _LEAST_VALUES:
        low, high = np.min(others), np.max(others)
        yield from (code for code in extremes if code < 0 <= low or max(low - code, code - high) > high - low)


def doubt_codes(table: object, event: Status | None, recoded: Mapping[str, object], rows: Rows, log: Log) -> None:
    if isinstance(event, str) and event not in recoded and zero_is_the_event(labels := labels_of(table, event)):
        pairs = ", ".join(f"{code} = {label}" for code, label in labels.items())
        log.warn(
            f"A 1 in {event!r} is taken as the event, but the file's labels say {pairs}. "
            f"If 0 is the event, give event={{{event!r}: 0}}."
        )
    for name in (*rows.baseline, *rows.time_varying):
        if not isinstance(values := rows.filled(name), pd.Categorical):
            for code in _codes_for_unknown(values):
                log.warn(
                    f"Column {name!r} holds {shown(code)}, far from its other values, and that is used as a number. "
                    "If it stands for unknown, make it missing."
                )
