"""Drafts for tables with several rows a person, or a column an interval."""

import numpy as np
import pandas as pd
import pytest

from tests.gform.draft.tables import confounded, trial
from tests.shared import study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_lmtps_coding(init):
    table = study1()
    grid = table.set_index(["id", "time"]).unstack()
    columns = {}
    for j in range(5):
        columns |= {f"L{j}.a": grid.L1[j], f"A{j}": grid.A[j], f"C{j}": (1 - grid.censored[j]).fillna(0)}
        columns[f"Y{j + 1}"] = grid.event[j].mask(grid.event.loc[:, :j].eq(1).any(axis=1), 1)
    found = init(pd.DataFrame({"W1": grid.L2[0], "W2": grid.Lstar[0]} | columns))
    assert found["data"]["baseline"] == ["W1", "W2"] and list(found["data"]["time_varying"]) == ["L.a"]
    assert found["spec"]().cohort().summary().censored.tolist() == table.groupby("time").censored.sum().tolist()


def test_gformulas_codings(init):
    table = study1().rename(columns={"time": "t0", "event": "Y", "censored": "D"})
    assert init(table)["spec"]().cohort().summary().competing.sum() == table.D.sum()
    whole = table[table.groupby("id").t0.transform("max") == 4].drop(columns="D")
    data = init(whole.assign(Y=whole.L1.where(whole.t0 == 4) + whole.id % 7).rename(columns={"id": "id_num"}))["data"]
    assert (data["id"], data["time"], data["outcome"]) == ("id_num", "t0", "Y")


def test_a_long_table_in_which_one_means_still_alive(init):
    table = study1().query("censored == 0").drop(columns="censored").assign(event=lambda t: 1 - t.event)
    assert init(table)["data"]["event"] == {"event": 0}


def test_the_times_of_recurrences_are_no_columns_by_interval(init):
    table = trial()
    times = {f"etime{k}": (table.time * k / 5).where(table.age % 5 >= k) for k in range(1, 5)}
    data = init(table.assign(**times))["data"]
    assert (data["shape"], data["baseline"]) == ("events", ["age"])


def test_spans_with_a_persons_own_end_and_status_are_visits(init):
    table = trial().assign(id=range(300)).rename(columns={"time": "futime"})
    rows = table.loc[table.index.repeat(3)].assign(k=[0, 1, 2] * 300, lab=np.random.default_rng(0).normal(size=900))
    rows = rows.assign(lt=rows.futime * rows.k / 3, time=rows.futime * (rows.k + 1) / 3).drop(columns="k")
    found = init(rows)
    assert [found["data"][key] for key in ("shape", "time", "time_varying")] == ["visits", "lt", ["lab"]]
    assert found["spec"]().cohort().summary().events.sum() == table.status.sum()


def visits(first_day):
    people = confounded().assign(id=range(1500))
    noise = np.random.default_rng(2).normal(0, 0.3, (4, 1500)) * np.c_[[0, 1, 1, 1]]
    rows = [people.assign(day=90 * k, severity=people.severity + noise[k]) for k in range(4)]
    table = pd.concat(rows).query("day < futime")
    return table.assign(day=table.day + first_day, futime=table.futime + first_day)


def test_visits_that_begin_on_day_one_count_from_the_first(init):
    from_zero = init(visits(0))
    expected = from_zero["spec"]().cohort()
    assert "start" not in from_zero["data"]
    for flags in ("", "--start day"):
        found = init(visits(1), flags)
        cohort = found["spec"]().cohort()
        assert found["data"]["start"] == "day" and "missing" not in found["data"]
        assert any("first visit" in note for note in cohort.notes)
        pd.testing.assert_frame_equal(cohort.to_frame(), expected.to_frame())


def test_visits_that_begin_late_for_some_count_from_the_first_and_are_asked_about(init):
    table = visits(0)
    delay = (table.id % 5 < 2) * 3
    found = init(table.assign(day=table.day + delay, futime=table.futime + delay))
    assert "CHOOSE: time counts from each person's first visit" in found["text"]
    ours = found["spec"]().cohort().to_frame()
    pd.testing.assert_frame_equal(ours, init(table)["spec"]().cohort().to_frame())


def test_people_are_found_by_the_values_that_their_rows_share(init):
    found = init(visits(0).rename(columns={"id": "num", "day": "time", "futime": "fudays"}))
    assert [found["data"][key] for key in ("shape", "id", "time", "end")] == ["visits", "num", "time", "fudays"]
    assert found["spec"]().cohort().n_people == 1500
    derived = trial().assign(old=lambda t: t.age > 60, square=lambda t: t.age**2, decade=lambda t: t.age // 10)
    assert "id" not in init(derived)["data"]


@pytest.mark.slow
def test_dated_visits_that_begin_after_entry_count_from_the_first_unless_a_flag_says_otherwise(init):
    table = visits(2)
    entry = pd.Timestamp("2021-03-01") + pd.to_timedelta(table.id % 400, "D")
    seen, left = (entry + pd.to_timedelta(table.pop(name), "D") for name in ("day", "futime"))
    table = table.assign(entry_date=entry, visit_date=seen, exit_date=left)
    found = init(table)
    assert found["data"]["start"] == "visit_date" and "not from entry_date" in found["text"]
    ours, expected = found["spec"]().cohort().to_frame(), init(visits(0))["spec"]().cohort().to_frame()
    pd.testing.assert_frame_equal(ours[["id", "severity", "died"]], expected[["id", "severity", "died"]])
    assert init(table, "--start entry_date")["data"]["start"] == "entry_date"


def test_a_measurement_is_not_taken_for_the_time_of_a_visit(init):
    table = visits(0).drop(columns="day")
    assert init(table)["data"]["time"] == ""


@pytest.mark.parametrize(("entry", "end"), [("age_at_entry", "age_at_exit"), ("entry_age", "exit_age")])
def test_ages_at_entry_and_exit_are_times_and_not_covariates(init, entry, end):
    table = confounded()
    table[entry] = np.random.default_rng(3).uniform(20, 80, len(table)).round(2)
    table[end] = (table[entry] + table.pop("futime") / 30).round(2)
    found = init(table)
    assert (found["data"]["shape"], found["data"]["end"]) == ("events", end)
    assert f'start = ""  # CHOOSE: {entry}' in found["text"]
