"""A longitudinal TMLE here and in the package cleverly."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression, LogisticRegression

import gform
from superfit import SuperLearner, SuperLearnerClassifier

from .measure import Row, in_turns
from .speed import ROLES, read_data, warm_up

_INTERVALS = range(5)


def in_wide_form(
    table: pd.DataFrame, baseline: list[str], time_varying: list[str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table and its roles, as cleverly and lmtp take them."""
    wide = table.assign(stays=1 - table.censored).pivot(index="id", columns="time")
    wide["event"] = wide["event"].fillna(wide["event"].ffill(axis=1).where(lambda events: events == 1))
    wide.columns = [f"{name}_{interval}" for name, interval in wide]
    roles: dict[str, Any] = {
        role: [f"{name}_{interval}" for interval in _INTERVALS]
        for role, name in (("outcome", "event"), ("treatment", "A"), ("censoring", "stays"))
    }
    roles["baseline"] = [f"{name}_0" for name in baseline]
    roles["time_varying"] = [[f"{name}_{interval}" for name in time_varying] for interval in _INTERVALS]
    return wide, roles


def _compare(
    table: pd.DataFrame, baseline: list[str], time_varying: list[str], our_rule: Any, their_rule: Any
) -> Iterator[Row]:
    from cleverly.longitudinal import LTMLE

    cohort = gform.Cohort.from_long(table, **ROLES, baseline=baseline, time_varying=time_varying)
    wide, roles = in_wide_form(table, baseline, time_varying)
    for name, learner, classifier, regressor in (
        ("regressions", "SL.glm", LogisticRegression(C=np.inf), LinearRegression()),
        ("our seven", SuperLearner(), SuperLearnerClassifier(), SuperLearner(family="binomial")),
    ):
        model = gform.Model(learner=learner, pool=False, history=4)
        models: dict[str, Any] = dict.fromkeys(("treatment_model", "censoring_model", "outcome_model"), model)
        learners = dict.fromkeys(("outcome_learner", "treatment_learner", "censoring_learner"), classifier)
        peer = LTMLE(
            {"rule": their_rule}, horizons=[5], n_folds=2, pseudo_learner=regressor, random_state=0, **learners
        )
        estimate = partial(gform.estimate, cohort, our_rule, horizons=[5], folds=2, **models)
        ours, theirs = in_turns([estimate, partial(peer.fit, wide, **roles)], 5)
        rule = type(our_rule).__name__
        yield {"Rule": rule, "Learners": name, "Seconds": ours, "In cleverly": theirs, "Times ours": theirs / ours}


def cleverly() -> Iterator[Row]:
    """two-fold TMLE with the same learners, history and unpooled models: study 1, then study 2"""
    from cleverly.interventions import Stochastic

    warm_up()
    # Under a coin toss both fit on everyone. Under a static rule cleverly's outcome models see its followers alone.
    coin = Stochastic(lambda history: np.full((len(history), 2), 0.5), "coin", density_kind="known")
    study1 = read_data("study1_n5000").query("id <= 2000").assign(B=lambda rows: rows.id % 7)
    yield from _compare(study1, ["B"], ["Lstar", "L1", "L2"], gform.Stochastic(0.5), coin)
    yield from _compare(read_data("study2_n1000"), ["B1", "B2"], ["L1", "Lstar"], gform.Static(0), 0)
