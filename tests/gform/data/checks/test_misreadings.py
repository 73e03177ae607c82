"""Records that would give a cohort, and a tight interval around a meaningless number."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort, InputError


def people(n=300, seed=0, mean=900):
    random = np.random.default_rng(seed)
    entry, age = random.integers(17_000, 18_000, n), random.uniform(40, 80, n)
    death, stop = np.ceil(random.exponential(mean * np.exp((60 - age) / 10))), 18_200 - entry
    table = pd.DataFrame({"id": range(n), "arm": np.arange(n) % 2, "age": age, "entry": entry})
    return table.assign(days=np.minimum(death, stop), died=(death <= stop) * 1, sodium=random.normal(140, 3, n))


def warnings_of(table, **roles):
    return Cohort.from_events(table, **{"arm": "arm", "end": "days", "event": "died"} | roles).warnings


def three_rows_each(table):
    rows = table.loc[table.index.repeat(3)].assign(visit=[0, 1, 2] * len(table))
    return rows.assign(start=rows.days * rows.visit / 3, stop=rows.days * (rows.visit + 1) / 3)


def test_a_status_merged_onto_every_span_is_refused():
    spans, roles = three_rows_each(people()), {"id": "id", "start": "start", "stop": "stop", "arm": "arm"}
    with pytest.raises(InputError, match="'died' seems to say who ever had it"):
        Cohort.from_spans(spans, **roles, event="died")
    recurrent = Cohort.from_spans(spans.assign(died=spans.died * (spans.visit < 2)), **roles, event="died")
    assert recurrent.summary().events.sum() == people().died.sum()


def test_spans_that_only_events_split_may_be_recurrent():
    spans = three_rows_each(people()).query("died == 1 or visit == 0")
    cohort = Cohort.from_spans(spans, id="id", start="start", stop="stop", arm="arm", event="died")
    assert cohort.summary().events.sum() == people().died.sum() and "who ever had it" in cohort.warnings[0]


def test_a_status_merged_onto_every_interval_gets_a_warning():
    rows, roles = three_rows_each(people()), {"id": "id", "time": "visit", "arm": "arm", "event": "died"}
    assert f"is 1 on all rows of {people().died.sum()} people" in Cohort.from_long(rows, **roles).warnings[0]
    carried = rows.assign(died=rows.died * (rows.visit >= rows.id % 3))
    assert not Cohort.from_long(carried, **roles).warnings


def test_dates_as_numbers_need_a_start():
    table = people().assign(exit=lambda t: t.entry + t.days)
    assert "give start" in warnings_of(table, end="exit")[0]
    assert not warnings_of(table, end="exit", start="entry")


@pytest.mark.parametrize(
    ("learned", "fault"),
    [
        (lambda t: np.log(t.days), "'x' gives away the follow-up time"),
        (lambda t: t.days.where(t.died == 1, 9000), "'x' gives away the follow-up time"),
        (lambda t: t.age + t.days / 365.25, "'x' less 'age' gives away the follow-up time"),
        (lambda t: np.where(t.died, np.where(t.id % 3, "heart", "lung"), "none"), "'x' gives away who had the event"),
    ],
)
def test_a_baseline_covariate_that_gives_away_the_outcome_gets_a_warning(learned, fault):
    (warning,) = warnings_of(people().assign(x=learned), baseline=["sodium", "age", "x"])
    assert fault in warning


@pytest.mark.parametrize(("n", "mean"), [(40, 300), (100, 900), (300, 900), (3000, 90_000)])
def test_strong_predictors_and_the_day_of_entry_get_none(n, mean):
    for seed in range(5):
        table = people(n, seed, mean).assign(old=lambda t: t.age > 70, same=lambda t: t.age, one=1.0)
        assert not warnings_of(table, baseline=["age", "entry", "sodium", "old", "same", "one"])


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@pytest.mark.parametrize(
    ("name", "youngest", "warns"), [("exit_age", 18, True), ("AgeAtEnd", 40, True), ("age", 0, False)]
)
def test_an_age_without_a_start_gets_a_warning_unless_people_are_followed_from_birth(name, youngest, warns):
    table = pd.DataFrame({name: np.linspace(youngest + 0.5, 90, 100), "A": np.arange(100) % 2, "died": 1})
    cohort = Cohort.from_events(table, arm="A", end=name, event="died")
    assert any("dates or ages" in text for text in cohort.warnings) == warns
