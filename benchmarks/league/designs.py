"""The league's designs: a cohort, three strategies, logistic models and the true survival."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

import gform
from gform import Cohort, Model, MultiplicativeShift, Natural, Static
from gform.engine import Intervention
from superfit.engine import Array

from . import worlds

_PEOPLE_FOR_A_TRUTH = 2_000_000
_LONG = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored"}
# The peers' defaults, as nearly as our options give them. `python -m benchmarks.league.live` shows how nearly.
PEERS: dict[str, dict[str, object]] = {
    "As lmtp": {"folds": 10, "targeting": "pooled", "truncate": 0.999, "variance": "influence"},
    "As ltmle": {"folds": 1, "truncate": 100},
}
Draw = Callable[..., pd.DataFrame]


@dataclass(frozen=True)
class Design:
    """Its strategies are called "main", "never" and "natural"."""

    people: int
    cohort: Callable[[int, int], Cohort]  # from the number of people and a seed
    truth: Callable[[], Array]
    horizon: int
    models: dict[str, Model | str]
    main: Intervention = field(default_factory=lambda: Static(1))
    headline: tuple[str, str] = ("main", "never")

    @property
    def strategies(self) -> dict[str, Intervention]:
        return {"main": self.main, "never": Static(0), "natural": Natural()}


def _simulated_truth(draw: Draw) -> Array:
    events = [draw(_PEOPLE_FOR_A_TRUTH, 10**9, strategy)["event"].sum() for strategy in (1, 0, "natural")]
    return 1 - np.array(events) / _PEOPLE_FOR_A_TRUTH


def _long(draw: Draw, people: int, horizon: int, models: dict[str, Model | str], **roles: object) -> Design:
    def cohort(count: int, seed: int) -> Cohort:
        return Cohort.from_long(draw(count, seed), **_LONG, **roles)

    return Design(people, cohort, partial(_simulated_truth, draw), horizon, models)


def _one_interval(draw: Draw, people: int, terms: str, baseline: list[str]) -> Design:
    def cohort(count: int, seed: int) -> Cohort:
        return Cohort.from_long(draw(count, seed), treatment="A", event="event", baseline=baseline)

    models = {"treatment_model": terms, "outcome_model": f"A + {terms}"}
    return Design(people, cohort, partial(_simulated_truth, draw), 1, models)


def _no_effect(people: int, treated: float, risk: float) -> Design:
    design = _one_interval(partial(worlds.no_effect, treated=treated, risk=risk), people, "L", ["L"])
    return Design(people, design.cohort, lambda: np.full(3, 1 - risk), 1, design.models, headline=("natural", "never"))


def _drug_safety(intercept: float, stay: float) -> Design:
    models = {
        "treatment_model": "L + B + lag(A) + I(time == 0) * (L + B)",
        "censoring_model": "L + A",
        "outcome_model": "A + L + B",
    }
    draw = partial(worlds.drug_safety, intercept=intercept, stay=stay)
    return _long(draw, 1000, 12, models, baseline=["B"], time_varying=["L"])


def _dropout() -> Design:
    covariates = [f"x{k}" for k in range(6)]
    terms = " + ".join(covariates)

    def cohort(count: int, seed: int) -> Cohort:
        table = worlds.dropout(count, seed)
        return Cohort.from_events(table, arm="A", end="time", event="event", baseline=covariates, width=1, intervals=10)

    models = {"treatment_model": terms, "censoring_model": f"{terms} + C(interval)", "outcome_model": f"A + {terms}"}
    return Design(400, cohort, partial(_simulated_truth, worlds.dropout), 10, models)


def _of_the_paper(name: str, people: int, horizon: int, shift: Intervention, **models: Model | str) -> Design:
    def truth() -> Array:
        each = (shift, Static(0), Natural())
        return np.array([gform.simulate.true_survival(name, own)["survival"].iloc[-1] for own in each])

    def cohort(count: int, seed: int) -> Cohort:
        return gform.simulate.cohort(name, count, random_state=seed)

    return Design(people, cohort, truth, horizon, models, shift, ("main", "natural"))


DESIGNS = {
    "five events": _no_effect(200, 0.33, 0.025),
    "twenty events": _no_effect(2000, 0.1, 0.01),
    "overlap": _one_interval(worlds.overlap, 1000, "x0 + x1 + x2 + x3 + x4", [f"x{k}" for k in range(5)]),
    "sicker": _long(
        worlds.sicker,
        1000,
        8,
        {
            "treatment_model": "L + age + lag(A) + I(time == 0)",
            "censoring_model": "L",
            "outcome_model": "A + L + age",
        },
        baseline=["age"],
        time_varying=["L"],
    ),
    "dropout": _dropout(),
    "drug safety, rare": _drug_safety(-7.0, 2.5),
    "drug safety, switching": _drug_safety(-6.0, 1.8),
    "application": _of_the_paper(
        "application",
        1103,
        26,
        MultiplicativeShift(0.85, when="indicated"),
        treatment_model="visit + indicated + hiv + hiv_test + year + race",
        hazard_model=Model("prep + sti_test + indicated + age", pool=True),
        outcome_model="prep + sti_test + indicated + age",
    ),
    "study 1": _of_the_paper(
        "study1",
        1000,
        5,
        MultiplicativeShift(0.5, when="Lstar"),
        treatment_model="Lstar + L1 + L2 + lag(A)",
        censoring_model="L1 + L2",
        outcome_model="A + Lstar + L1 + L2",
    ),
    "study 2": _of_the_paper(
        "study2",
        500,
        5,
        MultiplicativeShift(0.5, when="Lstar"),
        treatment_model="Lstar * L1 + B1 + B2 + abs(B2)",
        censoring_model="A + Lstar + sqrt(abs(L1 * B2)) + I(abs(L1) / (1 + exp(B2)))",
        outcome_model="A + Lstar * L1 + B1 + B2 + I(abs(L1 + B2)^1.5)",
    ),
    "Luque-Fernandez": _one_interval(worlds.luque_fernandez, 1000, "w1 + w3 + w2 * w4", ["w1", "w2", "w3", "w4"]),
    "Keogh": _long(
        worlds.keogh, 1000, 5, {"treatment_model": "L", "outcome_model": "A + L"}, time_varying=["L"], absorbing=True
    ),
}
