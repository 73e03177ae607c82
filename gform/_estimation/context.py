"""What one fit may learn from, and the record of what happened in it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from superfit.engine import Array


@dataclass
class Log:
    """Messages, each kept once with the intervals that it concerns, and the ensembles' weights."""

    notes: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    warnings: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    ensembles: list[dict[str, Any]] = field(default_factory=list)

    def absorb(self, other: "Log", **labels: Any) -> None:
        for own, new in ((self.notes, other.notes), (self.warnings, other.warnings)):
            for message, intervals in new.items():
                own[message] |= intervals
        self.ensembles += [labels | row for row in other.ensembles]


def spans(intervals: Iterable[int]) -> str:
    """ "interval 3" or "intervals 0-2, 5"."""
    ordered = sorted(intervals)
    starts = [j for j in ordered if j - 1 not in ordered]
    ends = [j for j in ordered if j + 1 not in ordered]
    text = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))
    return f"interval{'s' * (len(ordered) > 1)} {text}"


def sentences(messages: dict[str, set[int]]) -> list[str]:
    return [f"{text} ({spans(where)})." if where else f"{text}." for text, where in sorted(messages.items())]


@dataclass
class Context:
    weights: Array  # by person; 0 for those who are held out, or not in a bootstrap sample
    held_out: Array | None  # by person; None without cross-fitting
    seed: int
    n_jobs: int | None = 1
    log: Log = field(default_factory=Log)
