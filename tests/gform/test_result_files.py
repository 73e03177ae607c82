"""A result's stored formats, its folder and its report. Release 0.1.0 wrote stored/: never renew it."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import gform
from tests.shared import HERE, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
STORED = HERE / "gform" / "stored"
VIEWS = {
    "to_frame": lambda result, other: result.to_frame(bands=True, raw=True),
    "difference": lambda result, other: result.contrast(other, "none", bands=True),
    "ratio": lambda result, other: result.contrast(other, "none", "ratio", of="risk"),
    "rmst": lambda result, other: result.rmst(reference="none"),
    "delta_curve": lambda result, other: result.delta_curve(),
    "diagnostics": lambda result, other: result.diagnostics(),
    "influence": lambda result, other: result.influence()["all"].set_axis(["all"], axis=1),
}


def report_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"(\s|<[^>]*>)+", " ", page))


@pytest.mark.parametrize("name", ["bootstrap", "events", "mean"])
def test_version_1_gives_the_released_answers_before_and_after_it_is_saved_again(name, tmp_path):
    first = gform.load(STORED / f"{name}-v1.json")
    first.save(tmp_path / "again.json", individual=True)
    assert json.loads((tmp_path / "again.json").read_text())["version"] == 2
    for result in (first, gform.load(tmp_path / "again.json")):
        for view, answer in json.loads((STORED / f"{name}-v1-answers.json").read_text()).items():
            then = pd.DataFrame(**answer).apply(lambda column: column.astype(float) if column.isna().all() else column)
            now = VIEWS[view](result, list(result.estimands)[1])[then.columns]
            pd.testing.assert_frame_equal(now, then, check_dtype=False, check_names=False, rtol=1e-9)


def test_version_1_claims_nothing_that_it_did_not_keep(tmp_path):
    result = gform.load(STORED / "events-v1.json")
    assert result.to_frame().elapsed.isna().all()
    for call in (result.balance, result.characteristics, result.events):
        with pytest.raises(gform.InputError, match="old release"):
            call()
    for call in (lambda: result.rmst(unit="elapsed"), lambda: result.msm("elapsed")):
        with pytest.raises(gform.InputError, match="without its time axis"):
            call()
    result.write(tmp_path / "out")
    assert "in intervals, to time 3" in report_text(tmp_path / "out")


@pytest.fixture(scope="module")
def people():
    random, n = np.random.default_rng(0), 900
    table = pd.DataFrame({"age": random.normal(50, 15, n), "site": random.choice(["<b>", "east", "west"], n)})
    table["smoker"], table["w"] = random.integers(2, size=n), random.integers(1, 4, n)
    table["trt"] = np.where(random.random(n) < table.age / 100, "drug", random.choice(["placebo", "usual"], n))
    return table.assign(day=random.exponential(300, n).clip(max=200), status=random.integers(3, size=n))


def three_arms(table, **options):
    roles = {"arm": "trt", "end": "day", "event": {"status": 1}, "competing": {"status": 2}, "width": 50}
    cohort = gform.Cohort.from_events(table, **roles, baseline=["age", "site", "smoker"], **options)
    return gform.estimate(cohort, {level: gform.Static(level) for level in ("placebo", "drug")}, "wice")


def test_baseline_characteristics(people):
    table = three_arms(people).characteristics().set_index(["covariate", "level", "group"])
    for group, rows in [("all", people), *((f"trt = {level}", rows) for level, rows in people.groupby("trt"))]:
        assert table.loc["age", "", group].tolist() == pytest.approx([len(rows), rows.age.mean(), rows.age.std()])
        assert table["mean"]["site", "east", group] == pytest.approx((rows.site == "east").mean())
        assert table["mean"]["smoker", "1", group] == pytest.approx(rows.smoker.mean())
    weighted = three_arms(people, weights="w").characteristics()["mean"]
    repeated = three_arms(people.loc[people.index.repeat(people.w)]).characteristics()["mean"]
    np.testing.assert_allclose(weighted, repeated)


def test_the_folder_and_the_report_tell_the_whole_analysis(people, tmp_path):
    result, adults = three_arms(people, eligible="age >= 40"), people[people.age >= 40]
    result.write(folder := tmp_path / "out", msm={"formula": "intervention + elapsed", "of": "hazard"})
    loaded, text = gform.load(folder), report_text(folder)
    assert str(loaded) == str(result) and loaded.methods == result.methods
    for name, view in {
        "rmst": gform.Result.rmst,
        "characteristics": gform.Result.characteristics,
        "diagnostics": gform.Result.diagnostics,
        "msm": lambda each: each.msm("intervention + elapsed", of="hazard"),
    }.items():
        pd.testing.assert_frame_equal(view(loaded), view(result))
        numbers = view(result).select_dtypes("number")
        np.testing.assert_allclose(pd.read_csv(folder / f"{name}.csv")[numbers.columns], numbers)
    for words in (
        f"Of 900 people, {900 - len(adults)} did not meet age >= 40",
        "At 200 days",
        f"to 200 days Intervention Estimate 95% interval placebo {result.rmst(unit='elapsed').estimate[0]:.0f}",
        "count as event-free",
        "subdistribution hazard ratio",
        "trt=usual",
        f"age {adults.age.mean():.1f} ({adults.age.std():.1f})",
        "site = <b>",
        "intervention[drug]",
    ):
        assert words in text


def test_a_faulty_structural_model_writes_nothing(tmp_path):
    with pytest.raises(gform.InputError, match="Did you mean 'formula'"):
        fit1(horizons=[1]).write(tmp_path / "out", msm={"fromula": "time"})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("key", "value"),
    [("source", {"breaks": [0, 1]}), ("events", [[1]]), ("sensitivity", {"a": {"b": 1}}), ("subgroups", {"by": "x"})],
)
def test_a_damaged_file_is_refused(key, value, tmp_path):
    fit1(cohort=cohort1(study1(100))).save(path := tmp_path / "r.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))
    with pytest.raises(gform.InputError, match="not a whole gform result"):
        gform.load(path)


def test_a_plot_refuses_what_it_would_ignore():
    result = fit1(horizons=[1])
    for kind, options, message in (
        ("weights", {"time": 1}, "every interval"),
        ("curves", {"reference": "natural"}, "no use for `reference`"),
        ("forest", {}, "no subgroups"),
        ("sensitivity", {}, "Confounded"),
    ):
        with pytest.raises(gform.InputError, match=message):
            result.plot(kind, **options)
