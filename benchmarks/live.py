"""R's data sets, and one learner fitted to them here and by its R wrapper. It needs Rscript with SuperLearner."""

import atexit
import json
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from superfit import learner

Floats = NDArray[np.float64]
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

# package::data set, outcome, the level that counts as 1 (None: Gaussian), columns left out, whether weighted
_REAL = {
    "Boston": ("MASS", "medv", None, [], False),
    "Servo": ("mlbench", "Class", None, [], False),
    "Prestige": ("carData", "prestige", None, ["census"], True),
    "quakes": ("datasets", "mag", None, [], True),
    "Pima.te": ("MASS", "type", "Yes", [], False),
    "etitanic": ("earth", "survived", 1, [], False),
    "Mroz": ("carData", "lfp", "yes", ["lwg"], True),
}
REAL = tuple(_REAL)
DATA_PACKAGES = ("MASS", "mlbench", "carData", "earth")


class RFailure(RuntimeError):
    """R raised an error."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Training rows, and new rows to predict."""

    name: str
    family: str
    X: pd.DataFrame
    y: Floats
    weights: Floats
    new: pd.DataFrame
    truth: Floats

    def distance(self, ours: Floats, theirs: Floats) -> float:
        """The root mean squared difference, over the standard deviation of the outcome."""
        return float(np.sqrt(np.mean((ours - theirs) ** 2)) / self.y.std(ddof=1))

    def risk(self, predictions: Floats) -> float:
        """The mean squared error on the new rows, averaged over seeds."""
        return float(np.mean((predictions - self.truth) ** 2))

    def spread(self, predictions: Floats) -> float:
        """The distance between two different seeds."""
        return self.distance(*(predictions[seeds] for seeds in np.triu_indices(len(predictions), 1)))

    def numeric(self, most: int | None = None) -> "Problem":
        """With factors as 0/1 columns, for R's learners that take no others; perhaps only the first few columns."""
        X, new = (pd.get_dummies(table, drop_first=True, dtype=float).iloc[:, :most] for table in (self.X, self.new))
        names = [f"x{index}" for index in range(X.shape[1])]
        return replace(self, X=X.set_axis(names, axis=1), new=new.set_axis(names, axis=1))

    def unweighted(self) -> "Problem":
        return replace(self, weights=np.ones(len(self.y)))


@dataclass(frozen=True, eq=False)
class Fits:
    predictions: Floats  # seeds by new rows
    seconds: float  # of CPU, for the quickest seed to fit and predict


@cache
def _session() -> subprocess.Popen[str]:
    environment = os.environ | ONE_THREAD
    command = ["Rscript", str(Path(__file__).with_suffix(".R"))]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)
    atexit.register(process.communicate)
    return process


@contextmanager
def _folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def _run(code: str, folder: Path) -> None:
    process, script = _session(), folder / "script.R"
    assert process.stdin and process.stdout
    script.write_text(code, encoding="utf-8")
    print(script, file=process.stdin, flush=True)
    reply = next((line[6:].strip() for line in process.stdout if line.startswith("reply:")), "the process ended")
    if reply != "ok":
        raise RFailure(f"R failed: {reply}")


def in_r(code: str) -> str:
    """Run code in the one R session, where its definitions stay, and give its last value as text."""
    with _folder() as folder:
        _run(f"value <- {{\n{code}\n}}\ncat(if (is.atomic(value)) format(value), file = 'value')", folder)
        return (folder / "value").read_text(encoding="utf-8")


def data_set(name: str, package: str) -> pd.DataFrame:
    """A data set of the installed R, with its factors as categoricals."""
    with _folder() as folder:
        _run(f"write_data_set({name!r}, {package!r})", folder)
        levels = dict(json.loads((folder / "levels.json").read_text(encoding="utf-8")))
        table = pd.read_csv(folder / "table.csv", dtype=dict.fromkeys(levels, str))
    return table.astype({column: pd.CategoricalDtype(values) for column, values in levels.items()})


