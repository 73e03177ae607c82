"""Times in two units are converted if both units are certain, and otherwise never pass in silence."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, InputError, engine
from gform._data.time.units import unit_of
from tests import plain_r


def people(n=120):
    random = np.random.default_rng(0)
    end, began = random.integers(8, 700, n).astype(float), random.choice([0, 28, 84, 200, np.nan], n)
    return pd.DataFrame({"id": range(n), "fu": end, "rx": np.where(began < end, began, np.nan), "dead": end % 2})


def events(table, end="fu", rx="rx", **more):
    return Cohort.from_events(table, end=end, treatment={"rx": rx}, event="dead", **more)


@pytest.mark.parametrize(
    ("name", "unit"),
    {
        "fuyrs": "years",
        "OS_MONTHS": "months",
        "survMos": "months",
        "visit.wk": "weeks",
        "days_to_death": "days",
        "hrs": "hours",
        "birthday": "",
        "time_5yr": "",
        "os_30_day": "",
        "days_per_week": "",
        "most": "",
    }.items(),
)
def test_the_unit_that_a_name_states(name, unit):
    assert unit_of(name) == unit


SHAPES = {
    "treatment": lambda t, a, b: events(t.assign(**{a: t.rx / 7, b: t.fu}), b, a),
    "event": lambda t, a, b: Cohort.from_events(
        t.assign(**{a: t.fu.where(t.id % 3 == 0) / 7, b: t.fu}), end=b, event=a, arm="dead"
    ),
    "entry": lambda t, a, b: Cohort.from_events(
        t.assign(**{a: 1, b: t.fu}), start=a, end=b, event="dead", treatment="rx"
    ),
    "spans": lambda t, a, b: Cohort.from_spans(
        t.assign(**{a: 0, b: t.fu, "A": t.id % 2}), id="id", start=a, stop=b, event="dead", arm="A"
    ),
    "visits": lambda t, a, b: Cohort.from_visits(
        t.assign(**{a: 0, b: t.fu, "A": t.id % 2}), id="id", time=a, end=b, event="dead", arm="A"
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("one", "other"), [("at_week", "last_day"), ("atWks", "fudays")])
def test_names_that_state_two_units_are_refused(shape, one, other):
    with pytest.raises(InputError, match=f"{one!r} is in weeks by its name"):
        SHAPES[shape](people(), one, other)


def test_a_duration_is_not_mixed_with_a_number_in_another_unit():
    table = people().assign(fu=lambda t: pd.to_timedelta(t.fu, "D"), rx_month=lambda t: t.rx / 30)
    with pytest.raises(InputError, match="'rx_month' is in months by its name, but 'fu' is in days by its type"):
        events(table, rx="rx_month")


def test_a_letter_counts_as_a_unit_only_if_the_sizes_bear_it_out():
    table = people().assign(fu_d=lambda t: t.fu, rx_m=lambda t: t.rx)
    assert "read as if in one unit" in events(table, "fu_d", "rx_m", width=7).warnings[0]
    with pytest.raises(InputError, match="'rx_m' is in months"):
        events(table.assign(rx_m=table.rx / 30), "fu_d", "rx_m")


@pytest.mark.r_packages
def test_durations_from_r_are_converted_and_followed_through_changes(tmp_path):
    code = 'd$fu <- as.difftime(d$fu / 7, units = "weeks"); d$rx <- as.difftime(d$rx * 1440, units = "mins")'
    plain_r.run(f"{code}; saveRDS(d, path); 1", d=people(), path=str(tmp_path / "d.rds"))
    table, expected = gform.read_table(tmp_path / "d.rds"), events(people(), width=28).to_frame()
    assert table.fu.dtype == float
    assert "'rx' is converted from minutes to weeks, the unit of 'fu'." in events(table, width=4).notes
    for same, width in ((table, 4), (table.assign(rx=table.rx / 10_080), 4), (table.assign(fu=table.fu * 7), 28)):
        pd.testing.assert_frame_equal(events(same, width=width).to_frame(), expected)
    with pytest.raises(InputError, match="'rx' is in minutes as stored"):
        events(table[table.id > 10], width=4)


def test_superfitr_says_which_columns_are_durations():
    roles = {"end": "fu", "event": "stroke", "arm": "dead", "width": 4}
    table = people().assign(stroke=lambda t: t.rx + 1, fu=lambda t: t.fu / 7)
    cohort = engine.build_cohort("events", table, roles, 3, {"fu": "weeks", "stroke": "days"})
    by_hand = np.bincount(np.ceil(table.stroke.dropna() / 28).astype(int) - 1, minlength=cohort.n_intervals)
    assert cohort.summary().events.tolist() == by_hand.tolist()


def test_a_stored_cohort_keeps_its_rows_and_warns():
    table = people().rename(columns={"fu": "fuyrs", "rx": "rx_days"})
    stored = engine.build_cohort("events", table, {"end": "fuyrs", "treatment": {"rx": "rx_days"}, "event": "dead"}, 2)
    pd.testing.assert_frame_equal(stored.to_frame(), events(people()).to_frame())
    assert "'rx_days' is in days by its name" in stored.warnings[0]
