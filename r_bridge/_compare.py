"""Our answers beside R's, on the same folds, with a verdict."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

import gform
from gform.engine import ESTIMATORS
from superfit import InputError, SuperLearner
from superfit.engine import (
    Array,
    Folds,
    LibraryLike,
    Seed,
    Table,
    child_seed,
    fitting,
    one_of,
    parallel_map,
    root_seed,
    whole_number,
)

from ._ensemble import RSuperLearner
from ._learner import RLearner

_EXACT = ("SL.mean", "SL.glm", "SL.glm.interaction", "SL.speedglm", "SL.lm", "SL.speedlm")
_STEPWISE = ("SL.step", "SL.step.forward", "SL.step.interaction", "SL.stepAIC")
_DISTANCE = dict.fromkeys((*_EXACT, *_STEPWISE, "SL.earth"), 1e-6) | {"SL.bayesglm": 1e-4, "SL.gam": 1e-3}
_DISTANCE |= {"SL.loess": 1e-6}
_UNWEIGHTED_IN_R = (*_STEPWISE, "SL.earth")


@dataclass(frozen=True, repr=False)
class Comparison:
    """The outcome of a parity check. `passed` says whether every row does.

    Parameters
    ----------
    table : DataFrame
        One row a check, with its `verdict`.
    seconds : dict
        What "ours" and "R" each took.

    Examples
    --------
    >>> import pandas as pd
    >>> from r_bridge import Comparison
    >>> Comparison(pd.DataFrame({"verdict": ["pass", "FAIL"]}), {"ours": 0.1, "R": 1.0}).passed
    False
    """

    table: pd.DataFrame
    seconds: dict[str, float]

    @property
    def passed(self) -> bool:
        return bool(self.table["verdict"].eq("pass").all())

    def __repr__(self) -> str:
        verdict = "All checks pass." if self.passed else "Some checks FAIL."
        times = f"Ours took {self.seconds['ours']:.2f} s, and R {self.seconds['R']:.2f} s."
        return f"{self.table.to_string(float_format='{:.4g}'.format, na_rep='')}\n\n{verdict} {times}"


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _judge(name: str, distance: float, spread: float, risk: float, risks: Array, weighted: bool) -> tuple[bool, str]:
    """Whether a learner agrees with R, and by which rule. `spread` and `risks` are R's, over seeds."""
    excess, noise = risk / risks.mean() - 1, risks.std(ddof=1) / risks.mean()
    if name in _DISTANCE and not (weighted and name in _UNWEIGHTED_IN_R):
        if name == "SL.earth" and distance > _DISTANCE[name]:
            # One fold can end on other terms: earth's tolerance is absolute, and ours has no units.
            return distance <= 0.05 and abs(excess) <= 0.03, "distance <= 0.05, risk within 3%"
        return distance <= _DISTANCE[name], f"distance <= {_DISTANCE[name]:g}"
    if name == "SL.ranger":
        margin = max(0.02, 3 * noise)
        return distance <= 2 * spread and abs(excess) <= margin, f"distance <= 2 spreads, risk within {margin:.0%}"
    margin = 2 * noise if name == "SL.nnet" else max(0.05, 3 * noise)  # other draws, ties or algorithms
    return excess <= margin, f"risk at most {margin:.0%} above R's"


