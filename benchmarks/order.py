"""The bias that cutting exact times leaves: `python -m benchmarks.order [PEOPLE [SAMPLES [RULES]]]`."""

import sys
import warnings

import numpy as np
import pandas as pd

import gform

from .measure import markdown

KINDS = {
    "No link": "",
    "Side effect": "side",
    "Trigger": "trigger",
    "Slow trigger": "slow",
    "Trigger and side effect": "trigger side",
}


def complications(people: int, seed: int, kind: str, never: bool = False) -> pd.DataFrame:
    """Three years in which a complication raises the hazard of death, and treatment has no effect of its own.

    The complication may lead to treatment within a week ("trigger") or within months ("slow"), and treatment may cause
    it within a week ("side"). With `never`, these are the same people had nobody been treated.
    """
    random = np.random.default_rng(seed)
    ill = np.where(random.random(people) < 0.5, random.exponential(0.5, people), np.inf)
    start = np.where(random.random(people) < 0.6, random.exponential(0.5, people), np.inf)
    responds, reacts, weeks = random.random(people), random.random(people), random.uniform(0, 0.02, (2, people))
    well, unwell, months = (random.exponential(mean, people) for mean in (100, 4, 0.3))
    if "trigger" in kind:
        start = np.minimum(start, np.where(responds < 0.6, ill + weeks[0], np.inf))
    if "slow" in kind:
        start = np.minimum(start, np.where(responds < 0.7, ill + months, np.inf))
    if never:
        start = np.full(people, np.inf)
    if "side" in kind:
        ill = np.minimum(ill, np.where(reacts < 0.4, start + weeks[1], np.inf))
    death = np.where(well > ill, ill + unwell, well)
    end = death.clip(0, 3)
    began = {name: np.where(time < end, time, np.nan) for name, time in (("rx_years", start), ("ill_years", ill))}
    return pd.DataFrame({"years": end, "dead": (death <= 3) * 1, **began})


def errors(people: int, seed: int, kind: str, rules_version: int) -> dict[str, float]:
    """Of the risk under "never treat", with default intervals and models."""
    cohort = gform.Cohort.from_events(
        complications(people, seed, kind),
        treatment="rx_years",
        time_varying=["ill_years"],
        end="years",
        event="dead",
        rules_version=rules_version,
    )
    truth, found = complications(people, seed, kind, never=True).dead.mean(), {}
    for estimator in ("wice", "ipw"):
        last = [cohort.n_intervals]
        result = gform.estimate(cohort, gform.Static(0), estimator, horizons=last, variance="influence", n_jobs=1)
        found[estimator] = 100 * (result.to_frame().risk.item() - truth)
    return found | {"Intervals": cohort.n_intervals}


def main(people: int = 50_000, samples: int = 6, rules_version: int = 3) -> None:
    rows = []
    for name, kind in KINDS.items():
        found = pd.DataFrame([errors(people, seed, kind, rules_version) for seed in range(samples)])
        biases = {each: f"{found[each].mean():.2f} ({found[each].sem():.2f})" for each in ("wice", "ipw")}
        rows.append({"Design": name, "Intervals": round(found["Intervals"].mean()), **biases})
    print(f"Bias x 100, with its standard error\n\n{markdown(pd.DataFrame(rows))}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    main(*map(int, sys.argv[1:]))
