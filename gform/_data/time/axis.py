"""Where a cohort's intervals lie in the table's own time."""

import re
from dataclasses import dataclass

import numpy as np

from superfit.engine import Array, some

_UNITS = ("hour", "day", "week", "month", "quarter", "year")


def words_of(column: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower())


def names_a_time(column: str) -> bool:
    endings = r"time|date|days?|weeks?|months?|years?"
    return any(re.fullmatch(rf".*({endings})|t|dt|at|start(ed)?|began|onset|wait", word) for word in words_of(column))


def unit_of(column: str) -> str:
    """The unit that a column's name states, as "last_day" does; otherwise ""."""
    words = words_of(column)
    named = [unit for unit in _UNITS if unit in words or f"{unit}s" in words]
    return f"{named[0]}s" if len(named) == 1 else ""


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
