"""The outcome as the regressions see it: a number between 0 and 1, of which more is event-free."""

import numpy as np

from superfit.engine import Array

from .._data.rows import Rows


class Outcome:
    def __init__(self, rows: Rows) -> None:
        self._measured = rows.outcome
        self._event_interval = np.full(rows.people, rows.intervals)
        self._event_interval[rows.person[rows.event]] = rows.interval[rows.event]
        self.offset = 0.0
        self.width = 1.0
        if rows.outcome is not None and not np.isin(rows.outcome[~np.isnan(rows.outcome)], (0, 1)).all():
            self.offset = float(np.nanmin(rows.outcome))
            self.width = float(np.nanmax(rows.outcome)) - self.offset or 1.0

    @property
    def bounded(self) -> bool:
        """Whether the estimates are probabilities."""
        return self.offset == 0 and self.width == 1

    def at(self, horizon: int) -> Array:
        """By person, Y at a horizon: 0 after the event, and 1 after a competing one. Unseen values are never read."""
        if self._measured is None:
            return (self._event_interval >= horizon).astype(float)
        return np.nan_to_num((self._measured - self.offset) / self.width)

    def restored(self, scaled: Array) -> Array:
        """In the outcome's own unit."""
        return self.offset + self.width * scaled