def compare(
    X: Table,
    y: ArrayLike,
    library: LibraryLike = None,
    *,
    family: str = "gaussian",
    method: str = "NNLS",
    cv: Folds = 10,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    seeds: int = 5,
    n_jobs: int | None = None,
    random_state: Seed = 0,
) -> Comparison:
    """Fit a library of R's names here and in R, on the same folds, and judge each learner.

    Parameters
    ----------
    X, y, sample_weight, groups
        As in `superfit.SuperLearner.fit`.
    library, family, method, cv, random_state
        As in `superfit.SuperLearner`.
    seeds : int
        How many times R runs.
    n_jobs : int, optional
        How many of those run at a time. Times are for one core each.

    Returns
    -------
    Comparison
        In its table, `distance` is the root mean squared difference between our out-of-fold
        predictions and the mean of R's, and `r_spread` that of one R seed from the mean of the
        others, both over the standard deviation of y.

    Examples
    --------
    >>> import gform
    >>> from r_bridge import compare
    >>> data = gform.datasets.nhefs().head(100)
    >>> compare(data[["age", "sex"]], data["wt71"], ["SL.mean", "SL.glm"], cv=2, seeds=2).passed
    True
    """
    seed, count = root_seed(random_state), whole_number(seeds, "seeds", 2)

    def timed(model: SuperLearner) -> tuple[SuperLearner, float]:
        start = time.perf_counter()
        return model.fit(X, y, sample_weight, groups), time.perf_counter() - start

    with fitting():
        timed(SuperLearner(library, family=family, cv=2))  # loading the kernels is no part of a fit
        ours, seconds = timed(SuperLearner(library, family=family, method=method, cv=cv, random_state=seed))
        in_r = RSuperLearner(library, family=family, method=method, cv=ours.folds_)
        models = [clone(in_r).set_params(random_state=child_seed(seed, k)) for k in range(count)]
        theirs, r_seconds = zip(*parallel_map(timed, models, n_jobs), strict=True)

    scale = float(np.std(np.asarray(y, dtype=float), ddof=1)) or 1.0
    weighted = sample_weight is not None and bool(np.ptp(np.asarray(sample_weight, dtype=float)))
    rows = {}
    for member in ours._stack.library.members:
        name, Z = member.name, np.array([fit.Z_[member.name] for fit in theirs])
        risks = np.array([fit.cv_risk_[name] for fit in theirs])
        distance = _rms(ours.Z_[name].to_numpy() - Z.mean(axis=0)) / scale
        spread = _rms(Z - Z.mean(axis=0)) * count / (count - 1) / scale if np.ptp(Z, axis=0).any() else 0.0
        passed, rule = _judge(member.learner._label, distance, spread, ours.cv_risk_[name], risks, weighted)
        if np.isnan(distance):
            passed, rule = False, "it failed in R" if np.isnan(risks).any() else "it failed here"
        rows[name] = {
            "distance": distance,
            "r_spread": spread,
            "risk": ours.cv_risk_[name],
            "r_risk": risks.mean(),
            "weight": ours.coef_[name],
            "r_weight": np.mean([fit.coef_[name] for fit in theirs]),
            "seconds": ours.times_[name],
            "r_seconds": min(fit.times_[name] for fit in theirs),
            "rule": rule,
            "verdict": "pass" if passed else "FAIL",
        }
    return Comparison(pd.DataFrame.from_dict(rows, orient="index"), {"ours": seconds, "R": min(r_seconds)})


def _in_r(model: object, library_by_default: bool) -> object:
    """The same model argument, with R's learners in place of ours."""
    if isinstance(model, Mapping):
        return {interval: _in_r(each, library_by_default) for interval, each in model.items()}
    given = gform.Model(model) if model is None or isinstance(model, str) else model
    if not isinstance(given, gform.Model) or (given.learner is None and (given.formula or not library_by_default)):
        return model
    if isinstance(given.learner, str):
        return replace(given, learner=RLearner(given.learner))
    if type(given.learner) is SuperLearner:
        return replace(given, learner=RSuperLearner(**clone(given.learner).get_params(deep=False)))
    return replace(given, learner=RSuperLearner(cast(LibraryLike, given.learner)))


def compare_estimate(
    cohort: gform.Cohort,
    interventions: Any,
    estimator: str = "tmle",
    **options: Any,
) -> Comparison:
    """Run `gform.estimate` with our learners and with R's, on the same outer and inner folds.

    An estimate passes if the two differ by at most half a standard error. Models that are
    plain regressions are fitted here in both runs.

    Parameters
    ----------
    cohort, interventions, estimator, **options
        As in `gform.estimate`.

    Examples
    --------
    >>> import gform
    >>> from r_bridge import compare_estimate
    >>> cohort = gform.simulate.cohort("study1", 300)
    >>> model = gform.Model("A + L1 + L2", learner="SL.glm")
    >>> models = {"treatment_model": "L1 + L2", "censoring_model": "L1", "outcome_model": model}
    >>> compare_estimate(cohort, gform.Static(1), **models, horizons=[1], folds=2).passed
    True
    """
    chosen = ESTIMATORS[one_of(estimator, "estimator", ESTIMATORS)]
    if not chosen.has_influence and not options.get("bootstrap"):
        raise InputError(f"{estimator} has no standard error to judge by. Set bootstrap, or use estimator='tmle'.")
    options["random_state"] = root_seed(options.get("random_state", 0))
    roles = ["treatment_model", "censoring_model", "outcome_model"]
    roles += ["hazard_model"] if options.get("hazard_model") is not None else []
    in_r = {role: _in_r(options.get(role), chosen.cross_fitted) for role in roles}
    if all(in_r[role] == options.get(role) for role in roles):
        raise InputError("No model here has a learner, so R would have nothing to fit. Give one a learner.")
    tables, seconds = {}, {}
    for side, given in (("R", options | in_r | {"bootstrap": 0, "checkpoint": None}), ("ours", options)):
        start = time.perf_counter()
        tables[side] = gform.estimate(cohort, interventions, estimator, **given).to_frame()
        seconds[side] = time.perf_counter() - start
    ours, theirs = (tables[side].set_index(["intervention", "time"]) for side in ("ours", "R"))
    table = pd.DataFrame({"ours": ours.iloc[:, 0], "R": theirs.iloc[:, 0], "se": ours["se"], "r_se": theirs["se"]})
    difference = table["ours"] - table["R"]
    table["difference_in_se"] = difference / table["se"]
    table["verdict"] = np.where(difference.abs() <= table["se"] / 2 + 1e-9, "pass", "FAIL")
    return Comparison(table, seconds)
