"""The data-generating processes. Each method takes this interval's variables, `now`, and the last one's, `last`."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit

from superfit.engine import Array

Variables = dict[str, Any]
Coin = Callable[[Any], Array]  # from chances to 0/1 draws


class Process:
    intervals: ClassVar[int] = 5
    absorbing: ClassVar[bool] = True
    treatment: ClassVar[str] = "A"
    indication: ClassVar[str] = "Lstar"
    baseline: ClassVar[list[str]] = []
    time_varying: ClassVar[list[str]]

    def draw_baseline(self, count: int, random: np.random.Generator) -> Variables:
        return {}

    def draw_covariates(self, now: Variables, last: Variables, coin: Coin, random: np.random.Generator) -> Variables:
        raise NotImplementedError

    def starts_treatment(self, now: Variables, last: Variables) -> Array:
        raise NotImplementedError

    def is_censored(self, now: Variables) -> Any:
        return 0.0

    def survives(self, now: Variables) -> Array:
        raise NotImplementedError


class Study1(Process):
    absorbing = False
    time_varying: ClassVar[list[str]] = ["Lstar", "L1", "L2"]

    def draw_covariates(self, now: Variables, last: Variables, coin: Coin, random: np.random.Generator) -> Variables:
        indicated = coin(expit(-1 - last["A"] + last["Lstar"] - last["L1"] + last["L2"]))
        first = coin(expit(-1 + last["A"] + last["L1"] - last["L2"]))
        return {"Lstar": indicated, "L1": first, "L2": coin(expit(1 + last["A"] + indicated + last["L2"]))}

    def starts_treatment(self, now: Variables, last: Variables) -> Array:
        return expit(-1 - 2 * now["Lstar"] - now["L1"] + now["L2"] + 2 * last["A"])

    def is_censored(self, now: Variables) -> Array:
        return expit(-2 + now["L1"] - now["L2"])

    def survives(self, now: Variables) -> Array:
        return expit(1 + 3 * now["A"] - 2 * now["Lstar"] + now["L1"] - now["L2"])


class Study2(Process):
    baseline: ClassVar[list[str]] = ["B1", "B2"]
    time_varying: ClassVar[list[str]] = ["L1", "Lstar"]

    def draw_baseline(self, count: int, random: np.random.Generator) -> Variables:
        return {"B1": random.integers(2, size=count), "B2": random.normal(size=count)}

    def draw_covariates(self, now: Variables, last: Variables, coin: Coin, random: np.random.Generator) -> Variables:
        level = random.normal(2 + last["A"] - last["Lstar"] + 0.5 * last["L1"] + now["B1"])
        return {
            "L1": level,
            "Lstar": coin(expit(1.5 - last["A"] - 0.5 * level + last["Lstar"] + now["B1"] + 0.25 * now["B2"])),
        }

    def starts_treatment(self, now: Variables, last: Variables) -> Array:
        indicated, level, b1, b2 = now["Lstar"], now["L1"], now["B1"], now["B2"]
        return expit(-3 + indicated - 0.5 * level + 0.25 * indicated * level + 0.5 * b1 + 0.25 * b2 + 0.5 * abs(b2))

    def is_censored(self, now: Variables) -> Array:
        level, b2 = now["L1"], now["B2"]
        return expit(
            -4 - now["A"] - now["Lstar"] - 0.5 * np.sqrt(abs(level * b2)) + 1.5 * abs(level) / (1 + np.exp(b2))
        )

    def survives(self, now: Variables) -> Array:
        # The paper prints +0.25 Lstar L1, but its table comes from -0.25, as in the authors' scripts.
        indicated, level = now["Lstar"], now["L1"]
        return expit(
            -1
            + 2 * now["A"]
            - 2 * indicated
            - 0.25 * indicated * level
            + 0.5 * now["B1"]
            + 0.75 * abs(level + now["B2"]) ** 1.5
        )


class Application(Process):
    """Invented coefficients, set so that the shares ever indicated, treated and diagnosed are near the paper's."""

    intervals = 26
    treatment = "prep"
    indication = "indicated"
    baseline: ClassVar[list[str]] = ["age", "year", "race"]
    time_varying: ClassVar[list[str]] = ["visit", "hiv", "hiv_test", "sti_test", "indicated"]

    def draw_baseline(self, count: int, random: np.random.Generator) -> Variables:
        return {
            "age": np.minimum(18 + np.floor(random.gamma(3, 5, count)), 75),
            "year": random.integers(2012, 2019, count),
            "race": random.choice(np.array(["black", "hispanic", "other", "white"]), count, p=[0.15, 0.2, 0.15, 0.5]),
        }

    def draw_covariates(self, now: Variables, last: Variables, coin: Coin, random: np.random.Generator) -> Variables:
        visit = coin(expit(-2.2 + 0.5 * last["visit"] + 0.6 * last["prep"] + 0.01 * (now["age"] - 33)))
        hiv = np.maximum(last["hiv"], coin(0.0003 * (1 - 0.9 * last["prep"])))
        hiv_test = visit * (1 - last["hiv"]) * coin(0.35 + 0.3 * last["prep"])
        sti_test = visit * coin(expit(-0.72 + 1.5 * hiv_test - 0.02 * (now["age"] - 33) - last["sti_test"]))
        return {
            "visit": visit,
            "hiv": hiv,
            "hiv_test": hiv_test,
            "sti_test": sti_test,
            "indicated": sti_test * (1 - hiv),
        }

    def starts_treatment(self, now: Variables, last: Variables) -> Array:
        trend = 0.15 * (now["year"] - 2015) + 0.3 * (now["race"] == "white")
        return (1 - now["hiv"]) * expit(
            -8.0 + 2 * now["visit"] + 2.2 * now["indicated"] + 0.4 * now["hiv_test"] + trend
        )

    def survives(self, now: Variables) -> Array:
        return expit(6.75 - 3.1 * now["sti_test"] - 0.5 * now["prep"] - 0.5 * now["hiv"] + 0.03 * (now["age"] - 33))


PROCESSES = {"study1": Study1(), "study2": Study2(), "application": Application()}
