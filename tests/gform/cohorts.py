"""Small cohorts whose answers are plain, and short ways to analyse and compare them."""

import numpy as np
import pandas as pd

import gform
from tests.shared import cohort1


def point_cohort(treated, **columns):
    table = pd.DataFrame({"A": treated, "y": np.arange(len(treated)) // 2 % 2} | columns)
    return gform.Cohort.from_long(table, arm="A", outcome="y", weights="w" if "w" in columns else None)


def long_cohort(roles, **columns):
    table = pd.DataFrame({"id": np.repeat([1, 2], 4), "time": [0, 1, 2, 3] * 2, "A": [0, 1] * 4, "event": 0} | columns)
    table.loc[7, "event"] = 1
    return gform.Cohort.from_long(table, id="id", time="time", treatment="A", event="event", **roles).to_frame()


def fit_one(cohort, strategy, estimator="wice", **options):
    return gform.estimate(cohort, {"x": strategy}, estimator, **options)


def last_survival(cohort, strategy, estimator="wice", **options):
    return fit_one(cohort, strategy, estimator, **options).to_frame().survival.iloc[-1]


def trial_of(levels, n=300):
    """Each level has its own hazard; nobody is censored before the end."""
    arm = np.arange(n) % len(levels)
    death = np.random.default_rng(0).geometric(0.1 + 0.1 * arm)
    return pd.DataFrame({"trt": np.array(levels)[arm], "time": death.clip(max=4), "status": 1 + (death <= 4)})


def assert_same(cohort, expected=None, ignore=()):
    found, expected = cohort.to_frame(), (expected or cohort1()).to_frame()
    pd.testing.assert_frame_equal(
        found.drop(columns=list(ignore)), expected.drop(columns=list(ignore)), check_like=True
    )
