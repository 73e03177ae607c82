"""Events, competing events and censoring, however they are coded."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, InputError, Natural
from tests.gform.cohorts import fit_one, last_survival, trial_of
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_each_of_a_roles_codes_counts():
    table = pd.DataFrame({"end": 10, "status": [0, 1, 2, 3] * 10, "arm": np.repeat([0, 1], 20)})
    cohort = gform.Cohort.from_events(table, end="end", event={"status": [1, 3]}, arm="arm", width=10)
    assert cohort.summary().events.sum() == 20


def test_survivors_who_are_all_marked_censored_end_the_curve():
    table = study1()
    table.loc[(table.time == 4) & (table.event == 0), "censored"] = 1
    found, shorter = (fit1(cohort=cohort1(rows)) for rows in (table, study1().query("time < 4")))
    np.testing.assert_allclose(found.to_frame().survival[:4], shorter.to_frame().survival[:4], atol=1e-9)
    with pytest.raises(gform.InputError, match="set censored to 0"):
        fit1(cohort=cohort1(table), horizons=[5])

    table = study1().query("censored == 0").assign(censored=lambda t: (t.time == 4) & (t.event == 0))
    result = fit_one(cohort1(table), Natural(), "ipw")
    assert any("leave censored out" in text for text in result.warnings)
    assert result.to_frame().survival.min() > 0


def test_an_event_left_empty_beside_a_competing_event():
    table = pd.DataFrame({"A": [0, 1] * 5, "Y": [1, 1, None, None, None] + [0] * 5, "D": [0, 0, 1, 1, 1] + [0] * 5})
    cohort = Cohort.from_long(table, treatment="A", event="Y", competing="D")
    assert last_survival(cohort, Natural()) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("status", "message"),
    [
        ({"event": {"status": 3}}, "never holds 3"),
        ({"event": {"status": [1, 2]}, "competing": {"status": 1}}, "code 1 of 'status' is given for"),
        ({"event": {"status": 2, "time": 1}}, "one column with its code"),
        ({"event": "status"}, "event={'status': ...}"),
        ({"event": {"status": 2}, "baseline": ["status"]}, "two roles"),
    ],
)
def test_bad_status_codes(status, message):
    with pytest.raises(InputError, match=message):
        Cohort.from_events(trial_of([0, 1]), arm="trt", end="time", **status)
