"""The same work here and in each peer."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor, StackingRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer, StandardScaler

import gform
from gform._replicate.studies import study2_models
from superfit import SuperLearner
from superfit._folds import deal, fold_labels

from .measure import HERE, Row, in_new_process, in_r, in_turns, peak_megabytes, processes, timed, twice_at_once

HALVED = gform.MultiplicativeShift(0.5, when="Lstar")
ROLES: dict[str, Any] = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored"}
STUDY2 = ROLES | {"baseline": ["B1", "B2"], "time_varying": ["L1", "Lstar"], "absorbing": True}
STUDY1_MODELS: dict[str, Any] = {
    "treatment_model": "Lstar + L1 + L2 + lag(A)",
    "censoring_model": "L1 + L2",
    "hazard_model": "A + Lstar + L1 + L2",
    "outcome_model": "A * Lstar * L1 * L2",
}


def read_data(name: str) -> pd.DataFrame:
    return pd.read_csv(HERE.parent / "tests" / "data" / f"{name}.csv")


def _hazard_rows(count: int) -> pd.DataFrame:
    """Uncensored rows of study 2 in ten folds, and 2,000 more in fold 0 to predict."""
    table = gform.simulate.table("study2", count + 2000).query("censored == 0").head(count + 2000)
    table = table[["event", "B1", "B2", "L1", "Lstar", "A", "time"]].rename(columns={"event": "y"})
    return table.assign(fold=np.r_[deal(count, 10, 0) + 1, np.zeros(2000, int)])


def _nearest_in_scikit_learn() -> StackingRegressor:
    """Least squares stands in for each logistic fit, which favours the peer."""
    hinges = make_pipeline(SplineTransformer(3, 1, include_bias=False), PolynomialFeatures(2), Ridge())
    learners = {
        "glm": LinearRegression(),
        "interaction": make_pipeline(PolynomialFeatures(2, interaction_only=True), LinearRegression()),
        "bayes": BayesianRidge(),
        "gam": make_pipeline(SplineTransformer(4), Ridge()),
        "earth": hinges,
        "nnet": make_pipeline(StandardScaler(), MLPRegressor(hidden_layer_sizes=2, solver="lbfgs", max_iter=500)),
        "forest": RandomForestRegressor(500, max_features="sqrt"),
    }
    return StackingRegressor(list(learners.items()), LinearRegression(positive=True, fit_intercept=False), cv=10)


def _one_ensemble(count: int, side: str) -> Row:
    table = _hazard_rows(count)
    X, known = table.drop(columns=["y", "fold"]), table.fold > 0
    model = _nearest_in_scikit_learn()
    if side == "superfit":
        timed(lambda: SuperLearner(family="binomial", cv=2).fit(X[:200], table.y[:200]).predict(X[:9]))
        model = SuperLearner(family="binomial", cv=table.fold[known])
    repeats = 5 if side == "superfit" and count < 10_000 else 1
    seconds, prediction = timed(lambda: model.fit(X[known], table.y[known]).predict(X[~known]), repeats)
    risk = np.mean((prediction - table.y[~known]) ** 2)
    return {"peer": side, "seconds": seconds, "risk": risk, "peak_MB": peak_megabytes()}


def ensemble() -> Iterator[Row]:
    """seven learners, ten folds, a 0/1 outcome; risk is on new rows; one core each"""
    for count in (500, 2500, 25_000):
        rows = [in_new_process(_one_ensemble, count, "superfit")]
        rows.append(in_r("ensemble", [_hazard_rows(count)]).iloc[0].to_dict())
        rows += [in_new_process(_one_ensemble, count, "StackingRegressor")] if count < 10_000 else []
        yield from ({"rows": count} | row | {"ratio": row["seconds"] / rows[0]["seconds"]} for row in rows)


def _fit_and_predict(X: pd.DataFrame, y: pd.Series, folds: pd.Series, new: pd.DataFrame, n_jobs: int) -> None:
    SuperLearner(family="binomial", cv=folds, n_jobs=n_jobs).fit(X, y).predict(new)


def cores() -> Iterator[Row]:
    """a fit and prediction on one core and on two; the ceiling is what two separate one-core processes gain"""
    for count, repeats in ((500, 50), (2500, 15), (25_000, 3)):
        table = _hazard_rows(count)
        X, known = table.drop(columns=["y", "fold"]), table.fold > 0
        work = partial(_fit_and_predict, X[known], table.y[known], table.fold[known], X[~known])
        with processes(2) as pool:
            apart = partial(twice_at_once, pool, partial(work, 1))
            one, two, both = in_turns([partial(work, 1), partial(work, 2), apart], repeats)
        yield {"rows": count, "one core": one, "two cores": two, "ratio": one / two, "ceiling": 2 * one / both}


class Recording(SuperLearner):
    """Keeps each fit's data and time, so that R can repeat it."""

    fits: ClassVar[list[tuple[Any, Any, float]]] = []

    def _fit_stack(self, task: Any, splits: Any, *arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        stack = super()._fit_stack(task, splits, *arguments, **options)
        self.fits.append((task, fold_labels(splits, len(task.y)), time.perf_counter() - start))
        return stack

    @classmethod
    def table(cls, number: int) -> pd.DataFrame:
        task, folds, _ = cls.fits[number]
        frame = task.design.to_frame()
        return frame.set_axis([f"x{k}" for k in range(frame.shape[1])], axis=1).assign(y=task.y, fold=folds + 1)


def warm_up() -> None:
    timed(lambda: gform.estimate(gform.simulate.cohort("study2", 100), HALVED, horizons=[2], folds=2))
    Recording.fits.clear()


def tmle() -> Iterator[Row]:
    """study 2, 1,000 people, two folds, the authors' models: our whole call against R's ensemble fits alone"""
    warm_up()
    cohort, models = gform.Cohort.from_long(read_data("study2_n1000"), **STUDY2), study2_models(Recording())
    seconds, _ = timed(lambda: gform.estimate(cohort, HALVED, horizons=[5], folds=2, **models))  # type: ignore[arg-type]
    theirs = in_r("ensemble", [Recording.table(number) for number in range(len(Recording.fits))])
    total = theirs.seconds.sum()
    yield {"ensembles": len(theirs), "ours": seconds, theirs.peer[0]: total, "ratio": total / seconds}


def application() -> Iterator[Row]:
    """1,103 people, 26 weeks, four deltas, five folds; R's time is scaled up from eight of the same fits"""
    warm_up()
    shift, model = gform.MultiplicativeShift([1, 0.95, 0.85, 0.75], when="indicated"), gform.Model(learner=Recording())
    cohort = gform.simulate.cohort("application")
    seconds, _ = timed(lambda: gform.estimate(cohort, shift, horizons=[26], treatment_model=model, outcome_model=model))
    times = np.array([fit[2] for fit in Recording.fits])
    order = np.argsort(times)
    # Each sampled fit stands for an eighth of our time.
    sample = order[np.searchsorted(np.cumsum(times[order]), (np.arange(8) + 0.5) / 8 * times.sum())]
    theirs = in_r("ensemble", [Recording.table(number) for number in sample])
    total = times.sum() * np.mean(theirs.seconds / times[sample])
    yield {"ensembles": len(times), "ours": seconds, theirs.peer[0]: total, "ratio": total / seconds}


def bootstrap() -> Iterator[Row]:
    """milliseconds for one sample of wice on 5,000 people of study 1, against its seven regressions by R's glm"""
    table = read_data("study1_n5000")
    cohort = gform.Cohort.from_long(table, **ROLES, time_varying=["Lstar", "L1", "L2"])

    def run(samples: int) -> gform.Result:
        return gform.estimate(cohort, {"halved": HALVED}, "wice", horizons=[5], bootstrap=samples, **STUDY1_MODELS)

    weights = run(0).weights()["halved"].reindex(pd.MultiIndex.from_frame(table[["id", "time"]])).to_numpy()
    later = (1 - table.event) * (0.3 + 0.3 * table.A + 0.1 * table.L1)
    ready = table.assign(previous=table.groupby("id").A.shift(fill_value=0), w=weights, later=later)
    ours, theirs = timed(lambda: run(1000))[0], 1000 * in_r("regressions", [ready]).seconds[0]
    yield {"ours": ours, "R glm": theirs, "ratio": theirs / ours}
