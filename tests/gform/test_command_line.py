import io
import json
import shutil
import sys

import pandas as pd
import pytest

import gform
from gform._cli import main
from tests.shared import fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
SPEC = """
[data]
file = "cohort.csv"
id = "id"
time = "time"
treatment = "A"
event = "event"
censored = "censored"
time_varying = ["Lstar", "L1", "L2"]

[estimate]
estimator = "wice"
treatment_model = "Lstar + L1 + L2 + lag(A)"
censoring_model = { formula = "L1 + L2" }
outcome_model = { formula = "A + Lstar + L1 + L2" }

[interventions.natural]
kind = "Natural"

[interventions.halved]
kind = "MultiplicativeShift"
delta = 0.5
when = "Lstar"
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study1().to_csv("cohort.csv", index=False)

    def run(*arguments, spec=SPEC):
        (tmp_path / "spec.toml").write_text(spec, encoding="utf-8")
        monkeypatch.setattr(sys, "argv", ["gform", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_run_gives_the_numbers_of_the_python_call(command):
    _, as_csv, _ = command("run", "spec.toml", "--format", "csv")
    _, as_json, _ = command("run", "spec.toml", "--format", "json")
    for table in (pd.read_csv(io.StringIO(as_csv)), pd.DataFrame(json.loads(as_json)["estimates"])):
        pd.testing.assert_frame_equal(table, fit1().to_frame())


def test_check_describes_the_cohort(command):
    code, out, _ = command("check", "spec.toml")
    assert code == 0 and "600 people over 5 intervals" in out and "at_risk" in out


def test_out_writes_everything_and_replaces_nothing_unasked(command, tmp_path):
    assert command("run", "spec.toml", "--out", "out")[0] == 0
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert {"estimates.csv", "contrasts.csv", "curves.png", "result.json", "report.html"} <= set(before)
    assert gform.load("out").to_frame().equals(fit1().to_frame())
    other = SPEC.replace("0.5", "0.25")
    code, _, error = command("run", "spec.toml", "--out", "out", spec=other)
    assert code == 2 and "--overwrite" in error
    assert before == {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert command("run", "spec.toml", "--out", "out", "--overwrite", spec=other)[0] == 0
    assert "0.25" in gform.load("out").estimands["halved"]


def test_a_failed_write_leaves_nothing_behind(tmp_path, monkeypatch):
    def full_disk(path, content):
        raise OSError(28, "No space left on device")

    result = fit1()
    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    with pytest.raises(gform.InputError, match="No space left"):
        result.write(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("estimator =", "estimater =", "Did you mean 'estimator'"),
        ("time_varying", "timevarying", "Did you mean 'time_varying'"),
        ("[estimate]", "[estimates]", "Did you mean 'estimate'"),
        ("delta =", "detla =", "Did you mean 'delta'"),
        ('"Natural"', '"natural"', "Did you mean 'Natural'"),
        ("delta = 0.5", "delta = 5", "from 0 to 1"),
        ("cohort.csv", "absent.csv", "no file"),
        ('"event"', "event", "not valid TOML"),
        ("[data]", "version = 2\n[data]", "version 2"),
        ('when = "Lstar"', "when = \"__import__('os').getcwd()\"", "Error"),
        ('"wice"', '"wice"\nbootstrap = 5\ncheckpoint = "../elsewhere"', "own folder"),
    ],
)
def test_mistakes_exit_2_with_one_message(command, old, new, message):
    code, out, error = command("run", "spec.toml", spec=SPEC.replace(old, new))
    assert (code, out) == (2, "") and message in error and "Traceback" not in error


def test_a_spec_reaches_every_intervention_and_option(command):
    spec = SPEC[: SPEC.index("[estimate]")] + """
        [estimate]
        estimator = "aipw"
        horizons = [1, 2]
        folds = 2
        repeats = 2
        truncate = 0.99
        level = 0.9
        censoring_model = { learner = { library = ["SL.mean", ["SL.glm", "screen.corP"]], method = "CC_LS", cv = 2 } }
        treatment_model = { learner = { name = "SL.ranger", num_trees = 20, min_node_size = 50 } }
        outcome_model = { 0 = "A * Lstar", 1 = { learner = ["SL.glm"], history = 0 } }
        [interventions]
        a = { kind = "Natural" }
        b = { kind = "Static", level = 1, at = [0] }
        c = { kind = "Dynamic", rule = "L1 > 0" }
        d = { kind = "Stochastic", probabilities = { 0 = 0.3, 1 = 0.7 } }
        e = { kind = "MultiplicativeShift", delta = [0.2, 0.4], toward = 0 }
        f = { kind = "OddsShift", delta = 2 }
        g = { kind = "GracePeriod", when = "Lstar", length = 1, uniform = true }
        h = { kind = "Representative", at_least = 1 }
        i = { kind = "Threshold", at_most = 0 }
        j = { kind = "ModifiedPolicy", rule = "max(A, L1)" }
        k = { kind = "Mixture", set = 0.2, draw = 0.3, probabilities = 0.5 }
        [report]
        reference = "b"
    """  # fmt: skip
    code, _, error = command("run", "spec.toml", "--out", "out", spec=spec)
    assert code == 0, error
    assert gform.load("out").to_frame().dropna().intervention.nunique() == 12
    assert set(pd.read_csv("out/contrasts.csv").reference) == {"b"}


def wide_study():
    wide = study1().pivot(index="id", columns="time")
    return wide.set_axis([f"{name}_{time}" for name, time in wide], axis=1).reset_index()


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (study1, [], "600 people over 5 intervals: treatment 'A'"),
        (wide_study, [], "600 people over 5 intervals: treatment 'A'"),
        (gform.datasets.bone_marrow, ["--treatment", "gvhd_day"], "137 people over 31 intervals: treatment 'gvhd'"),
    ],
)
def test_init_writes_a_spec_that_checks(command, table, options, expected):
    table().to_excel("export.xlsx", index=False, startrow=1)
    assert command("init", "export.xlsx", *options)[0] == 0
    code, out, error = command("check", "export.toml")
    assert code == 0 and expected in out, error
    assert command("init", "export.xlsx")[0] == 2


def test_init_does_not_guess_among_several_treatments(command):
    gform.datasets.bone_marrow().to_csv("export.csv", index=False)
    assert "CHOOSE" in command("init", "export.csv")[1]
    assert "treatment in [data] is empty" in command("check", "export.toml")[2]


@pytest.mark.slow
def test_demo(command, tmp_path):
    code, out, _ = command("demo")
    assert code == 0 and "survival difference" in out
    assert (tmp_path / "gform-demo" / "results" / "curves.png").exists()
    natural = gform.load("gform-demo/results").to_frame().query("intervention == 'natural' and time == 12").iloc[0]
    assert natural.elapsed == 720
    assert natural.ci_low < 1 - gform.datasets.bone_marrow_long().died.sum() / 137 < natural.ci_high


def test_names_stay_text_in_csv_plots_and_the_report(command, tmp_path):
    names = ['=HYPERLINK("x")', r"<script>alert(1)</script> $\frac$"]
    spec = SPEC.replace(".natural]", f".'{names[0]}']").replace(".halved]", f".'{names[1]}']")
    assert command("run", "spec.toml", "--out", "out", spec=spec)[0] == 0
    assert set(pd.read_csv("out/estimates.csv").intervention) == {"'" + names[0], names[1]}
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in report and "&lt;script&gt;" in report


@pytest.mark.browser
@pytest.mark.parametrize("width", [1280, 380])
def test_the_report_in_a_browser(command, tmp_path, width):
    from playwright.sync_api import sync_playwright

    assert command("run", "spec.toml", "--out", "out", spec=SPEC.replace("0.5", "[0.25, 0.5]"))[0] == 0
    address, requests, errors = (tmp_path / "out" / "report.html").as_uri(), [], []
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as driver, driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags) as b:
        page = b.new_page(viewport={"width": width, "height": 900})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") >= 3
    assert not errors and [url for url in requests if not url.startswith("data:")] == [address]


@pytest.mark.parametrize("study", ["study1", "study2", "rare"])
@pytest.mark.slow
def test_replicate_resumes_and_adds_samples(command, study):
    size = ["--sizes", "60"] if study == "study2" else ["--sizes", "300"]
    quick = ["replicate", study, "--quick", "--jobs", "1", "--format", "csv", *size]
    assert command(*quick, "--samples", "2")[0] == 0
    _, added, _ = command(*quick, "--samples", "3")
    assert set(pd.read_csv(io.StringIO(added)).samples) == {3}
    if study == "study1":
        assert added == command(*quick, "--samples", "3", "--out", "afresh", "--jobs", "2")[1]


@pytest.mark.slow
def test_replicate_with_other_folds_uses_the_same_samples(command):
    quick = ["replicate", "study2", "--quick", "--sizes", "60", "--jobs", "1", "--format", "csv"]
    every, alone, varied = (
        command(*quick, *more.split())[1].splitlines() for more in ("", "--folds 2", "--folds 2 --variants")
    )
    assert alone == [every[0], every[-1]] == varied[:2]
    assert "pooled" in varied[2] and "truncated" in varied[3]
    for wrong in ("study1 --folds 5", "rare --folds 1", "rare --repeats 2"):
        code, _, message = command("replicate", *wrong.split())
        assert code == 2 and "--folds" in message
