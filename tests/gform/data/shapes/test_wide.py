"""Tables with one column a variable and interval."""

import pandas as pd
import pytest

from gform import Cohort, InputError
from tests.gform.cohorts import assert_same
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def wide_table():
    wide = study1().pivot(index="id", columns="time")
    wide.columns = [f"{name}_{time}" for name, time in wide]
    return wide.reset_index()


def series(name):
    return [f"{name}_{time}" for time in range(5)]


def test_a_wide_table_with_a_time_and_a_status():
    table = study1().query("censored == 0")
    wide = table.pivot(index="id", columns="time", values=["A", "L1"])
    wide.columns = [f"{name}{time + 1}" if name == "A" else f"L_{time}" for name, time in wide]
    wide = wide.assign(day=30 * table.groupby("id").size(), event=table.groupby("id").event.max()).reset_index()
    roles = {"id": "id", "treatment": "A", "time_varying": {"L1": "L"}, "end": "day", "event": "event"}
    expected = cohort1(table, time_varying=["L1"]).to_frame()
    pd.testing.assert_frame_equal(Cohort.from_wide(wide, **roles, width=30).to_frame(), expected)
    assert "Give width" in Cohort.from_wide(wide.fillna(0), **roles).warnings[0]
    with pytest.raises(InputError, match="missing while at risk.*Give width"):
        Cohort.from_wide(wide, **roles)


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
