"""Tables with one row a person and the time at which follow-up ended."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, InputError
from tests.gform.cohorts import assert_same
from tests.gform.past_limits import assert_refused
from tests.shared import cohort1, data, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
EVENTS = {
    "id": "id", "treatment": "gvhd_day", "event": "died", "end": "last_day", "width": 60, "intervals": 12,
    "baseline": ["age", "male", "cmv", "lymphoblastic", "wait_days"], "time_varying": ["platelets_day", "relapse_day"],
}  # fmt: skip
START = pd.Timestamp("2020-01-31")


def test_from_events_keeps_competing_events():
    table = pd.DataFrame({"end": np.repeat([5, 15, 20], 20), "status": np.repeat([1, 2, 0], 20), "arm": [0, 1] * 30})
    cohort = gform.Cohort.from_events(
        table, end="end", event={"status": 2}, competing={"status": 1}, arm="arm", width=10
    )
    assert gform.estimate(cohort, gform.Natural(), "ipw").to_frame().risk.tolist() == pytest.approx([0, 1 / 3])


def test_from_events_agrees_with_the_long_bone_marrow_table():
    """That table censors all who are last seen inside an interval, and takes covariates at its start."""
    found, crude = Cohort.from_events(gform.datasets.bone_marrow(), **EVENTS).to_frame(), data("bone_marrow_long")
    same = ["id", "time", "gvhd", *EVENTS["baseline"]]
    pd.testing.assert_frame_equal(found[same], crude[same], check_dtype=False)
    assert found.died.eq(1).equals(crude.died.eq(1)) and (found.censored <= crude.censored).all()
    starts = found.groupby("id").gvhd.diff() == 1
    for name in ("platelets", "relapse"):
        before = crude.groupby("id")[name].shift(fill_value=0)
        assert found[name][~starts].between(before[~starts], crude[name][~starts]).all()
        days = gform.datasets.bone_marrow().set_index("id").loc[found.id[starts]]
        assert found[name][starts].tolist() == (days[f"{name}_day"] <= days.gvhd_day).tolist()


@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y"])
def test_from_events_with_dates(form):
    days = gform.datasets.bone_marrow()
    dated = days.assign(entry=START + pd.to_timedelta(3 * days.id, "D"))
    for name in ["gvhd_day", "last_day", *EVENTS["time_varying"]]:
        dated[name] = dated.entry + pd.to_timedelta(days[name], "D")
    if form:
        dated = dated.apply(lambda column: column.dt.strftime(form) if column.dtype.kind == "M" else column)
    assert_same(Cohort.from_events(dated, **EVENTS, start="entry"), Cohort.from_events(days, **EVENTS))


def test_limits_are_enforced_before_expansion():
    with pytest.raises(InputError, match="intervals is over the limit"):
        Cohort.from_events(gform.datasets.bone_marrow(), **EVENTS | {"width": 1e-6, "intervals": None})
    with pytest.raises(InputError, match="levels in column 'name' is over the limit"):
        cohort1(study1(1200).assign(name=lambda t: "person " + t.id.astype(str)), baseline=["name"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["INTERVALS", "ROWS after expansion"])
def test_follow_up_just_past_a_limit_is_refused(name):
    assert_refused(name)
