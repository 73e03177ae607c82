"""Timestamps from counts of seconds, for any year from 1 to 9999."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from superfit.engine import Array

DAY = 86_400.0
_FIRST, _END = (np.datetime64(day, "s").astype(float) for day in ("0001-01-01", "10000-01-01"))
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OFFSET_STEP = 900  # clocks change on the quarter hour


def timestamps(seconds: Array, name: str, notes: list[str]) -> pd.Series:
    """From seconds since 1970. They are held in microseconds, since nanoseconds end in the year 2262."""
    known = (seconds >= _FIRST) & (seconds < _END)
    if outside := int((~known & ~np.isnan(seconds)).sum()):
        notes.append(f"In column {name!r}, dates that are infinite or past the year 9999 are left blank ({outside:,}).")
    whole, fraction = np.divmod(np.where(known, seconds, 0.0), 1.0)  # apart, since a float cannot count microseconds
    microseconds = whole.astype(np.int64) * 1_000_000 + np.rint(fraction * 1e6).astype(np.int64)
    return pd.Series(np.where(known, microseconds.view("datetime64[us]"), np.datetime64("NaT", "us")))


def on_local_clock(seconds: Array, zone: tzinfo | None) -> Array:
    """Seconds since 1970 in UTC, as the clocks of `zone` show them. None is this computer's zone."""

    def offset(moment: float) -> float:
        try:
            local = (_EPOCH + timedelta(seconds=moment)).astimezone(zone)
        except OSError:  # Windows knows its own zone only from 1970 to 3000
            local = _EPOCH.replace(year=1971).astimezone(zone)
        return (local.utcoffset() or timedelta()).total_seconds()

    within = np.clip(np.nan_to_num(seconds), _FIRST + 3 * DAY, _END - 3 * DAY)
    steps, places = np.unique(within // _OFFSET_STEP, return_inverse=True)
    return seconds + np.array([offset(step * _OFFSET_STEP) for step in steps.tolist()])[places]