@cache
def real(name: str, split: int = 0) -> Problem:
    """One of `REAL`, with a random third of its complete rows as the new ones. Weights, if any, are made up."""
    package, outcome, event, unused, weighted = _REAL[name]
    X = data_set(name, package).drop(columns=unused).dropna().reset_index(drop=True)
    y = (X.pop(outcome) if event is None else X.pop(outcome) == event).to_numpy(float)
    random = np.random.default_rng(split)
    held = random.permutation(len(y)) % 3 == 0
    weights = random.uniform(0.25, 2, len(y)) if weighted else np.ones(len(y))
    family = "gaussian" if event is None else "binomial"
    return Problem(name, family, X[~held], y[~held], weights[~held], X[held], y[held])


def simulated(rows: int, columns: int, family: str, new_rows: int = 500) -> Problem:
    """Correlated columns, every third one 0/1, and a curved signal in the first five."""
    random = np.random.default_rng(0)
    x = random.normal(size=(rows + new_rows, columns)) + 0.5 * random.normal(size=(rows + new_rows, 1))
    x[:, 2::3] = x[:, 2::3] > 0
    a, b, c, d, e = x[:, np.arange(5) % columns].T
    signal = 0.8 * a + np.sin(2 * b) + c * d - 0.3 * e - 0.5
    y = signal + random.normal(size=len(x)) if family == "gaussian" else 1.0 * (signal > random.logistic(size=len(x)))
    X = pd.DataFrame(x).add_prefix("x")
    return Problem(f"{rows:,} by {columns}", family, X[:rows], y[:rows], np.ones(rows), X[rows:], y[rows:])


def as_arguments(options: Mapping[str, object]) -> str:
    """Numbers, text and flags, as R's code."""
    return ", ".join(f"{name} = {str(v).upper() if isinstance(v, bool) else repr(v)}" for name, v in options.items())


def fit_in_r(
    wrapper: str, problem: Problem, arguments: str = "", seeds: Iterable[int] = (1,), timed: bool = False
) -> Fits:
    """Call a wrapper, or any R expression for one, with `arguments` such as "alpha = 0.5".

    Give `timed` when the time matters: it loads the wrapper's packages first, and repeats quick fits.
    """
    seeds = list(seeds)
    factors = {name: column.cat for name, column in problem.X.items() if column.dtype == "category"}
    counts = {name: len(factor.categories) * (-1 if factor.ordered else 1) for name, factor in factors.items()}
    levels = ", ".join(f"`{name}` = {counts.get(name, 0)}" for name in problem.X)
    with _folder() as folder:
        for file, table in (("X", problem.X), ("new", problem.new)):
            columns = [column.cat.codes if name in factors else column for name, column in table.items()]
            np.array(columns, dtype=float).tofile(folder / file)
        np.asarray(problem.y, float).tofile(folder / "y")
        np.asarray(problem.weights, float).tofile(folder / "weights")
        if timed:
            _warm_up_r(wrapper, problem.family)
        settings = f"c({levels}), {problem.family}(), c({', '.join(map(str, seeds))}), {0.1 * timed}"
        _run(f"fit_wrapper({wrapper}, list({arguments}), {settings})", folder)
        values = np.fromfile(folder / "values")
    return Fits(values[1:].reshape(len(seeds), -1), float(values[0]))


@cache
def _warm_up_r(wrapper: str, family: str) -> None:
    fit_in_r(wrapper, simulated(100, 3, family, 10))


def fit_here(name: str, problem: Problem, seeds: Iterable[int] = (1,), timed: bool = False, **options: object) -> Fits:
    """The same with our learner of that name. `timed` leaves out compilation, and repeats quick fits."""
    model = learner(name, family=problem.family, **options)
    predictions, seconds = [], []
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        if timed:
            step = max(1, len(problem.y) // 100)
            small = replace(problem, X=problem.X[::step], new=problem.new[:10])
            fit_here(name, replace(small, y=problem.y[::step], weights=problem.weights[::step]))
        for seed in seeds:
            if "random_state" in model.get_params():
                model.set_params(random_state=seed)
            start, calls = time.process_time(), 0
            while not calls or time.process_time() - start < 0.1 * timed:
                prediction = model.fit(problem.X, problem.y, problem.weights).predict(problem.new)
                calls += 1
            seconds.append((time.process_time() - start) / calls)
            predictions.append(prediction)
    return Fits(np.array(predictions), min(seconds))
