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
from superfit._data.folds import deal, fold_labels

from .fit_once import SEVEN
from .live import simulated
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


def hazard_rows(count: int) -> pd.DataFrame:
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


def _wide_rows(count: int, columns: int) -> pd.DataFrame:
    problem = simulated(count, columns, "binomial", 2000)
    folds = np.r_[deal(count, 10, 0) + 1, np.zeros(2000, int)]
    return pd.concat([problem.X, problem.new]).assign(y=np.r_[problem.y, problem.truth], fold=folds)


def _one_ensemble(table: pd.DataFrame, ours: bool) -> Row:
    X, known = table.drop(columns=["y", "fold"]), table.fold > 0
    model = _nearest_in_scikit_learn()
    if ours:
        few = X.iloc[:4000, :32]  # large problems have kernels of their own
        timed(lambda: SuperLearner(SEVEN, family="binomial", cv=2).fit(few, table.y[:4000]).predict(few))
        model = SuperLearner(SEVEN, family="binomial", cv=table.fold[known])
    repeats = 3 if ours and X[known].size < 20_000 else 1
    seconds, prediction = timed(lambda: model.fit(X[known], table.y[known]).predict(X[~known]), repeats)
    return {"seconds": seconds, "risk": np.mean((prediction - table.y[~known]) ** 2), "peak_MB": peak_megabytes()}


def _beside(table: pd.DataFrame, peer: str, theirs: Row) -> Row:
    ours = in_new_process(_one_ensemble, table, True)
    return {
        "Rows": int((table.fold > 0).sum()),
        "Columns": table.shape[1] - 2,
        "Seconds": ours["seconds"],
        f"In {peer}": theirs["seconds"],
        "Times ours": theirs["seconds"] / ours["seconds"],
        f"Risk, ours / {peer}": f"{ours['risk']:.4f} / {theirs['risk']:.4f}",
        f"Peak MB, ours / {peer}": f"{ours['peak_MB']:.0f} / {theirs['peak_MB']:.0f}",
    }


def beside_r(table: pd.DataFrame) -> Row:
    return _beside(table, "R", in_r("ensemble", [table]).iloc[0].to_dict())


def ensemble() -> Iterator[Row]:
    """seven learners, ten folds, a 0/1 outcome; risk is on new rows; one core each"""
    yield from map(beside_r, (hazard_rows(500), hazard_rows(2500), _wide_rows(1000, 30)))


def large() -> Iterator[Row]:
    """the same on 25,000 rows"""
    yield beside_r(hazard_rows(25_000))


def stacking() -> Iterator[Row]:
    """the same against a StackingRegressor of scikit-learn's nearest learners"""
    for table in map(hazard_rows, (500, 2500)):
        yield _beside(table, "scikit-learn", in_new_process(_one_ensemble, table, False))


def _fit_and_predict(X: pd.DataFrame, y: pd.Series, folds: pd.Series, new: pd.DataFrame, n_jobs: int) -> None:
    SuperLearner(family="binomial", cv=folds, n_jobs=n_jobs).fit(X, y).predict(new)


def cores() -> Iterator[Row]:
    """a fit and prediction on one core and on two; the ceiling is what two separate one-core processes gain"""
    for count, repeats in ((500, 50), (2500, 15), (25_000, 3)):
        table = hazard_rows(count)
        X, known = table.drop(columns=["y", "fold"]), table.fold > 0
        work = partial(_fit_and_predict, X[known], table.y[known], table.fold[known], X[~known])
        with processes(2) as pool:
            apart = partial(twice_at_once, pool, partial(work, 1))
            one, two, both = in_turns([partial(work, 1), partial(work, 2), apart], repeats, time.perf_counter)
        yield {"Rows": count, "Gain from a second core": one / two, "Ceiling": 2 * one / both}


class Recording(SuperLearner):
    """Keeps each fit's data and time, so that R can repeat it."""

    fits: ClassVar[list[tuple[Any, Any, float]]] = []

    def _fit_stack(self, task: Any, splits: Any, *arguments: Any, **options: Any) -> Any:
        start = time.process_time()
        stack = super()._fit_stack(task, splits, *arguments, **options)
        self.fits.append((task, fold_labels(splits, len(task.y)), time.process_time() - start))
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
    yield {"Ensembles": len(theirs), "Seconds": seconds, "In R": total, "Times ours": total / seconds}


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
    yield {"Ensembles": len(times), "Seconds": seconds, "In R": total, "Times ours": total / seconds}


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
    yield {"Milliseconds": ours, "In R": theirs, "Times ours": theirs / ours}
