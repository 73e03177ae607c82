"""A covariate that gives away the outcome gets a warning in every shape, and one that only predicts it gets none."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort


def people(n=500):
    random = np.random.default_rng(4)
    severity = random.normal(size=n)
    death = random.exponential(4 * np.exp(-severity))
    table = pd.DataFrame({"id": range(n), "A": np.arange(n) % 2, "zero": 0, "severity": severity})
    table = table.assign(fu=death.clip(0, 3), dead=(death <= 3) * 1, weeks=(52 * death.clip(0, 3)).round())
    return table.assign(cause=np.where(table.dead, "heart", "none"), burial_cost=(severity + 9).round(1) * table.dead)


def by_year(table):
    rows = pd.concat([table.assign(year=k, dead=table.dead * (table.fu <= k + 1)) for k in range(3)])
    return rows[rows.year < rows.fu]


def wide(table, **roles):
    flags = {f"dead{k}": table.dead * (table.fu <= k + 1) for k in range(3)}
    return Cohort.from_wide(table.drop(columns="dead").assign(**flags), event=list(flags), **roles)


SHAPES = {
    "events": lambda table, **roles: Cohort.from_events(table, end="fu", event="dead", **roles),
    "spans": lambda table, **roles: Cohort.from_spans(table, start="zero", stop="fu", event="dead", **roles),
    "visits": lambda table, **roles: Cohort.from_visits(table, time="zero", end="fu", event="dead", **roles),
    "long": lambda table, **roles: Cohort.from_long(by_year(table), time="year", event="dead", **roles),
    "point": lambda table, **roles: Cohort.from_long(table, event="dead", **roles),
    "outcome": lambda table, **roles: Cohort.from_long(table, outcome="dead", **roles),
    "wide": wide,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_in_every_shape(shape):
    assert not SHAPES[shape](people(), id="id", arm="A", baseline=["severity"]).warnings
    for name in ("weeks", "cause", "burial_cost"):
        (warning,) = SHAPES[shape](people(), id="id", arm="A", baseline=["severity", name]).warnings
        assert f"{name!r} gives away" in warning


def test_in_a_cohort_of_which_only_a_sample_is_read():
    cohort = SHAPES["point"](people(9000), arm="A", baseline=["severity", "weeks"])
    assert ["'weeks' gives away" in text for text in cohort.warnings] == [True]


def test_a_covariate_that_was_measured_after_its_interval():
    rows = by_year(people()).assign(in_hospice=lambda t: t.dead)
    cohort = Cohort.from_long(rows, id="id", time="year", arm="A", event="dead", time_varying=["in_hospice"])
    assert "'in_hospice' gives away who has the event in the same interval" in cohort.warnings[0]


def test_a_continuous_outcome_may_be_close_to_its_baseline_value():
    table = people().assign(before=lambda t: 80 + 10 * t.severity, change=lambda t: t.fu)
    table["after"] = table.before + table.change
    assert not Cohort.from_long(table, arm="A", outcome="after", baseline=["before"]).warnings
    (warning,) = Cohort.from_long(table, arm="A", outcome="change", baseline=["before", "after"]).warnings
    assert "'after' less 'before' gives away the outcome" in warning
