"""Who enters the cohort."""

import pandas as pd
import pytest

from gform import Cohort, InputError
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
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


def with_prevalent_cases():
    table = pd.DataFrame({"id": range(6), "A": [0, 1] * 3, "entry": 100, "exit": [900, 800, 700, 600, 500, 400]})
    table["stroke"] = [40, None, 300, 100, None, 350]
    dates = {name: pd.to_datetime(table[name] + 15_000, unit="D") for name in ("entry", "exit", "stroke")}
    return table.assign(**dates)


def test_the_rule_that_an_error_offers_leaves_out_prevalent_cases():
    roles = {"id": "id", "arm": "A", "start": "entry", "end": "exit", "event": "stroke", "width": 400}
    with pytest.raises(InputError, match="before the start") as caught:
        Cohort.from_events(with_prevalent_cases(), **roles)
    rule = str(caught.value).split("eligible='")[1].removesuffix("'.")
    cohort = Cohort.from_events(with_prevalent_cases(), **roles, eligible=rule)
    assert cohort.to_frame().id.unique().tolist() == [1, 2, 4, 5] and not cohort.warnings
    for biased in ("stroke > entry", "missing(stroke) | stroke > entry + 220", f"({rule}) & exit > entry + 350"):
        with pytest.raises(InputError, match="tells how follow-up ended"):
            Cohort.from_events(with_prevalent_cases(), **roles, eligible=biased)


@pytest.mark.parametrize("rule", ["fu > 0", "!(dead == 1 & fu <= 0)"])
def test_those_whose_follow_up_ended_by_baseline_can_be_left_out(rule):
    table = pd.DataFrame(
        {"id": range(5), "A": [0, 1, 0, 1, 0], "at": 0, "fu": [-3, 0, 5, 8, 9], "dead": [1, 1, 1, 0, 0]}
    )
    roles = {"id": "id", "arm": "A", "event": "dead", "end": "fu", "eligible": rule}
    for cohort in (Cohort.from_events(table, **roles), Cohort.from_visits(table, time="at", **roles)):
        assert cohort.to_frame().id.unique().tolist() == [2, 3, 4]


def test_with_a_row_for_each_endpoint_it_picks_rows_or_says_that_it_cannot():
    table = pd.DataFrame({"id": [1, 2, 3] * 2, "A": [0, 1, 0] * 2, "kind": ["death"] * 3 + ["relapse"] * 3, "at": 0})
    table = table.assign(fu=[9, 8, 7, 5, 4, 3], status=[1, 0, 1, 1, 1, 1])
    roles = {"id": "id", "arm": "A", "event": "status", "end": "fu", "width": 5}
    picked = Cohort.from_events(table, **roles, eligible="kind == 'death'")
    pd.testing.assert_frame_equal(picked.to_frame(), Cohort.from_events(table[:3], **roles).to_frame())
    with pytest.raises(InputError, match="one row a person"):
        Cohort.from_events(table, **roles, eligible="A == 0")
    with pytest.raises(InputError, match="eligible picks people, not rows, and 'kind' has several values"):
        Cohort.from_visits(table, time="at", **roles, eligible="kind == 'death'")
