"""Write the page of distances from R: `python -m benchmarks.distances`. It needs R with the learners' packages."""

import textwrap
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import datasets

import gform
from superfit import SuperLearner, learner
from tests.shared import CASES, case

from . import learners, live, pruning
from .measure import HERE, Row, markdown

_EARTH = """function(Y, X, newX, ...) {
  fit <- earth::earth(X, Y, degree = 2, penalty = 3, nk = max(21, 2 * ncol(X) + 1))
  earth_terms <<- rownames(fit$coefficients)
  predict(fit, newX)
}"""
_IN_R = {"ozone1": "O3", "etitanic": "survived", "trees": "Volume", "mtcars": "mpg", "swiss": "Fertility"}
_IN_R |= {"quakes": "mag", "airquality": "Ozone"}
_PACKAGES = "SuperLearner glmnet hal9001 gam earth arm rpart xgboost lightgbm ranger randomForest ipred gbm dbarts tmle"


def _versions() -> str:
    found = live.in_r(f"""
        names <- Filter(function(name) nzchar(system.file(package = name)), strsplit("{_PACKAGES}", " ")[[1]])
        toString(c(paste("R", getRversion()), paste(names, sapply(names, packageDescription, fields = "Version"))))
    """)
    return textwrap.fill(found, 120)


def _data_sets() -> Iterator[Row]:
    for name in live.REAL:
        problem = live.real(name)
        yield {
            "Data": name,
            "Outcome": problem.family,
            "Training rows": len(problem.y),
            "Predictors": problem.X.shape[1],
            "Factors": int((problem.X.dtypes == "category").sum()),
            "Weights": "yes" if np.ptp(problem.weights) else "",
        }


def _against_live(pairs: tuple[learners.Pair, ...], measure: Callable[[learners.Pair, str], str]) -> Iterator[Row]:
    for pair in pairs:
        cells = {data: measure(pair, data) if pair.is_installed else "not run" for data in live.REAL}
        yield {"Learner": f"`{pair.name}`"} | cells


def _against_stored() -> tuple[pd.DataFrame, pd.DataFrame]:
    fixed, random = [], []
    for name in CASES:
        c = case(name)
        by_seed = c.expected.get("stochastic", {})
        fit = SuperLearner([*c.learners, *by_seed], family=c.family, cv=c.fold).fit(c.X, c.y, c.weight)
        fitted = fit.predict_library(c.X)
        for member in c.learners:
            pairs = {"All rows": (fitted, "fitted"), "Out of fold": (fit.Z_, "out_of_fold")}
            distances = {
                k: c.distance(ours[f"{member}_All"], c.table(file)[member]) for k, (ours, file) in pairs.items()
            }
            fixed.append({"Learner": f"`{member}`"} | distances)
        for member, theirs in by_seed.items():
            distance = c.distance(fitted[f"{member}_All"], c.table("fitted_mean_of_seeds")[member])
            random.append(
                {
                    "Case": name,
                    "Learner": f"`{member}`",
                    "Distance": distance,
                    "R's own": theirs["fitted_rms_from_mean"] / c.y.std(),
                }
                | {"Risk over R's": fit.cv_risk_[f"{member}_All"] / theirs["cv_risk_mean"]}
            )
    return pd.DataFrame(fixed).groupby("Learner", sort=False).max().reset_index(), pd.DataFrame(random)


def _earth_data() -> Iterator[tuple[str, str, pd.DataFrame, ArrayLike]]:
    for name in ("nhefs_weight", "nhefs_death", "study2_event", "study2_fractional"):
        yield name, "real" if "nhefs" in name else "simulated", case(name).X, case(name).y
    marrow = gform.datasets.bone_marrow()
    yield "bone_marrow", "real", marrow[["age", "male", "cmv", "lymphoblastic", "wait_days"]], marrow.last_day
    yield "diabetes", "real", *datasets.load_diabetes(return_X_y=True, as_frame=True)
    for name, outcome in _IN_R.items():
        table = live.data_set(name, "earth" if name in ("ozone1", "etitanic") else "datasets").dropna()
        yield name, "real", table.drop(columns=outcome), table[outcome]
    for number, make in enumerate((datasets.make_friedman1, datasets.make_friedman2, datasets.make_friedman3), 1):
        X, y = make(400, noise=0.2, random_state=0)
        yield f"friedman{number}", "simulated", pd.DataFrame(X).add_prefix("x"), y


def _against_earth(X: pd.DataFrame, y: ArrayLike) -> Row:
    X = pd.get_dummies(X, drop_first=True, dtype=float)
    X, y = X.set_axis([f"x{k}" for k in range(X.shape[1])], axis=1), np.asarray(y, float)
    problem = live.Problem("", "gaussian", X, y, np.ones(len(y)), X, y)
    ours = learner("SL.earth").fit(X, y)
    distance = problem.distance(ours.predict(X), live.fit_in_r(_EARTH, problem).predictions)
    r_terms = live.in_r("paste(earth_terms, collapse = ' ')").replace("- -", "--").split()
    terms = ours.model_.basis.names(list(X))  # type: ignore[attr-defined]
    same = {frozenset(term.split("*")) for term in terms} == {frozenset(term.split("*")) for term in r_terms}
    return {"R's terms": len(r_terms), "Same": "yes" if same else "no", "Distance": distance}


def _earth_rows() -> Iterator[Row]:
    for name, kind, X, y in _earth_data():
        found = _against_earth(X, y)
        rescaled = "" if found["Same"] == "yes" else _against_earth(100 * X, y)["Same"]
        yield {"Data": name, "Kind": kind, "Rows": len(X)} | found | {"Same with X times 100": rescaled}


def main() -> None:
    warnings.simplefilter("ignore")
    (deterministic, random), earth = _against_stored(), pd.DataFrame(_earth_rows())
    tables = {
        "data": pd.DataFrame(_data_sets()),
        "live_deterministic": pd.DataFrame(_against_live(learners.DETERMINISTIC, learners.agreement)),
        "live_random": pd.DataFrame(_against_live(learners.RANDOM, learners.agreement_over_seeds)),
        "pruning": pd.DataFrame(pruning.rows()),
        "deterministic": deterministic,
        "random": random,
        "earth": earth,
    }
    facts = {"versions": _versions(), "same": earth["Same"].eq("yes").sum(), "count": len(earth)}
    template = Path(__file__).with_suffix(".md").read_text(encoding="utf-8")
    page = template.format(**facts, **{name: markdown(table) for name, table in tables.items()})
    Path(HERE.parent, "docs", "distances.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
