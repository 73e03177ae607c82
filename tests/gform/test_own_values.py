"""Arms, codes, times and people, as the table has them."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, Dynamic, InputError, MultiplicativeShift, Natural, Static, Stochastic
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def run(cohort, strategy, estimator="wice", **options):
    return gform.estimate(cohort, {"x": strategy}, estimator, **options)


def last(cohort, strategy, estimator="wice", **options):
    return run(cohort, strategy, estimator, **options).to_frame().survival.iloc[-1]


def trial(levels, n=300):
    """Each level has its own hazard; nobody is censored before the end."""
    arm = np.arange(n) % len(levels)
    death = np.random.default_rng(0).geometric(0.1 + 0.1 * arm)
    return pd.DataFrame({"trt": np.array(levels)[arm], "time": death.clip(max=4), "status": 1 + (death <= 4)})


@pytest.mark.parametrize("levels", [[0, 1], [1, 2], ["placebo", "drug"], ["a", "b", "c"], [10, 20, 40]])
@pytest.mark.parametrize("estimator", ["ipw", "ice", "wice"])
def test_an_arm_keeps_its_levels_and_is_decided_once(levels, estimator):
    table = trial(levels)
    cohort = Cohort.from_events(table, arm="trt", end="time", event={"status": 2})
    alive, options = (table.status == 1).groupby(table.trt).mean(), {"horizons": [4]}
    options |= {} if estimator == "ipw" else {"outcome_model": "C(trt)"}
    for level in levels:
        assert last(cohort, Static(level), estimator, **options) == pytest.approx(alive[level], abs=1e-6)
    shifted = run(cohort, MultiplicativeShift(0.5, toward=levels[-1]), estimator, **options)
    assert shifted.to_frame().survival.item() == pytest.approx((alive[levels[-1]] + alive.mean()) / 2, abs=1e-6)
    assert "at baseline" in shifted.estimands["x"] and not shifted.warnings


def test_one_treatment_column_in_a_wide_table_is_an_arm():
    table = trial(["placebo", "drug"])
    events = {f"Y{j}": (table.status == 2) & (table.time <= j) for j in range(1, 5)}
    cohort = Cohort.from_wide(table.assign(**events), treatment={"A": ["trt"]}, event=list(events))
    alive = (table.status == 1).groupby(table.trt).mean()
    shift = MultiplicativeShift(0.5, toward="drug")
    assert last(cohort, shift, "ice") == pytest.approx(0.75 * alive["drug"] + 0.25 * alive["placebo"], abs=1e-6)
    with pytest.raises(InputError, match="decided once"):
        run(cohort, Static("drug", at=2))


def test_shifting_a_treatment_that_never_changes_gets_a_warning():
    cohort = cohort1(study1().assign(A=lambda t: t.id % 2))
    assert any("give it as arm" in text for text in run(cohort, MultiplicativeShift(0.5), "ice").warnings)
    assert not any("give it as arm" in text for text in run(cohort, MultiplicativeShift(0.5, at=0), "ice").warnings)
    with pytest.raises(InputError, match="arm 'A' changes within a person"):
        cohort1(treatment=None, arm="A")


def recoded():
    cells = [(a, sex, k < {1: 4, 2: 1}[a]) for a in (1, 2) for sex in (1, 2) for k in range(10)]
    table = pd.DataFrame(cells * 5, columns=["A", "sex", "Y"])
    return Cohort.from_long(table, treatment="A", event="Y", baseline=["sex"], positive={"A": 2, "sex": 2})


@pytest.mark.parametrize(
    ("strategy", "expected", "warns"),
    [
        (Static(2), 0.9, False),
        (Static(1), 0.9, True),
        (Static(0), 0.6, False),
        (Stochastic({1: 0.25, 2: 0.75}), 0.825, False),
        (Dynamic("sex == 2"), 0.75, False),
        (Dynamic("sex > 1"), 0.75, False),
        (Dynamic("sex in (1, 2)"), 0.9, True),  # it gives the level 1
        (Dynamic("ifelse(sex == 2, 2, 1)"), 0.75, False),
        (Dynamic("sex == 1"), 0.75, True),
        (Stochastic("sex / 2"), 0.675, True),
        (Dynamic(lambda table: table.sex == 2), 0.6, True),
    ],
)
def test_a_recoded_column_means_what_it_says_or_gets_a_warning(strategy, expected, warns):
    result = run(recoded(), strategy)
    assert result.to_frame().survival.item() == pytest.approx(expected, abs=1e-6)
    assert any("has recoded" in text for text in result.warnings) == warns


def test_the_estimand_names_the_tables_value():
    assert "A were set to 2" in run(recoded(), Static(1)).estimands["x"]
    assert "A were set to 1" in run(recoded(), Static(0)).estimands["x"]
    with pytest.raises(InputError, match="no level 3"):
        run(recoded(), Dynamic("sex == 3"))


def test_a_rule_on_the_renumbered_time():
    cohort = cohort1(study1().assign(time=lambda t: 30 * t.time))
    with pytest.raises(InputError, match="Write elapsed"):
        run(cohort, Dynamic("time >= 60"))
    counted, timed = run(cohort, Dynamic("time >= 2")), run(cohort, Dynamic("elapsed >= 60"))
    np.testing.assert_allclose(counted.to_frame().survival, timed.to_frame().survival)
    assert [any("counts the intervals" in text for text in r.warnings) for r in (counted, timed)] == [True, False]


@pytest.mark.parametrize("widened", [False, True])
def test_single_precision_numbers_are_their_decimals(widened):
    values = np.float32([5.6, 5.7, 5.8, 0.1] * 5)
    table = pd.DataFrame({"x": values.astype(float) if widened else values, "A": [0, 1] * 10, "Y": 0})
    cohort = Cohort.from_long(table, treatment="A", event="Y", baseline=["x"], eligible="x >= 5.7")
    assert cohort.to_frame().x.tolist() == [5.7, 5.8] * 5


def test_survivors_marked_as_censored():
    table = study1().query("censored == 0").assign(censored=lambda t: (t.time == 4) & (t.event == 0))
    result = run(cohort1(table), Natural(), "ipw")
    assert any("leave censored out" in text for text in result.warnings)
    assert result.to_frame().survival.min() > 0


def test_an_event_left_empty_beside_a_competing_event():
    table = pd.DataFrame({"A": [0, 1] * 5, "Y": [1, 1, None, None, None] + [0] * 5, "D": [0, 0, 1, 1, 1] + [0] * 5})
    assert last(Cohort.from_long(table, treatment="A", event="Y", competing="D"), Natural()) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("status", "message"),
    [
        ({"event": {"status": 3}}, "never holds 3"),
        ({"event": {"status": [1, 2]}, "competing": {"status": 1}}, "code 1 of 'status' is given for"),
        ({"event": {"status": 2, "time": 1}}, "one column with its code"),
        ({"event": "status"}, "event={'status': ...}"),
        ({"event": {"status": 2}, "baseline": ["status"]}, "two roles"),
    ],
)
def test_bad_status_codes(status, message):
    with pytest.raises(InputError, match=message):
        Cohort.from_events(trial([0, 1]), arm="trt", end="time", **status)


@pytest.mark.parametrize(
    ("time", "breaks"),
    [
        (lambda t: np.array([0, 3, 6, 12, 24])[t.time], [0, 3, 6, 12, 24, 36]),
        (lambda t: pd.to_timedelta(7 * t.time, "D"), [0, 7, 14, 21, 28, 35]),
        (lambda t: [pd.Period("2020-03", "M") + int(k) for k in t.time + t.id % 5], [0, 1, 2, 3, 4, 5]),
    ],
)
def test_shared_times_of_any_kind(time, breaks):
    cohort = cohort1(study1().assign(time=time))
    assert cohort.to_frame().equals(cohort1().to_frame()) and cohort.breaks == breaks


def test_breaks_say_where_the_last_interval_ends():
    table = study1().assign(time=lambda t: np.array([3, 6, 12, 24, 30])[t.time])
    assert cohort1(table, breaks=[0, 3, 6, 12, 24, 30]).breaks == [0, 3, 6, 12, 24, 30]
    with pytest.raises(InputError, match="6 boundaries"):
        cohort1(table, breaks=[0, 1, 2, 3, 4, 5])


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


def test_counts_are_people():
    people = pd.DataFrame(np.random.default_rng(0).binomial(1, [0.5, 0.4, 0.2], (900, 3)), columns=["L", "A", "Y"])
    cells, roles = people.value_counts().reset_index(name="n"), {"treatment": "A", "event": "Y", "baseline": ["L"]}
    found = run(Cohort.from_long(cells, **roles, counts="n"), Static(1)).to_frame()
    pd.testing.assert_frame_equal(found, run(Cohort.from_long(people, **roles), Static(1)).to_frame())
    assert "give it as counts" in Cohort.from_long(cells, **roles, weights="n").warnings[0]
    with pytest.raises(InputError, match="not a whole number"):
        Cohort.from_long(cells.assign(n=1.5), **roles, counts="n")
    with pytest.raises(InputError, match="for id 3\\."):
        Cohort.from_long(cells.assign(L=cells.L.mask(cells.index == 2)), **roles, counts="n")


PEOPLE = pd.DataFrame(
    {
        "trt": [1, 2, None, 1, 2],
        "age": [17, 30, 40, None, 50],
        "sex": ["f", "m", "f", None, "f"],
        "entry": ["2019-05-01", "2020-01-01", "2020-06-01", "2021-01-01", "2018-01-01"],
        "time": 10,
        "died": 0,
    }
)


@pytest.mark.parametrize(
    ("eligible", "ids"),
    [
        ("!is.na(trt)", [1, 2, 4, 5]),
        ("trt in (1, 2) & age >= 18", [2, 5]),
        ("trt > 0 & (age >= 18 | trt == 1)", [1, 2, 4, 5]),
        ("not missing(trt) and sex != 'm'", [1, 5]),
        ("trt > 0 & entry >= '2020-01-01'", [2, 4]),
    ],
)
def test_eligible_picks_people_and_counts_the_others(eligible, ids):
    cohort = Cohort.from_events(PEOPLE, arm="trt", end="time", event="died", eligible=eligible)
    assert cohort.to_frame().id.unique().tolist() == ids
    assert cohort.notes[0].startswith(f"{5 - len(ids)} of 5 people do not meet")


def test_eligible_reads_baseline_values_only():
    table = study1().sample(frac=1, random_state=0)
    at_baseline = table.id[(table.time == 0) & (table.L1 == 1)]
    assert cohort1(table, eligible="L1 == 1").to_frame().equals(cohort1(table[table.id.isin(at_baseline)]).to_frame())
    for eligible, message in [("event == 0", "how follow-up ended"), ("L1 > 5", "Nobody meets"), ("L9", "no column")]:
        with pytest.raises(InputError, match=message):
            cohort1(table, eligible=eligible)
