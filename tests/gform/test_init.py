"""`gform init` on the tables that people have."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gform
from gform import InputError
from gform._cli import app
from gform._spec.spec import read_spec
from tests.shared import study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.fixture
def init(tmp_path):
    def run(table, flags=""):
        table.to_csv(tmp_path / "table.csv", index=False)
        CliRunner().invoke(
            app, ["init", str(tmp_path / "table.csv"), "--overwrite", *flags.split()], catch_exceptions=False
        )
        text = (tmp_path / "table.toml").read_text(encoding="utf-8")
        return tomllib.loads(text) | {"text": text, "spec": lambda: read_spec(tmp_path / "table.toml")}

    return run


def trial(n=300):
    random = np.random.default_rng(0)
    death, stop = np.ceil(random.exponential(400, n)), np.ceil(random.uniform(50, 900, n))
    table = pd.DataFrame({"age": random.integers(40, 80, n), "trt": random.choice(["drug", "placebo"], n)})
    return table.assign(time=np.minimum(death, stop), status=(death <= stop) * 1)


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
    assert spec.request(spec.cohort()).cohort.n_people == 300


def test_nothing_learned_after_baseline_is_a_covariate(init):
    table, random = trial(), np.random.default_rng(1)
    scan = (random.random(300) < 0.5) & (table.time > 20)
    later = {
        "exposure_span": table.time / 365.25,
        "scan_day": (table.time * random.random(300)).where(scan).round(),
        "scanned": scan,
        "scan_grade": pd.Series(random.integers(5, size=300)).where(scan),
        "how": np.where(table.status, random.choice(["heart", "lung"], 300), "none"),
        "cens": 1 - table.status,
        "relapse": random.integers(2, size=300),
    }
    early = {"diagtime": random.integers(1, 90, 300), "year": random.integers(1990, 2000, 300)}
    early |= {"marital_status": random.integers(2, size=300), "protime": random.normal(11, 1, 300)}
    assert init(table.assign(**later, **early))["data"]["baseline"] == ["age", *early]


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


def test_a_chosen_arm_leaves_the_covariates(init, tmp_path):
    found = init(trial().rename(columns={"trt": "x"}))
    (tmp_path / "table.toml").write_text(found["text"].replace('arm = ""', 'arm = "x"'), encoding="utf-8")
    cohort = found["spec"]().cohort()
    assert cohort._rows.baseline == ["age"] and "not used as a covariate" in cohort.notes[-1]


def test_lmtps_coding(init):
    table = study1()
    grid = table.set_index(["id", "time"]).unstack()
    columns = {}
    for j in range(5):
        columns |= {f"L{j}.a": grid.L1[j], f"A{j}": grid.A[j], f"C{j}": (1 - grid.censored[j]).fillna(0)}
        columns[f"Y{j + 1}"] = grid.event[j].mask(grid.event.loc[:, :j].eq(1).any(axis=1), 1)
    found = init(pd.DataFrame({"W1": grid.L2[0], "W2": grid.Lstar[0]} | columns))
    assert found["data"]["baseline"] == ["W1", "W2"] and list(found["data"]["time_varying"]) == ["L.a"]
    assert found["spec"]().cohort().summary().censored.tolist() == table.groupby("time").censored.sum().tolist()


def test_gformulas_codings(init):
    table = study1().rename(columns={"time": "t0", "event": "Y", "censored": "D"})
    assert init(table)["spec"]().cohort().summary().competing.sum() == table.D.sum()
    whole = table[table.groupby("id").t0.transform("max") == 4].drop(columns="D")
    data = init(whole.assign(Y=whole.L1.where(whole.t0 == 4) + whole.id % 7).rename(columns={"id": "id_num"}))["data"]
    assert (data["id"], data["time"], data["outcome"]) == ("id_num", "t0", "Y")


def test_a_long_table_in_which_one_means_still_alive(init):
    table = study1().query("censored == 0").drop(columns="censored").assign(event=lambda t: 1 - t.event)
    assert init(table)["data"]["event"] == {"event": 0}


def transplants(n=400):
    """Each outcome has a time and a status. Without it, the time is the end of follow-up."""
    random = np.random.default_rng(2)
    death, relapse, stop = (np.ceil(random.exponential(mean, n)) for mean in (900, 700, 1200))
    last = np.minimum(death, stop)
    table = pd.DataFrame({"age": random.integers(18, 70, n), "trt": random.integers(2, size=n)})
    return table, (last, (death <= stop) * 1), (np.minimum(relapse, last), (relapse < last) * 1)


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


def test_row_numbers_and_the_age_at_exit_are_no_covariates(init):
    table = trial().sort_values(["trt", "status", "time"])
    table = table.assign(obs=np.arange(300) * 2, attained=table.age + table.time / 365.25)
    assert init(table)["data"]["baseline"] == ["age"]


def test_a_year_of_entry_that_sets_the_follow_up_takes_no_other_covariate_with_it(init):
    random = np.random.default_rng(4)
    table = pd.DataFrame({"creat": random.normal(1, 0.1, 300), "year": random.uniform(2000, 2020, 300)})
    table = table.assign(trt=np.arange(300) % 2, time=2021 - table.year, status=np.arange(300) % 50 == 0)
    assert "creat" in init(table)["data"]["baseline"]


def test_a_large_table_is_judged_by_a_sample(init, monkeypatch):
    monkeypatch.setattr("gform._draft.later._MOST_PEOPLE", 150)
    table = trial().assign(attained=lambda t: t.age + t.time / 365.25, ward=lambda t: (t.age % 7).where(t.status == 1))
    assert init(table)["data"]["baseline"] == ["age"]


def test_covariates_are_checked_against_each_code_that_may_be_the_event(init):
    table = trial().assign(status=lambda t: t.status + 1, ward=lambda t: (t.age % 7).where(t.status == 2))
    assert init(table)["data"]["baseline"] == ["age"]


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


def test_the_times_of_recurrences_are_no_columns_by_interval(init):
    table = trial()
    times = {f"etime{k}": (table.time * k / 5).where(table.age % 5 >= k) for k in range(1, 5)}
    data = init(table.assign(**times))["data"]
    assert (data["shape"], data["baseline"]) == ("events", ["age"])


def test_spans_with_a_persons_own_end_and_status_are_visits(init):
    table = trial().assign(id=range(300)).rename(columns={"time": "futime"})
    rows = table.loc[table.index.repeat(3)].assign(k=[0, 1, 2] * 300, lab=np.random.default_rng(0).normal(size=900))
    rows = rows.assign(lt=rows.futime * rows.k / 3, time=rows.futime * (rows.k + 1) / 3).drop(columns="k")
    found = init(rows)
    assert [found["data"][key] for key in ("shape", "time", "time_varying")] == ["visits", "lt", ["lab"]]
    assert found["spec"]().cohort().summary().events.sum() == table.status.sum()


# For each of R's data sets: the flags, the roles, and its own time and status in R.
REAL = {
    "veteran": ("", {"arm": "trt"}, "with(veteran, Surv(time, status))"),
    "rotterdam": ("--arm hormon", {"end": "dtime", "event": "death"}, "with(rotterdam, Surv(dtime, death))"),
    "pbc": ("--event status=2", {"arm": "trt"}, "with(pbc[!is.na(pbc$trt), ], Surv(time, status == 2))"),
    "jasa": ("", {"treatment": "tx.date", "baseline": ["surgery", "age"]}, "with(jasa, Surv(futime, fustat))"),
    "heart": ("", {"shape": "spans", "treatment": "transplant"}, "with(heart, Surv(start, stop, event))"),
    "pbcseq": ("--event status=2", {"shape": "visits"}, "with(pbcseq[pbcseq$day == 0, ], Surv(futime, status == 2))"),
    "Rossi": ("--treatment emp", {"shape": "wide", "end": "week"}, "with(carData::Rossi, Surv(week, arrest))"),
}


@pytest.mark.r_packages("survival", "carData")
@pytest.mark.parametrize("name", REAL)
def test_the_natural_course_of_rs_data_sets_is_that_of_survfit(init, r, name):
    flags, roles, outcome = REAL[name]
    found = init(r.data(name, "carData" if name == "Rossi" else "survival"), flags)
    assert roles.items() <= found["data"].items() and "CHOOSE" not in found["text"]
    assert not {"rtime", "recur", "time", "futime", "week"} & set(found["data"]["baseline"])
    ours = gform.estimate(found["spec"]().cohort(), gform.Natural(), "ipw", censoring_model="1").to_frame()
    code = f"library(survival); summary(survfit({outcome} ~ 1), times = at, extend = TRUE)[c('surv', 'n.risk')]"
    theirs = r.run(code, at=ours.elapsed.to_numpy())
    enough = theirs["n.risk"] >= 20
    assert enough.sum() >= 8
    np.testing.assert_allclose(ours.survival[enough], theirs["surv"][enough], atol=0.015)


@pytest.mark.slow
@pytest.mark.r_packages("survival")
@pytest.mark.parametrize("name", ["pbc", "jasa", "heart"])
def test_a_draft_runs_unedited_to_a_report(init, r, name, tmp_path):
    flags, _, outcome = REAL[name]
    init(r.data(name, "survival"), flags)
    for command in (["check", "--no-forecast"], ["run", "--out", str(tmp_path / "out"), "--jobs", "1"]):
        assert CliRunner().invoke(app, [*command, str(tmp_path / "table.toml")], catch_exceptions=False).exit_code == 0
    ours = gform.load(tmp_path / "out").to_frame().query("intervention == 'natural'")
    theirs = r.run(f"library(survival); summary(survfit({outcome} ~ 1), times = at)$surv", at=ours.elapsed.to_numpy())
    assert ((ours.ci_low < theirs) & (theirs < ours.ci_high)).all()
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    if name == "pbc":  # in which censoring depends on the covariates
        assert float(report.partition("Kaplan-Meier curve has ")[2][:5]) == pytest.approx(theirs[-1], abs=0.005)
