"""People who appear more than once."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort


def people(n=250, seed=0):
    random = np.random.default_rng(seed)
    death, closed = random.exponential(9, n).round(2) + 0.01, random.uniform(1, 12, n).round(2)
    table = pd.DataFrame({"num": range(n), "A": random.integers(0, 2, n), "age": random.integers(40, 80, n)})
    return table.assign(fu=np.minimum(death, closed), dead=(death <= closed) * 1, site=random.integers(0, 30, n))


def numbered(table):
    return table.assign(row=range(len(table)), zero=0)


ROLES = {"arm": "A", "event": "dead", "baseline": ["age"]}
SHAPES = {
    "events": lambda table, **more: Cohort.from_events(table, end="fu", **ROLES, **more),
    "long": lambda table, **more: Cohort.from_long(table, **ROLES, **more),
    "wide": lambda table, **more: Cohort.from_wide(table, end="fu", **ROLES, **more),
    "spans": lambda table, **more: Cohort.from_spans(
        numbered(table), id="row", start="zero", stop="fu", **ROLES, **more
    ),
    "visits": lambda table, **more: Cohort.from_visits(
        numbered(table), id="row", time="zero", end="fu", **ROLES, **more
    ),
}


def visits(table):
    rows = pd.concat([table.assign(time=1.5 * k + table.num / 1000 + 0.001) for k in range(5)])
    return rows[rows.time < rows.fu].sample(frac=1, random_state=0)


@pytest.mark.parametrize("shape", SHAPES)
def test_visits_that_are_read_as_people(shape):
    table = visits(people()).assign(fu=lambda t: t.time)
    (warning,) = SHAPES[shape](table).warnings
    assert "more than once" in warning and "'num'" in warning
    assert not SHAPES[shape](table, cluster="num").warnings


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("copies", [2, 5])
def test_stacked_imputations_without_an_id(shape, copies):
    table = people().drop(columns="num")
    stacked = pd.concat([table.assign(age=table.age + k * (table.site < 3)) for k in range(copies)])
    assert f"{copies} copies of the same 250 people" in SHAPES[shape](stacked).warnings[0]


def test_rows_that_a_join_repeated_without_an_id():
    table = visits(people()).drop(columns=["num", "time"])
    assert "more than once" in SHAPES["events"](table).warnings[0]


@pytest.mark.parametrize("shape", SHAPES)
def test_hospitals_matched_pairs_and_coarse_times_are_no_repeats(shape):
    for seed, n in enumerate([30, 250, 2000]):
        table = people(n, seed).assign(pair=lambda t: t.num // 2, A=lambda t: t.num % 2, fu=lambda t: np.ceil(t.fu))
        table["age"] = table.age.groupby(table.pair).transform("first")
        assert not SHAPES[shape](table).warnings


def test_counts_are_no_repeats():
    assert not SHAPES["events"](people().assign(n=3), counts="n").warnings
