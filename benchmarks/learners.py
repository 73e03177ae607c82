"""Each learner beside its R wrapper: how near its predictions are on real data, and how fast it is."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from . import live
from .live import Fits, Floats, Problem
from .measure import Row

SEEDS, MOST_SEEDS = 8, 64


@dataclass(frozen=True)
class Pair:
    """One of our learners, and how to give R the same work."""

    name: str
    wrapper: str = ""  # if R's name differs
    arguments: str = ""
    options: dict[str, object] = field(default_factory=dict)
    family: str = ""  # if R takes only one
    weighted: bool = True  # whether R uses weights
    factors: bool = True  # whether R takes factors
    columns: int | None = None  # the most that R takes
    package: str = "SuperLearner"

    @property
    def is_installed(self) -> bool:
        return live.in_r(f"requireNamespace({self.package!r}, quietly = TRUE)") == "TRUE"

    def takes(self, problem: Problem) -> bool:
        return self.family in ("", problem.family)

    def adapt(self, problem: Problem) -> Problem:
        problem = problem if self.weighted else problem.unweighted()
        return problem if self.factors else problem.numeric(self.columns)

    def with_folds(self, rows: int) -> "Pair":
        """With the same folds on both sides, if the learner takes them."""
        key = "xval" if self.name == "SL.rpartPrune" else "foldid"
        theirs, ours = f"{key} = rep_len(1:10, {rows})", {key: np.arange(rows) % 10}
        if self.name == "SL.hal9001":
            return replace(self, arguments=f"fit_control = list({theirs})", options={"fit_control": ours})
        return replace(self, arguments=theirs, options=ours) if self.name in ("SL.glmnet", "SL.rpartPrune") else self

    def fit(self, problem: Problem, seeds: range = range(1), timed: bool = False) -> tuple[Fits, Fits]:
        """Ours, then R's."""
        theirs = live.fit_in_r(self.wrapper or self.name, problem, self.arguments, seeds, timed)
        return live.fit_here(self.name, problem, seeds, timed, **self.options), theirs


GLMNET = Pair("SL.glmnet", package="glmnet")
DETERMINISTIC = (
    *map(Pair, ("SL.mean", "SL.lm", "SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam")),
    *(Pair(f"SL.{name}", weighted=False) for name in ("earth", "step", "step.forward", "step.interaction", "stepAIC")),
    Pair("SL.nnls", options={"normalize": True}, family="gaussian", factors=False),
    Pair("SL.ridge", family="gaussian", weighted=False, factors=False),
    GLMNET,
    Pair("SL.hal9001", "hal9001::SL.hal9001", factors=False, package="hal9001"),
    Pair("SL.loess", family="gaussian", factors=False, columns=3),
    Pair("SL.knn", family="binomial", weighted=False, factors=False, package="class"),
    Pair("SL.rpart", package="rpart"),
    Pair("SL.rpartPrune", package="rpart"),
    Pair("SL.xgboost", package="xgboost"),
    Pair("SL.lightgbm", package="lightgbm"),
)
RANDOM = (
    Pair("SL.ranger", package="ranger"),
    Pair("SL.randomForest", weighted=False, package="randomForest"),
    Pair("SL.ipredbagg", weighted=False, package="ipred"),
    Pair("SL.gbm", arguments="n.cores = 1", package="gbm"),
    Pair("SL.dbarts", "tmle::tmle.SL.dbarts2", package="tmle"),
    Pair("tmle.SL.dbarts.k.5", "tmle::tmle.SL.dbarts.k.5", package="tmle"),
    Pair("SL.bartMachine", "tmle::tmle.SL.dbarts2", "ntree = 50, nskip = 250", package="tmle"),
)
# These have R's defaults, but are not meant to give its predictions.
ALIKE = (
    Pair("SL.nnet"),
    Pair("SL.lda", family="binomial"),
    Pair("SL.qda", family="binomial"),
    Pair("SL.svm", package="e1071"),
    Pair("SL.ksvm", package="kernlab"),
)


def agreement(pair: Pair, data: str) -> str:
    """The distance from R."""
    problem = pair.adapt(live.real(data))
    if not pair.takes(problem):
        return ""
    try:
        ours, theirs = pair.with_folds(len(problem.y)).fit(problem)
    except live.RFailure:
        return "R fails"
    return f"{problem.distance(ours.predictions, theirs.predictions):.0e}"


def _risks_error(problem: Problem, predictions: Floats) -> float:
    """The relative standard error of the mean risk over seeds."""
    risks = [problem.risk(row) for row in predictions]
    return float(np.std(risks, ddof=1) / np.sqrt(len(risks)) / np.mean(risks))


def agreement_over_seeds(pair: Pair, data: str) -> str:
    """The distance from R's seeds over that between them, and the risk over R's."""
    problem = pair.adapt(live.real(data))
    ours = theirs = np.empty((0, len(problem.new)))
    for first in range(0, MOST_SEEDS, SEEDS):
        here, in_r = pair.fit(problem, range(first, first + SEEDS))
        ours, theirs = np.r_[ours, here.predictions], np.r_[theirs, in_r.predictions]
        if np.hypot(_risks_error(problem, ours), _risks_error(problem, theirs)) < 0.01:
            break
    distance, spread = problem.distance(ours[:, None], theirs), problem.spread(theirs)
    ratio = f"{distance / spread:.2f}" if spread > 1e-9 else "equal" if distance < 1e-9 else f"({distance:.0e})"
    return f"{ratio} / {problem.risk(ours) / problem.risk(theirs):.3f}"


def _times(pair: Pair, problem: Problem) -> Row:
    if not pair.takes(problem):
        return {}
    ours, theirs = pair.fit(pair.adapt(problem), timed=True)
    family = problem.family.capitalize()
    return {
        f"{family}, ms": 1000 * ours.seconds,
        f"{family} in R": 1000 * theirs.seconds,
        f"{family}, times ours": theirs.seconds / ours.seconds,
    }


def learners() -> Iterator[Row]:
    """one fit on 500 rows and 10 columns, and a prediction of 500 more"""
    for pair in (*DETERMINISTIC, *RANDOM, *ALIKE):
        if pair.is_installed:
            gaussian, binomial = (_times(pair, live.simulated(500, 10, family)) for family in ("gaussian", "binomial"))
            yield {"Learner": f"`{pair.name}`"} | gaussian | binomial


def glmnet() -> Iterator[Row]:
    """SL.glmnet with the same ten folds"""
    for rows, columns in ((500, 40), (500, 200), (100_000, 40)):
        pair = GLMNET.with_folds(rows)
        gaussian, binomial = (
            _times(pair, live.simulated(rows, columns, family)) for family in ("gaussian", "binomial")
        )
        yield {"Rows": rows, "Columns": columns} | gaussian | binomial
