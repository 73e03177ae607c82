"""A warning's figures and intervals are those of the diagnostics, and its advice would help."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import gform
from tests.gform.messages import said

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ROLES = {"id": "id", "time": "time", "treatment": "A", "event": "died"}


def starters(chances, people=800, seed=0):
    """An absorbing treatment that starts with these chances, by interval, and does nothing."""
    random = np.random.default_rng(seed)
    treated = np.maximum.accumulate(random.random((people, len(chances))) < chances, axis=1)
    table = pd.DataFrame({"id": np.repeat(range(people), len(chances)), "time": np.tile(range(len(chances)), people)})
    table = table.assign(A=treated.ravel() * 1, died=(random.random(len(table)) < 0.05) * 1)
    return gform.Cohort.from_long(
        table.assign(x=random.normal(size=len(table))), **ROLES, absorbing=True, time_varying=["x"]
    )


def test_the_factor_is_the_share_who_follow_over_their_fitted_chance():
    cohort = starters([0.1, 0.3, 0.2])
    free = cohort.to_frame().assign(before=lambda t: t.groupby("id").A.shift(fill_value=0)).query("before == 0")
    found = gform.estimate(cohort, gform.Static(0), "ipw", treatment_model="1").diagnostics()
    np.testing.assert_allclose(found.weight_factor, (1 - free.groupby("time").A.mean()) / (1 - free.A.mean()))


@pytest.mark.parametrize(
    ("chances", "column"),
    [([0.05, 0.05, 0.5, 0.05], "weight_factor"), ([0.03] * 4 + [0.13] * 4, "weight_drift")],
)
def test_the_mean_weight_that_is_quoted_is_in_the_diagnostics(chances, column):
    result = gform.estimate(starters(chances, 3000), gform.Static(0), "ipw", treatment_model="1")
    (warning,) = [text for text in result.warnings if "right models give 1" in text]
    figure, interval = re.search(rf"{column} in diagnostics\(\) is (\S+) in interval (\d+)", warning).groups()
    table = result.diagnostics()
    assert f"{table[column][int(interval)]:.2f}" == figure
    np.testing.assert_allclose(table.weight_drift, table.weight_factor.cumprod())


def test_the_largest_weight_that_is_quoted_is_in_an_interval_that_is_named():
    random = np.random.default_rng(1)
    table = pd.DataFrame(
        {"id": np.repeat(range(3000), 4), "time": np.tile(range(4), 3000), "x": random.normal(size=12000)}
    )
    table = table.assign(A=(random.random(12000) < expit(table.x - 1.2)) * 1, died=(random.random(12000) < 0.05) * 1)
    result = gform.estimate(gform.Cohort.from_long(table, **ROLES, time_varying=["x"]), gform.Static(1), "ipw")
    (warning,) = [text for text in result.warnings if "effective sample falls" in text]
    first, last = map(int, re.search(r"\(intervals (\d)-(\d)\)", warning).groups())
    assert f"falls to {result.diagnostics().effective_n[first : last + 1].min():.3g}" in warning


@pytest.mark.parametrize("estimator", ["ipw", "wice", "ice"])
def test_a_deadline_at_which_nobody_starts_is_named(estimator):
    cohort = starters([0.2, 0.2, 0, 0, 0, 0])
    result = gform.estimate(cohort, {"late": gform.GracePeriod(1, 3), "soon": gform.GracePeriod(1, 1)}, estimator)
    (warning,) = [text for text in result.warnings if "Positivity" in text]
    share = result.diagnostics().unsupported[3]
    assert 0.55 < share < 0.7 and warning.endswith("(interval 3).") and "`at`" not in warning
    assert said([warning], "'late'", f"{share:.0%} of people start 'A' in interval 3", "People start in intervals 0-1")


def test_an_interval_in_which_nothing_happens_is_no_separation():
    cohort = starters([0, 0.2, 0.2, 0, 0.1])
    for formula in ("C(time)", "C(time) + x"):
        assert not said(gform.estimate(cohort, gform.Static(0), "ipw", treatment_model=formula).notes, "separation")


def test_separation_is_noted_for_the_intervals_that_have_it():
    rows = starters([0, 0.2, 0.2, 0, 0.1]).to_frame()
    rows["flag"] = (rows.time == 2) & (rows.A == 0) & (rows.x > 0)
    cohort = gform.Cohort.from_long(rows, **ROLES, absorbing=True, time_varying=["flag"])
    notes = gform.estimate(cohort, gform.Static(0), "ipw", treatment_model="C(time) + flag").notes
    assert said(notes, "as under separation (interval 2).")
