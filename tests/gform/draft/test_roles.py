"""The end, the event and the treatment in a draft."""

import numpy as np
import pandas as pd
import pytest

from gform import InputError
from tests.gform.draft.tables import transplants, trial, two_ends

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_a_time_and_a_status(init):
    found = init(trial())
    data = found["data"]
    assert [data[key] for key in ("shape", "arm", "end", "event", "baseline")] == [
        "events",
        "trt",
        "time",
        "status",
        ["age"],
    ]
    assert {"width", "breaks"} & data.keys() and len(found["estimate"]["horizons"]) <= 4
    assert list(found["interventions"]) == ["natural", "trt_drug", "trt_placebo"]
    spec = found["spec"]()
    assert spec.plan(spec.cohort()).cohort.n_people == 300


@pytest.mark.parametrize(
    "change", [lambda t: t.assign(status=t.status + 1), lambda t: t.rename(columns={"status": "cens"})]
)
def test_a_status_that_could_go_either_way_is_left_to_choose(init, change):
    found = init(change(trial()))
    assert "CHOOSE: the code for the event" in found["text"]
    with pytest.raises(InputError, match="event in .data. has no value"):
        found["spec"]()


def test_every_flag_is_honoured_or_refused(init):
    table = trial().rename(columns={"trt": "x", "time": "y", "status": "z"}).assign(z=lambda t: t.z * (1 + t.age % 2))
    data = init(table, "--arm x --end y --event z=2 --competing z=1 --eligible age>50")["data"]
    assert [data[key] for key in ("arm", "end", "event", "competing", "eligible")] == [
        "x",
        "y",
        {"z": 2},
        {"z": 1},
        "age>50",
    ]
    for flags, message in [("--shape point --end y", "--end does not apply"), ("--arm x --treatment x", "not both")]:
        with pytest.raises(InputError, match=message):
            init(table, flags)


@pytest.mark.slow
@pytest.mark.parametrize("names", ["srv srvstat rel relstat", "srv srv.s rel rel.s", "t1 d1 t2 d2"])
def test_times_are_found_by_their_statuses(init, names):
    table, death, relapse = transplants()
    time, status, other_time, other_status = names.split()
    table = table.assign(**{time: death[0], other_time: relapse[0], status: death[1], other_status: relapse[1]})
    found = init(table)
    assert (found["data"]["end"], found["data"]["baseline"]) == ("", ["age"])
    assert f"CHOOSE: {time}, {other_time}" in found["text"]
    data = init(table, f"--event {status} --treatment {other_status}")["data"]
    assert (data["end"], data["treatment"], data["baseline"]) == (time, {other_status: other_time}, ["age", "trt"])
    early = table.assign(**{other_time: relapse[0] / (2 - relapse[1])})
    with pytest.raises(InputError, match="would be read as their start"):
        init(early, f"--event {status} --treatment {other_status}")


def test_times_are_found_by_their_values(init):
    table, (last, died), (relapse, relapsed) = transplants()
    table = table.assign(p=np.where(relapsed, relapse, np.nan), q=np.where(died, last, np.nan), r=last, y=died)
    data = init(table.assign(site=relapsed * (table.age % 3 == 0)))["data"]
    assert (data["shape"], data["end"], data["baseline"]) == ("events", "r", ["age"])


def test_measurements_with_a_status_are_no_times(init):
    table = trial().drop(columns="time").rename(columns={"status": "y"})
    table = table.assign(bmi=table.age / 2.5, bmi_status=table.age > 60, peak=np.maximum(table.age / 2.5, 25))
    found = init(table)
    assert found["data"]["baseline"] == ["age", "bmi", "bmi_status", "peak"] and "no follow-up time" in found["text"]


def test_dates_as_numbers(init):
    table, random = trial(), np.random.default_rng(3)
    entry = random.integers(17_000, 17_100, 300)
    table = table.assign(time=entry + table.time, moved=np.where(table.age % 3, 30_000, entry + table.time // 2))
    data = init(table.assign(entry=entry))["data"]
    assert (data["start"], data["baseline"]) == ("entry", ["age"])
    assert "CHOOSE: seen; 'time' looks like a date" in init(table.assign(seen=entry))["text"]


def test_late_entry_is_left_to_choose(init):
    table = trial().assign(entry=lambda t: (t.time // 2) * (t.age % 2))
    assert "CHOOSE: entry; some people seem to enter late" in init(table)["text"]


def test_a_date_of_death_is_an_event(init):
    table, entry = trial(), pd.Timestamp("2020-01-01")
    last = entry + pd.to_timedelta(table.pop("time"), "D")
    died = table.pop("status") == 1
    found = init(table.assign(entry=entry, last_contact=last.mask(died), date_of_death=last.where(died)))
    assert [found["data"][key] for key in ("end", "event", "baseline")] == ["last_contact", "date_of_death", ["age"]]
    assert found["spec"]().cohort().summary().events.sum() == died.sum()


def test_an_event_that_follow_up_outlasts_is_read_from_its_own_time(init):
    table, (last, _), (relapse, relapsed) = transplants()
    table = table.assign(futime=last, relapse=relapsed, relapse_day=np.where(relapsed, relapse, np.nan))
    assert init(table, "--event relapse")["data"]["event"] == "relapse_day"


@pytest.mark.parametrize("blanked", [False, True])
def test_a_death_after_the_last_contact_ends_follow_up_and_is_asked_about(init, blanked):
    table = two_ends()
    if blanked:
        table.loc[table.days_to_death % 2 == 0, "days_to_last_follow_up"] = np.nan
    found = init(table)
    assert "CHOOSE: days_to_death, days_to_last_follow_up" in found["text"]
    flow = found["spec"]().cohort().summary()
    assert flow.events.cumsum().tolist() == [(table.days_to_death <= day).sum() for day in flow.elapsed]


def test_the_column_beside_the_status_is_not_the_end_if_another_could_be(init):
    table = trial()
    table.insert(0, "last_contact", np.ceil(table.time * np.random.default_rng(1).random(300)))
    with pytest.raises(InputError, match="end in .data. is empty.*choose: time, last_contact"):
        init(table)["spec"]()
    assert init(table.assign(last_contact=table.time / 30))["data"]["end"] == "time"


def test_an_end_that_a_flag_names_is_kept_with_a_warning(init):
    found = init(two_ends(), "--end days_to_last_follow_up")
    assert found["data"]["end"] == "days_to_last_follow_up"
    assert "WARNING: 'days_to_death' is sometimes later" in found["text"]


def test_two_ends_as_dates(init):
    numbered, entry = two_ends(), pd.Timestamp("2010-01-01")
    death, contact = (entry + pd.to_timedelta(numbered[name], "D") for name in numbered.columns[2:])
    found = init(numbered.iloc[:, :2].assign(entry=entry, last_contact=contact, date_of_death=death))
    flow = found["spec"]().cohort().summary()
    assert flow.events.cumsum().tolist() == [(numbered.days_to_death <= day).sum() for day in flow.elapsed]


def test_a_column_cannot_have_two_roles(init):
    with pytest.raises(InputError, match="'status' is given two roles"):
        init(trial(), "--event status --treatment status")


def test_a_draft_is_unconfirmed_until_one_line_is_changed(init, tmp_path):
    found = init(trial())
    assert "nobody has confirmed" in found["spec"]().cohort().warnings[0]
    confirmed = found["text"].replace("confirmed = false", "confirmed = true")
    (tmp_path / "table.toml").write_text(confirmed, encoding="utf-8")
    assert not found["spec"]().cohort().warnings
