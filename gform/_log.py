"""The notes and warnings that a user gets with a cohort or a result."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass
class Log:
    """Messages in the order they came, each kept once, with the intervals that it concerns."""

    notes: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    warnings: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))

    def note(self, message: str, intervals: Iterable[int] = ()) -> None:
        """Say what was done."""
        self.notes[message].update(intervals)

    def warn(self, message: str, intervals: Iterable[int] = ()) -> None:
        """Give a reason to distrust the estimates."""
        self.warnings[message].update(intervals)

    def absorb(self, other: "Log") -> None:
        for own, new in ((self.notes, other.notes), (self.warnings, other.warnings)):
            for message, intervals in new.items():
                own[message] |= intervals


def spans(intervals: Iterable[int]) -> str:
    """ "interval 3" or "intervals 0-2, 5"."""
    ordered = sorted(intervals)
    starts = [j for j in ordered if j - 1 not in ordered]
    ends = [j for j in ordered if j + 1 not in ordered]
    text = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))
    return f"interval{'s' * (len(ordered) > 1)} {text}"


def sentences(messages: Mapping[str, set[int]]) -> list[str]:
    """Sorted, so that the order in which jobs finished does not show."""
    return [f"{text} ({spans(where)})." if where else f"{text}." for text, where in sorted(messages.items())]
