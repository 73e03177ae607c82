"""Tables with one row a person and interval."""

import numpy as np
import pandas as pd
import pytest

from gform import InputError
from tests.gform.cohorts import long_cohort
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def long_stayer(table):
    return table.id[table.time == 3].iloc[0]


def test_rows_after_a_competing_event_are_not_used():
    assert len(long_cohort({"competing": "other"}, other=[0, 1, 0, 0, 0, 0, 0, 0]).query("id == 1")) == 2


@pytest.mark.parametrize("carried", [True, False])
def test_rows_after_the_event_or_dropout_are_accepted(carried):
    table = study1()
    grid = pd.MultiIndex.from_product([table.id.unique(), range(5)], names=["id", "time"])
    padded = table.set_index(["id", "time"]).reindex(grid)
    if carried:
        padded[["event", "censored"]] = padded[["event", "censored"]].groupby("id").ffill()
    cohort = cohort1(padded.reset_index())
    pd.testing.assert_frame_equal(cohort.to_frame(), cohort1().to_frame())
    assert "not at risk" in cohort.notes[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t, row: t.drop(columns="L1"), {}, "no column 'L1'"),
        (lambda t, row: t[~row], {}, "'time' has a gap.*interval 1.*{id}"),
        (lambda t, row: pd.concat([t, t[row]]), {}, "'time' repeats.*interval 1.*{id}"),
        (lambda t, row: t.assign(L1=t.L1.mask(row)), {}, "'L1' is missing while at risk.*interval 1.*{id}"),
        (lambda t, row: t.assign(A=t.A.mask(row)), {}, "'A' is missing while at risk.*interval 1.*{id}"),
        (lambda t, row: t.assign(event=t.event.mask(row)), {}, "'event' is missing while at risk.*interval 1.*{id}"),
        (lambda t, row: t.assign(event=t.event.mask(row, 2)), {}, "'event' should be 0/1.*interval 1.*{id}"),
        (lambda t, row: t.assign(L1=t.L1.mask(row, np.inf)), {}, "'L1' is infinite.*interval 1.*{id}"),
        (lambda t, row: t.assign(A=1 - row), {"absorbing": True}, "'A' is absorbing, but.*interval 1.*{id}"),
        (lambda t, row: t.assign(B=row), {"baseline": ["B"]}, "'B' changes within a person.*interval 1.*{id}"),
        (lambda t, row: t, {"baseline": ["A"]}, "'A' has two roles"),
        (lambda t, row: t.assign(w=-1), {"weights": "w"}, "'w' is negative"),
    ],
)
def test_bad_data_names_the_column_the_interval_and_the_id(change, options, message):
    table = study1()
    person = long_stayer(table)
    with pytest.raises(InputError, match=message.format(id=person)):
        cohort1(change(table, (table.id == person) & (table.time == 1)), **options)


def test_follow_up_that_just_stops_is_noted():
    assert "Follow-up stops" in cohort1(study1().query("time == 0 or censored == 0")).notes[0]
