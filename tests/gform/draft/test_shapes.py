"""Drafts for tables with several rows a person, or a column an interval."""

import numpy as np
import pandas as pd
import pytest

from tests.gform.draft.tables import trial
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
