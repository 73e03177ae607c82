"""A result that an earlier release saved gives the numbers that it gave."""

import json

import pandas as pd
import pytest

import gform
from gform._spec.spec import read_spec
from tests.gform.messages import report_text
from tests.shared import HALVED, HERE, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
STORED = HERE / "formats"
VIEWS = {
    "to_frame": lambda result, other: result.to_frame(bands=True, raw=True),
    "difference": lambda result, other: result.contrast(other, "none", bands=True),
    "ratio": lambda result, other: result.contrast(other, "none", "ratio", of="risk"),
    "rmst": lambda result, other: result.rmst(reference="none"),
    "delta_curve": lambda result, other: result.delta_curve(),
    "diagnostics": lambda result, other: result.diagnostics(),
    "influence": lambda result, other: result.influence()["all"].set_axis(["all"], axis=1),
}


def test_stored_formats_of_version_1_still_open(tmp_path):
    stored = HERE / "formats" / "result-v1.json"
    expected = pd.DataFrame(json.loads(stored.read_text())["estimates"])
    pd.testing.assert_frame_equal(gform.load(stored).to_frame().drop(columns="elapsed"), expected)
    gform.load(stored).write(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").exists()
    spec = read_spec(HERE / "formats" / "spec-v1.toml")
    assert list(spec.plan(spec.cohort(HERE / "data" / "bone_marrow_long.csv")).strategies.estimands) == [
        "natural",
        "halved",
    ]
    checkpoint = tmp_path / "checkpoint.jsonl"
    checkpoint.write_bytes(content := (HERE / "formats" / "checkpoint-v1.jsonl").read_bytes())
    fit1(cohort=cohort1(study1(200)), interventions={"halved": HALVED}, bootstrap=4, checkpoint=checkpoint)
    assert checkpoint.read_bytes() == content


@pytest.mark.parametrize("name", ["bootstrap", "events", "mean"])
def test_version_1_gives_the_released_answers_before_and_after_it_is_saved_again(name, tmp_path):
    first = gform.load(STORED / f"{name}-v1.json")
    first.save(tmp_path / "again.json", individual=True)
    assert json.loads((tmp_path / "again.json").read_text())["version"] == 3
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
