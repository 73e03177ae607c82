"""The accuracy of short-stacking, and of a curve whose horizons share their ensembles."""

import importlib.util
import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import gform
from gform._replicate.methods import Method
from gform._replicate.studies import STUDIES

from .measure import HERE, Row, timed

_TRUTH = 0.5646
# Samples that `gform replicate` fitted with inner folds, and the number of random splits that they average.
_KEPT = {250: ("study2-variants-n250-seed0.jsonl", 100), 500: ("study2-variants-n500-seed0.jsonl", 60)}
_DEFAULT = Method("tmle", 5, "fold")


def _kept(name: str) -> np.ndarray:
    header, *lines = map(json.loads, (HERE / "samples" / name).read_text().splitlines())
    column = [method for _, method, _ in header["identity"]["columns"]].index(str(_DEFAULT))
    return np.array([found[column] for _, found in sorted(lines)])


def short() -> Iterator[Row]:
    """study 2 with the paper's models and five folds, short-stacked, on the first of the kept samples"""
    study = STUDIES["study2"]
    scenarios = {name: replace(options, stacking="short") for name, options in study.scenarios.items()}
    study = replace(study, scenarios=scenarios, methods=[_DEFAULT])
    for people, (name, count) in _KEPT.items():
        ours = np.array([timed(partial(study.sample, 0, people, number))[1][0] for number in range(count)])
        nested = _kept(name)[:count]
        errors = [100 * (found[:, 0] - _TRUTH) for found in (ours, nested)]
        rmse = [float(np.sqrt(np.mean(error**2))) for error in errors]
        paired = (errors[0] ** 2 - errors[1] ** 2).std(ddof=1) / np.sqrt(count) / sum(rmse)
        covered = [int((np.abs(found[:, 0] - _TRUTH) < 1.96 * found[:, 1]).sum()) for found in (ours, nested)]
        yield {
            "People": people,
            "Samples": count,
            "RMSE x 100, short": rmse[0],
            "Nested": rmse[1],
            "Difference (se)": f"{rmse[0] - rmse[1]:+.2f} ({paired:.2f})",
            "Intervals that cover, short / nested": f"{covered[0]} / {covered[1]}",
        }


def acic() -> Iterator[Row]:
    """the default TMLE of the average effect in the ten data sets of ACIC 2016; needs `pip install causallib`"""
    if (package := importlib.util.find_spec("causallib")) is None or package.origin is None:
        sys.exit("This part needs `pip install causallib`.")
    folder = Path(package.origin).parent / "datasets" / "data" / "acic_challenge_2016"
    covariates, errors, covered = pd.read_csv(folder / "x.csv"), [], 0
    for number in range(1, 11):
        world = pd.read_csv(folder / f"zymu_{number}.csv")
        table = covariates.assign(id=covariates.index, time=0, A=world.z, Y=np.where(world.z, world.y1, world.y0))
        cohort = gform.Cohort.from_long(table, id="id", time="time", treatment="A", outcome="Y", baseline=[*covariates])
        result = timed(partial(gform.estimate, cohort, {"all": gform.Static(1), "none": gform.Static(0)}))[1]
        found, truth = result.contrast("all", "none").iloc[0], (world.mu1 - world.mu0).mean()
        errors.append((found.estimate - truth) / table.Y.std())
        covered += found.ci_low <= truth <= found.ci_high
    yield {"RMSE, in standard deviations": float(np.sqrt(np.mean(np.square(errors)))), "Covered, of 10": int(covered)}


def crossing(people: int, seed: int, level: int | None = None, intervals: int = 12) -> pd.DataFrame:
    """Treatment harms in the first third and helps afterwards, and the confounder W acts only in the middle third."""
    random = np.random.default_rng(seed)
    ids, (V, W) = np.arange(people), random.normal(size=(2, people))
    A = (random.random(people) < expit(V + W)) * 1 if level is None else np.full(people, level)
    rows = []
    for time in range(intervals):
        third = 3 * time // intervals
        event = random.random(len(ids)) < expit(-3.2 + 0.5 * V + (third == 1) * W + (0.9 if third == 0 else -1.2) * A)
        rows.append(pd.DataFrame({"id": ids, "time": time, "V": V, "W": W, "A": A, "event": event * 1}))
        ids, V, W, A = (values[~event] for values in (ids, V, W, A))
    return pd.concat(rows, ignore_index=True)


def _crossing_survival(level: int) -> np.ndarray:
    return 1 - crossing(1_000_000, 10_000, level).groupby("time").event.sum().cumsum().to_numpy() / 1e6


def crossed(samples: int = 12, people: int = 1000) -> Iterator[Row]:
    """a shared curve where treatment harms early and helps late, with a treatment model that omits the confounders"""
    arms, found = {"all": gform.Static(1), "none": gform.Static(0)}, []
    for seed in range(samples):
        roles = {"id": "id", "time": "time", "arm": "A", "event": "event", "baseline": ["V", "W"]}
        cohort = gform.Cohort.from_long(crossing(people, seed), **roles)
        result = timed(partial(gform.estimate, cohort, arms, treatment_model="1", folds=2))[1]
        found.append(result.contrast("all", "none").estimate)
    truth = _crossing_survival(1) - _crossing_survival(0)
    errors = 100 * (np.array(found) - truth)
    for horizon in (2, 4, 6, 8, 10, 12):
        own = errors[:, horizon - 1]
        yield {
            "Horizon": horizon,
            "Own ensembles": "yes" if horizon in (3, 6, 12) else "no",
            "Difference in survival x 100": f"{100 * truth[horizon - 1]:+.1f}",
            "Bias (se)": f"{own.mean():+.1f} ({own.std(ddof=1) / np.sqrt(samples):.1f})",
        }
