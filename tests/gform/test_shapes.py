"""Every shape and coding of one cohort must give the same rows."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, InputError
from tests.shared import cohort1, data, fit1, study1

EVENTS = {
    "id": "id", "treatment": "gvhd_day", "event": "died", "end": "last_day", "width": 60, "intervals": 12,
    "baseline": ["age", "male", "cmv", "lymphoblastic", "wait_days"], "time_varying": ["platelets_day", "relapse_day"],
}  # fmt: skip
START = pd.Timestamp("2020-01-31")


def assert_same(cohort, expected=None, ignore=()):
    found, expected = cohort.to_frame(), (expected or cohort1()).to_frame()
    pd.testing.assert_frame_equal(
        found.drop(columns=list(ignore)), expected.drop(columns=list(ignore)), check_like=True
    )


def test_from_events_agrees_with_the_long_bone_marrow_table():
    """That table censors all who are last seen inside an interval, and takes covariates at its start."""
    found, crude = Cohort.from_events(gform.datasets.bone_marrow(), **EVENTS).to_frame(), data("bone_marrow_long")
    same = ["id", "time", "gvhd", *EVENTS["baseline"]]
    pd.testing.assert_frame_equal(found[same], crude[same], check_dtype=False)
    assert found.died.eq(1).equals(crude.died.eq(1)) and (found.censored <= crude.censored).all()
    starts = found.groupby("id").gvhd.diff() == 1
    for name in ("platelets", "relapse"):
        assert found[name][~starts].equals(crude[name][~starts].astype(float))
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


def wide_table():
    wide = study1().pivot(index="id", columns="time")
    wide.columns = [f"{name}_{time}" for name, time in wide]
    return wide.reset_index()


def series(name):
    return [f"{name}_{time}" for time in range(5)]


def test_wide_gives_the_same_estimate():
    covariates = {name: series(name) for name in ("Lstar", "L1", "L2")}
    roles = {"id": "id", "treatment": series("A"), "event": series("event")}
    cohort = Cohort.from_wide(wide_table(), **roles, censored=series("censored"), time_varying=covariates)
    assert fit1(cohort=cohort).to_frame().equals(fit1().to_frame())

    as_in_lmtp = wide_table()
    as_in_lmtp[series("censored")] = 1 - as_in_lmtp[series("censored")]
    as_in_lmtp[series("event")] = as_in_lmtp[series("event")].cummax(axis=1).ffill(axis=1).where(lambda t: t.notna())
    as_in_lmtp[series("event")] = wide_table()[series("event")].fillna(
        as_in_lmtp[series("event")].where(lambda t: t == 1)
    )
    by_interval = [list(names) for names in zip(*covariates.values(), strict=True)]
    assert_same(Cohort.from_wide(as_in_lmtp, **roles, uncensored=series("censored"), time_varying=by_interval))

    as_in_ltmle = wide_table()
    for name in series("censored"):
        as_in_ltmle[name] = as_in_ltmle[name].map({0: "uncensored", 1: "censored"}).astype("category")
    assert_same(Cohort.from_wide(as_in_ltmle, **roles, censored=series("censored"), time_varying=covariates))


@pytest.mark.parametrize(
    "time",
    [
        lambda t: t.time + 1,
        lambda t: 30 * t.time + 30,
        lambda t: (t.time / 12).round(3),
        lambda t: START + pd.to_timedelta(t.id + 7 * t.time, "D"),
        lambda t: [START + pd.DateOffset(months=k) for k in t.time],
        lambda t: (START + pd.to_timedelta(7 * t.time, "D")).dt.strftime("%d.%m.%Y"),
    ],
)
def test_evenly_spaced_times(time):
    cohort = cohort1(study1().assign(time=time))
    assert_same(cohort)
    assert "numbered from 0" in cohort.notes[0]


def test_irregular_times_and_ambiguous_dates_are_refused():
    with pytest.raises(InputError, match="not evenly spaced.*from_visits"):
        cohort1(study1().assign(time=lambda t: t.time * (1 + t.id % 7 / 10)))
    ambiguous = study1().assign(time=lambda t: [f"0{k + 1}/02/2020" for k in t.time])
    with pytest.raises(InputError, match="day or the month"):
        cohort1(ambiguous)
    assert_same(cohort1(ambiguous, day_first=True))


def test_text_ids_and_loose_names():
    table = study1().assign(id=lambda t: t.id.map("p{:04}".format)).rename(columns={"event": " EVENT ", "L1": "l1"})
    assert_same(cohort1(table), ignore=["id"])
    with pytest.raises(InputError, match="differ only by letter case"):
        cohort1(table.assign(Event=0))


@pytest.mark.parametrize(("no", "yes"), [(False, True), ("FALSE", "TRUE"), ("no", "Yes"), ("NO ", " yes"), ("0", "1")])
def test_binary_codings(no, yes):
    table = study1()
    assert_same(cohort1(table.assign(**{c: table[c].map({0: no, 1: yes}) for c in ("A", "event", "censored", "L1")})))


@pytest.mark.parametrize(("no", "yes"), [(1, 2), ("placebo", "drug")])
@pytest.mark.parametrize("column", ["A", "event"])
def test_any_other_coding_needs_its_level_named(column, no, yes):
    table = study1().assign(**{column: lambda t: t[column].map({0: no, 1: yes})})
    with pytest.raises(InputError, match="positive="):
        cohort1(table)
    assert_same(cohort1(table, positive={column: yes}))


def test_missing_covariates_by_explicit_choice():
    table = pd.DataFrame(
        {"id": [1, 1, 2, 2], "time": [0, 1, 0, 1], "A": [0, 1, 0, 0], "event": 0, "L": [5, np.nan, np.nan, 7]}
    )

    def filled(missing):
        return cohort1(table, censored=None, time_varying=["L"], missing=missing).to_frame()

    assert filled("indicator")[["L", "L_missing"]].T.to_numpy().tolist() == [[5, 5, 5, 7], [0, 1, 1, 0]]
    assert filled(["carry_forward", "indicator"]).L_missing.tolist() == [0, 0, 1, 0]
    with pytest.raises(InputError, match="Nothing earlier can be carried"):
        filled("carry_forward")


def test_follow_up_that_just_stops_is_noted():
    assert "Follow-up stops" in cohort1(study1().query("time == 0 or censored == 0")).notes[0]


def test_limits_are_enforced_before_expansion():
    with pytest.raises(InputError, match="intervals is over the limit"):
        Cohort.from_events(gform.datasets.bone_marrow(), **EVENTS | {"width": 1e-6, "intervals": None})
    with pytest.raises(InputError, match="levels in column 'name' is over the limit"):
        cohort1(study1(1200).assign(name=lambda t: "person " + t.id.astype(str)), baseline=["name"])
