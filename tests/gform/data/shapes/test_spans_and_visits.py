"""One history is one cohort, however it is written down."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gform import Cohort, InputError

SEEDS = st.integers(0, 10_000)
GRIDS = st.sampled_from([{"width": 7}, {"width": 30}, {"breaks": [0, 5, 20, 60, 200]}, {}])
STATUS = {"event": {"status": "dead"}, "competing": {"status": "moved"}}
SHARED = STATUS | {"id": "id", "baseline": ["age"]}
SPANS = SHARED | {"start": "start", "stop": "stop", "treatment": "rx", "time_varying": ["sick"]}
VISITS = SHARED | {"time": "start", "end": "end", "treatment": "rx", "time_varying": ["sick"]}
EVENTS = SHARED | {"end": "end", "treatment": {"rx": "rx_time"}, "time_varying": {"sick": "sick_time"}}


def history(seed, n=60):
    random = np.random.default_rng(seed)
    people = pd.DataFrame({"id": random.permutation(n) + 1, "age": random.integers(3, size=n)})
    people["end"] = random.integers(1, 100, n)
    people["status"] = random.permutation(np.resize(["alive", "dead", "moved"], n))
    for name in ("rx_time", "sick_time"):
        people[name] = pd.Series(random.integers(0, 100, n)).where(lambda day: day < people.end)
    return people


def as_rows(people):
    """Spans, which are visits too."""
    rows = []
    for person in people.itertuples():
        times = sorted({0, person.end, *(t for t in (person.rx_time, person.sick_time) if t == t)})
        for start, stop in zip(times, times[1:], strict=False):  # noqa: RUF007
            state = {"rx": int(person.rx_time <= start), "sick": int(person.sick_time <= start)}
            status = person.status if stop == person.end else "alive"
            rows.append(person._asdict() | state | {"start": start, "stop": stop, "status": status})
    return pd.DataFrame(rows)


def shapes(people, order=lambda table: table, **options):
    rows = order(as_rows(people))
    yield Cohort.from_events(order(people), **EVENTS, **options)
    yield Cohort.from_spans(rows, **SPANS, **options)
    yield Cohort.from_visits(rows, **VISITS, **options)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame())
    assert first._rows.treatment.absorbing == second._rows.treatment.absorbing


@pytest.mark.slow
@given(SEEDS, GRIDS)
def test_events_spans_and_visits_give_one_cohort_in_any_order(seed, grid):
    people = history(seed)
    expected = Cohort.from_events(people, **EVENTS, **grid)
    for cohort in shapes(people, lambda table: table.sample(frac=1, random_state=seed).iloc[:, ::-1], **grid):
        assert_same(cohort, expected)
        assert cohort.breaks == expected.breaks


@pytest.mark.slow
@given(SEEDS, st.sampled_from([1 / 365.25, 1 / 7, 0.1, 86_400]))
def test_the_unit_of_time_changes_nothing(seed, unit):
    people = history(seed)
    scaled = people.assign(**{name: people[name] * unit for name in ("end", "rx_time", "sick_time")})
    for first, second in zip(shapes(people, width=7), shapes(scaled, width=7 * unit), strict=True):
        assert_same(first, second)


@pytest.mark.slow
@given(SEEDS)
def test_without_ids_the_order_of_rows_changes_only_the_numbering(seed):
    people = history(seed).assign(end=lambda t: t.end.clip(upper=45).where(t.id > 1, 90))

    def histories(table):
        rows = Cohort.from_events(table, **EVENTS | {"id": None}, width=30).to_frame().fillna(-1)
        return sorted(group.drop(columns="id").to_numpy().tolist() for _, group in rows.groupby("id"))

    assert histories(people) == histories(people.sample(frac=1, random_state=seed))


@pytest.mark.slow
@given(SEEDS)
def test_counts_equal_repeated_rows(seed):
    people = history(seed, 24).sort_values("id").assign(n=lambda t: t.id % 4)
    repeated = people.loc[people.index.repeat(people.n)].assign(id=lambda t: np.arange(len(t)) + 1)
    for first, second in zip(shapes(people, width=20, counts="n"), shapes(repeated, width=20), strict=True):
        assert_same(first, second)


@pytest.mark.parametrize("kind", ["dates", "text", "durations"])
def test_dates_and_durations(kind):
    rows = as_rows(history(0))
    entry = pd.Timestamp("2019-12-25") + pd.to_timedelta(11 * rows.id, "D")
    times = {name: pd.to_timedelta(rows[name], "D") for name in ("start", "stop", "end")}
    times = times if kind == "durations" else {name: entry + time for name, time in times.items()}
    times = {name: time.dt.strftime("%d/%m/%Y") for name, time in times.items()} if kind == "text" else times
    expected = Cohort.from_spans(rows, **SPANS, width=14)
    for cohort in (
        Cohort.from_spans(rows.assign(**times), **SPANS, width=14),
        Cohort.from_visits(rows.assign(**times), **VISITS, width=14),
    ):
        assert_same(cohort, expected)
        assert "14 days" in " ".join(cohort.notes)


def spans(*rows, **options):
    table = pd.DataFrame([*rows, (9, 0, 40, 0, 0)], columns=["id", "start", "stop", "A", "died"])
    return Cohort.from_spans(
        table, id="id", start="start", stop="stop", treatment="A", event="died", width=10, **options
    )


def test_treatment_may_stop_and_restart_and_the_first_event_ends_follow_up():
    cohort = spans((1, 0, 8, 1, 0), (1, 8, 20, 0, 0), (1, 20, 35, 1, 1), (1, 50, 60, 0, 1))
    rows = cohort.to_frame().query("id == 1")
    assert (rows.A.tolist(), rows.died.tolist()) == ([1, 0, 1, 1], [0, 0, 0, 1])
    assert not cohort._rows.treatment.absorbing and "1 later spans are not used" in cohort.notes[0]


def test_courses_shorter_than_an_interval_get_a_warning():
    rows = [(i, *span, 0) for i in range(5) for span in ((0, 2, 0), (2, 5, 1), (5, 40, 0))]
    assert "10 of 10 changes of 'A' are undone" in spans(*rows).warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(7, 0, 5, 0, 0), (7, 9, 20, 1, 0)], "gap between spans for id 7. Add a span"),
        ([(7, 0, 5, 0, 0), (7, 6, 20, 1, 0)], "for id 7.*add 1 to 'stop'"),
        ([(7, 0, 9, 0, 0), (7, 5, 20, 1, 0)], "overlap for id 7"),
        ([(7, 0, 9, 0, 1), (7, 5, 20, 1, 0)], "overlap for id 7"),
        ([(7, 0, 9, 0, 0)] * 2, "overlap for id 7"),
        ([(7, 3, 9, 0, 0)], "late entry.*for id 7.*origin='start'"),
        ([(7, 0, 0, 0, 1)], "not after 'start' for id 7"),
        ([(7, 0, np.nan, 0, 1)], "'stop' is missing for id 7"),
        ([(7, 0, 2, 0, 0), (7, 2, 3, np.nan, 0), (7, 3, 9, 0, 0)], "'A' is missing while at risk for id 7"),
        ([(7, 0, 5, 0, np.nan)], "'died' is missing for id 7"),
    ],
)
def test_faulty_spans_name_the_ids_and_the_fix(rows, message):
    with pytest.raises(InputError, match=message):
        spans(*rows)


def test_spans_can_count_from_each_persons_first():
    assert spans((1, 50, 65, 0, 1), origin="start").to_frame().query("id == 1").died.tolist() == [0, 1]


def visits(*rows, **options):
    table = pd.DataFrame([*rows, (9, 0, 1), (9, 20, 1)], columns=["id", "day", "lab"]).assign(end=40, died=0, A=1)
    roles = {"id": "id", "time": "day", "end": "end", "event": "died", "arm": "A", "time_varying": ["lab"]}
    return Cohort.from_visits(table, **roles | options, width=10).to_frame().query("id == 1")


def test_measurements_hold_until_the_next_and_never_reach_back():
    rows = (1, -30, 2), (1, -3, 3), (1, 10, 4), (1, 11, 5), (1, 25, np.nan), (1, 31, 6), (1, 45, 7)
    assert visits(*rows).lab.tolist() == [3, 4, 5, 5]
    with pytest.raises(InputError, match="'lab' is missing at baseline for id 1"):
        visits((1, 1, 8))
    late = visits((1, 1, 8), (1, 12, 9), missing="indicator")
    np.testing.assert_array_equal([late.lab, late.lab_missing], [[np.nan, 8, 9, 9], [1, 0, 0, 0]])
    assert visits((1, 1, 8), start="day").lab.tolist() == [8] * 4


def test_old_measurements_expire():
    assert visits((1, -5, 3), max_age={"lab": 15}, missing="indicator").lab_missing.tolist() == [0, 0, 1, 1]
    with pytest.raises(InputError, match="interval 2 for id 1.*older than max_age"):
        visits((1, -5, 3), max_age=15)
    with pytest.raises(InputError, match="would undo max_age"):
        visits((1, 0, 3), max_age=15, missing="carry_forward")


def test_a_baseline_value_is_never_taken_from_a_later_visit():
    with pytest.raises(InputError, match="'lab' is missing while at risk in interval 0 for id 1"):
        visits((1, 0, np.nan), (1, 5, 3), time_varying=[], baseline=["lab"])


def test_two_values_at_one_time_are_refused():
    assert visits((1, 0, 3), (1, 0, 3)).lab.tolist() == [3] * 4
    with pytest.raises(InputError, match="two values at one time for id 1"):
        visits((1, 0, 3), (1, 0, 4))
