"""Where a cohort's intervals lie in the table's own time."""

import re
from dataclasses import dataclass

import numpy as np

from superfit.engine import Array, some

from .units import unit_of, words_of


def names_a_time(column: str) -> bool:
    endings = r"time|date|days?|weeks?|months?|years?"
    pattern = rf".*({endings})|t|dt|at|start(ed)?|began|onset|wait"
    return bool(unit_of(column)) or any(re.fullmatch(pattern, word) for word in words_of(column))


def listed(times: Array, limit: int = 8) -> str:
    return some((f"{time:.6g}" for time in times), limit)


@dataclass(frozen=True, eq=False)
class Axis:
    breaks: Array  # from 0; interval j covers (breaks[j], breaks[j + 1]]
    unit: str = ""  # such as "days"; empty if unknown
    column: str = ""  # the one whose unit this is
    origin: float = 0.0  # the table's time at the first break
    renumbered: bool = False  # the cohort's time column has the name of one in the table, but other values

    @property
    def words(self) -> str:
        """What follows a length of time in a sentence."""
        return self.unit or (f"units of {self.column!r}" if self.column else "intervals")

    @property
    def counts_intervals(self) -> bool:
        """Whether the table's times are the intervals' numbers."""
        return bool(np.allclose(self.breaks[:-1] + self.origin, np.arange(len(self.breaks) - 1)))
