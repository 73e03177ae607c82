"""Write the page of distances from R: `python -m benchmarks.distances`. It needs R with earth, and rpy2."""

import subprocess
import warnings
from collections.abc import Iterator
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn import datasets

import gform
from r_bridge import RLearner
from superfit import SuperLearner, learner
from tests.shared import CASES, case

from .measure import HERE

PAGE = """# Distances from R

`python -m benchmarks.distances` writes this page. A distance is the root mean squared difference from R's
predictions, over the standard deviation of the outcome.

## Deterministic learners

The largest distance from the stored output of SuperLearner 2.0-40, over the [reference cases](../tests/README.md)
that have the learner.

{deterministic}

## Random learners

Against the mean of ten seeds in R. "R's own" is the distance of one R seed from that mean. `SL.nnet`
[differs on purpose](from-r.md#where-we-differ-on-purpose), so only its risk should be compared.

{random}

## The terms of SL.earth

Against a live earth {version}: the same terms in **{same} of {count}** data sets. earth passes over a
candidate whose new part is small in absolute terms, so on predictors with small values its choice depends on their
units. Ours does not. The last column repeats a mismatch in larger units.

{earth}
"""
_EARTH = """
earth_terms <- function(Y, X, newX, ...) {
  fit <- earth::earth(X, Y, degree = 2, penalty = 3, nk = max(21, 2 * ncol(X) + 1))
  warning(paste(rownames(fit$coefficients), collapse = " "))
  list(pred = predict(fit, newX), fit = fit)
}
"""
_IN_R = {"ozone1": "O3", "etitanic": "survived", "trees": "Volume", "mtcars": "mpg", "swiss": "Fertility"}
_IN_R |= {"quakes": "mag", "airquality": "Ozone"}


def markdown(table: pd.DataFrame) -> str:
    cells = table.map(lambda cell: f"{cell:.3g}" if isinstance(cell, float) else str(cell))
    return "\n".join(
        "| " + " | ".join(row) + " |" for row in [list(table), ["---"] * table.shape[1], *cells.to_numpy()]
    )


def _rscript(code: str) -> str:
    return subprocess.run(["Rscript", "-e", code], capture_output=True, text=True, check=True).stdout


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
            fixed.append({"Learner": member} | distances)
        for member, theirs in by_seed.items():
            distance = c.distance(fitted[f"{member}_All"], c.table("fitted_mean_of_seeds")[member])
            random.append(
                {
                    "Case": name,
                    "Learner": member,
                    "Distance": distance,
                    "R's own": theirs["fitted_rms_from_mean"] / c.y.std(),
                }
                | {"Risk over R's": fit.cv_risk_[f"{member}_All"] / theirs["cv_risk_mean"]}
            )
    return pd.DataFrame(fixed).groupby("Learner", sort=False).max().reset_index(), pd.DataFrame(random)


def _earth_data() -> Iterator[tuple[str, str, pd.DataFrame, Any]]:
    for name in ("nhefs_weight", "nhefs_death", "study2_event", "study2_fractional"):
        yield name, "real" if "nhefs" in name else "simulated", case(name).X, case(name).y
    marrow = gform.datasets.bone_marrow()
    yield "bone_marrow", "real", marrow[["age", "male", "cmv", "lymphoblastic", "wait_days"]], marrow.last_day
    yield "diabetes", "real", *datasets.load_diabetes(return_X_y=True, as_frame=True)
    for name, outcome in _IN_R.items():
        written = _rscript(f"data(ozone1, etitanic, package = 'earth'); write.csv(na.omit({name}), row.names = FALSE)")
        table = pd.read_csv(StringIO(written))
        yield name, "real", table.drop(columns=outcome), table[outcome]
    for number, make in enumerate((datasets.make_friedman1, datasets.make_friedman2, datasets.make_friedman3), 1):
        X, y = make(400, noise=0.2, random_state=0)
        yield f"friedman{number}", "simulated", pd.DataFrame(X).add_prefix("x"), y


def _against_earth(X: pd.DataFrame, y: Any) -> dict[str, Any]:
    ours: Any = learner("SL.earth").fit(X, y)
    theirs = RLearner("earth_terms", code=_EARTH).fit(X, y)
    r_terms = theirs.model_.notes[0].removeprefix("R warned: ").replace("- -", "--").split()
    terms = ours.model_.basis.names([column for variable in ours._variables for column in variable.column_names])
    distance = float(np.sqrt(np.mean((ours.predict(X) - theirs.predict(X)) ** 2)) / np.std(y, ddof=1))
    same = {frozenset(term.split("*")) for term in terms} == {frozenset(term.split("*")) for term in r_terms}
    return {"R's terms": len(r_terms), "Same": "yes" if same else "no", "Distance": distance}


def _earth_rows() -> Iterator[dict[str, Any]]:
    for name, kind, X, y in _earth_data():
        found = _against_earth(X, y)
        rescaled = "" if found["Same"] == "yes" else _against_earth(100 * X, y)["Same"]
        yield {"Data": name, "Kind": kind, "Rows": len(X)} | found | {"Same with X times 100": rescaled}


def main() -> None:
    warnings.simplefilter("ignore")
    (deterministic, random), earth = _against_stored(), pd.DataFrame(_earth_rows())
    page = PAGE.format(
        deterministic=markdown(deterministic), random=markdown(random), earth=markdown(earth), count=len(earth),
        same=earth["Same"].eq("yes").sum(), version=_rscript("cat(format(packageVersion('earth')))"),
    )  # fmt: skip
    Path(HERE.parent, "docs", "distances.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
