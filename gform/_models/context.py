"""What one fit may learn from, and the record of what happened in it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from superfit.engine import Array

from .term_search import Candidate

Cell = str | int | float | None


Owner = tuple[str, int]  # the "process", the shared "hazard" or the "arm" that a fit serves, with its number


@dataclass(frozen=True)
class Place:
    """Where in an analysis a fit is made."""

    intervals: list[int]
    key: tuple[int, ...]  # tells its random draws from the others'
    checked: bool = True  # whether a model that the user fixed is searched here for terms that it lacks


@dataclass(frozen=True)
class Finding:
    """Terms that one fit lacked."""

    role: str
    place: Place
    terms: list[Candidate]
    added: bool


@dataclass
class Log:
    """Messages, each kept once with the intervals that it concerns; the ensembles' weights; and terms found."""

    notes: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    warnings: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    ensembles: list[dict[str, Cell]] = field(default_factory=list)
    findings: list[tuple[Owner, Finding]] = field(default_factory=list)

    def note(self, message: str, intervals: Iterable[int] = ()) -> None:
        """Say what was done. A message has no full stop: its intervals follow it."""
        self.notes[message].update(intervals)

    def warn(self, message: str, intervals: Iterable[int] = ()) -> None:
        """Give a reason to distrust the estimates."""
        self.warnings[message].update(intervals)

    def absorb(self, other: "Log", **labels: Cell) -> None:
        for own, new in ((self.notes, other.notes), (self.warnings, other.warnings)):
            for message, intervals in new.items():
                own[message] |= intervals
        self.ensembles += [labels | row for row in other.ensembles]
        self.findings += other.findings

    def added_in(self, owner: Owner, place: Place) -> list[Candidate]:
        """The terms that were added to a fit, if it was made only once."""
        mine = (found for own, found in self.findings if own == owner and found.place.key == place.key)
        return next((found.terms for found in mine if found.added), [])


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
class Meter:
    """Reports one job's effort, fit by fit. A copy in another process is silent, so `finish` reports all."""

    advance: Callable[[float], None] | None = None
    left: float = 0.0

    def add(self, effort: float) -> None:
        if self.advance is not None:
            self.advance(spent := min(effort, self.left))
            self.left -= spent

    def finish(self) -> None:
        self.add(self.left)

    def __reduce__(self) -> tuple[type["Meter"], tuple[()]]:
        return Meter, ()


@dataclass
class Context:
    weights: Array  # by person; 0 for those who are held out, or not in a bootstrap sample
    held_out: Array | None  # by person; None without cross-fitting
    seed: int
    n_jobs: int | None = 1
    log: Log = field(default_factory=Log)
    owner: Owner = ("arm", 0)
    checks: bool = False  # whether models that the user fixed are searched for terms that they lack
    meter: Meter = field(default_factory=Meter)
