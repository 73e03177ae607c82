"""True answers, from a large population that lives under each strategy, and the claims that are held against them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .world import Array, Lives, People, Rule, World, live

POPULATION = 100_000
LEAST_GAP, LEAST_ERRORS = 0.01, 4.5
Target = Callable[[Lives], Array]  # picks people by their natural course


@dataclass(frozen=True)
class Answer:
    value: float
    error: float = 0.0  # its standard error


@dataclass(frozen=True)
class Claim:
    """A number in a result, as a share or a log ratio, beside the true one."""

    about: str
    given: Answer
    true: Answer

    @property
    def is_wrong(self) -> bool:
        gap = abs(self.given.value - self.true.value)
        error = np.nan_to_num(np.hypot(self.given.error, self.true.error))  # no standard error excuses nothing
        return not gap <= max(LEAST_GAP, LEAST_ERRORS * error)

    def __str__(self) -> str:
        return f"{self.about} is {self.given.value:.3f} (SE {self.given.error:.4f}) for a true {self.true.value:.3f}"


def mean(values: Array) -> Answer:
    return Answer(float(values.mean()), float(values.std() / np.sqrt(len(values))))


class Truth:
    def __init__(self, world: World, rules: Mapping[str, Rule], targets: list[Target], rng: np.random.Generator):
        people = People(world, POPULATION, rng, sampled=False)
        self._lives = {name: live(world, people, rule) for name, rule in rules.items()}
        self._targets = targets

    def of(self, strategy: str, read: Callable[[Lives], Array], *within: Target) -> Array:
        """A value for each of the people whom the question is about."""
        kept = np.ones(POPULATION, dtype=bool)
        for target in (*self._targets, *within):
            kept &= target(self._lives["natural"])
        return read(self._lives[strategy])[kept]

    def had_event(self, strategy: str, time: float, *within: Target) -> Array:
        return self.of(strategy, lambda lives: lives.first_event <= time, *within).astype(float)
