"""The rows that one regression is trained on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from superfit.engine import Array


def evenly_spaced(index: Array, most: int) -> Array:
    count = min(most, len(index))
    return index[np.arange(count) * len(index) // max(count, 1)]


@dataclass(frozen=True)
class Sample:
    """Training rows, all with positive weight."""

    rows: Array
    y: Array
    weights: Array

    @classmethod
    def joined(cls, samples: Sequence["Sample"]) -> "Sample":
        rows, y, weights = zip(*((each.rows, each.y, each.weights) for each in samples), strict=True)
        return cls(np.concatenate(rows), np.concatenate(y), np.concatenate(weights))

    @cached_property
    def rarer(self) -> Array | None:
        """For a 0/1 response, which rows have its rarer value."""
        ones = self.y == 1
        if not (ones | (self.y == 0)).all():
            return None
        return ones if 2 * ones.sum() < len(ones) else ~ones

    def thinned(self, most: int) -> "Sample":
        """About `most` evenly spaced rows at most, half of them with the rarer value if there are so many."""
        if len(self.rows) <= most:
            return self
        groups = [np.arange(len(self.rows))] if self.rarer is None else map(np.flatnonzero, (self.rarer, ~self.rarer))
        kept, factors = [], []
        for group in groups:
            size = min(len(group), most if self.rarer is None else most // 2)
            kept.append(evenly_spaced(group, size))
            factors.append(np.full(size, len(group) / max(size, 1)))
        index = np.concatenate(kept)
        return Sample(self.rows[index], self.y[index], self.weights[index] * np.concatenate(factors))
