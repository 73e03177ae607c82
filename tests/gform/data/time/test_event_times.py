"""Events given by when they happened, empty if never."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort, InputError

ENTRY = pd.Timestamp("2015-03-01")


def histories(seed, n=300):
    random = np.random.default_rng(seed)
    stroke, death, last = (np.ceil(random.exponential(mean, n)) for mean in (500, 800, 700))
    first = np.minimum.reduce([stroke, death, last])
    table = pd.DataFrame({"arm": random.integers(2, size=n), "age": random.integers(40, 90, n), "days": first})
    table["status"] = np.select([stroke == first, death == first], [1, 2], 0)
    table["last_day"] = np.minimum(death, last)  # follow-up goes on after a stroke
    table["stroke_day"] = np.where(stroke <= table.last_day, stroke, np.nan)
    table["death_day"] = np.where(death <= last, death, np.nan)
    return table.assign(died=death <= last, entry=ENTRY + pd.to_timedelta(random.integers(900, size=n), "D"))


def rows(table, **roles):
    frame = Cohort.from_events(table, arm="arm", baseline=["age"], width=100, **roles).to_frame()
    return frame.set_axis(range(frame.shape[1]), axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_times_of_events_give_the_cohort_that_a_status_does(seed):
    table = histories(seed)
    expected = rows(table, end="days", event={"status": 1}, competing={"status": 2})
    roles = {"end": "last_day", "event": "stroke_day", "competing": "death_day"}
    dated = table.assign(**{name: table.entry + pd.to_timedelta(table[name], "D") for name in roles.values()})
    for found in (
        rows(table, **roles),
        rows(table, **roles | {"competing": "died"}),
        rows(table.assign(last_day=table.last_day.mask(table.died)), **roles),
        rows(dated, **roles, start="entry"),
    ):
        pd.testing.assert_frame_equal(found, expected)


def test_a_wide_table_takes_them_too():
    table = pd.DataFrame({"A1": [0, 1, 0, 1], "A2": [1, 1, 0, 0], "A3": 1, "end": [3, 2, 1, 3], "y": [3, 2, 1, None]})
    cohort = Cohort.from_wide(table, treatment=["A1", "A2", "A3"], end="end", event="y")
    assert cohort.summary().events.tolist() == [1, 1, 1]


def small(**columns):
    days = {"last": [50, 60, 70], "mi": [20, None, None], "death": [None, None, None]} | columns
    table = pd.DataFrame(
        {name: ENTRY + pd.to_timedelta(pd.Series(own, dtype=float), "D") for name, own in days.items()}
    )
    table = table.assign(entry=ENTRY, arm=[0, 1, 0])
    competing = "death" if "death" in columns else None
    return Cohort.from_events(table, arm="arm", start="entry", end="last", event="mi", competing=competing, width=10)


def test_an_event_on_the_day_of_death_counts():
    cohort = small(death=[20, 60, None])
    assert cohort.summary()[["events", "competing"]].sum().tolist() == [1, 1]
    assert any("at the same time as the event for id 1" in note for note in cohort.notes)


def test_events_after_the_end_are_censored_with_a_warning():
    cohort = small(mi=[20, 65, None])
    assert cohort.summary().events.sum() == 1 and "'mi' is after 'last' for id 2" in cohort.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"mi": [-5, 20, None]}, "'mi' is before the start.* id 1"),
        ({"mi": [55, 65, 20]}, "Mostly, 'mi' is after 'last' for id 1, 2"),
        ({"last": [50, None, 70]}, "'last' is missing.* id 2"),
    ],
)
def test_times_that_cannot_be_placed_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        small(**columns)


def test_codes_for_a_cause_and_other_units_are_not_read_as_days():
    table = histories(0)
    table = table.assign(cause=(table.age % 30 + 1).where(table.died), death_year=table.death_day / 365)
    with pytest.raises(InputError, match="'cause' should be 0/1"):
        rows(table, end="last_day", event="cause")
    with pytest.raises(InputError, match="'death_year' is in years"):
        rows(table, end="last_day", event="death_year")
