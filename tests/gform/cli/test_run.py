"""`gform run`, and what it writes."""

import io
import json
import shutil

import pandas as pd
import pytest

import gform
from tests.gform.cli.commands import SPEC
from tests.shared import fit1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_run_gives_the_numbers_of_the_python_call(command):
    _, as_csv, _ = command("run", "spec.toml", "--format", "csv")
    _, as_json, _ = command("run", "spec.toml", "--format", "json")
    for table in (pd.read_csv(io.StringIO(as_csv)), pd.DataFrame(json.loads(as_json)["estimates"])):
        pd.testing.assert_frame_equal(table, fit1().to_frame())


@pytest.mark.slow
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
