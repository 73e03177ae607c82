"""Drafts for R's data sets, held against `survfit`."""

import numpy as np
import pytest
from typer.testing import CliRunner

import gform
from gform._cli import app

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


# For each of R's data sets: the flags, the roles, and its own time and status in R.
REAL = {
    "veteran": ("", {"arm": "trt"}, "with(veteran, Surv(time, status))"),
    "rotterdam": ("--arm hormon", {"end": "dtime", "event": "death"}, "with(rotterdam, Surv(dtime, death))"),
    "pbc": ("--event status=2", {"arm": "trt"}, "with(pbc[!is.na(pbc$trt), ], Surv(time, status == 2))"),
    "jasa": ("", {"treatment": "tx.date", "baseline": ["surgery", "age"]}, "with(jasa, Surv(futime, fustat))"),
    "heart": ("", {"shape": "spans", "treatment": "transplant"}, "with(heart, Surv(start, stop, event))"),
    "pbcseq": ("--event status=2", {"shape": "visits"}, "with(pbcseq[pbcseq$day == 0, ], Surv(futime, status == 2))"),
    "nwtco": ("--end edrel --event rel --arm study", {"id": "seqno"}, "with(nwtco, Surv(edrel, rel))"),
    "Rossi": (
        "--treatment emp --event arrest",
        {"shape": "wide", "end": "week"},
        "with(carData::Rossi, Surv(week, arrest))",
    ),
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
