"""Imputations, subgroups, sensitivity and a structural model, from one spec."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gform
from tests.gform.messages import report_text

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
SPEC = """
[data]
file = "long.csv"
imputation = ".imp"
treatment = "A"
event = "Y"
baseline = ["L", "sex"]
[estimate]
estimator = "wice"
by = "sex"
treatment_model = { known = 0.5 }
[interventions]
none = { kind = "Static", level = 0 }
all = { kind = "Confounded", strategy = { kind = "Static", level = 1 }, ratio = [1, 2, 4] }
[report]
msm = { formula = "a", design = { none = { a = 0 }, "all(ratio=1)" = { a = 1 } } }
"""
ARMS = {"none": gform.Static(0), "all": gform.Confounded(gform.Static(1), [1, 2, 4])}


def trial(n=800):
    random = np.random.default_rng(0)
    table = pd.DataFrame({"A": random.integers(2, size=n), "L": random.random(n), "sex": random.choice(["F", "M"], n)})
    return table.assign(Y=(random.random(n) < 0.2 + 0.2 * table.L - 0.12 * table.A) * 1)


def fit(table, **options):
    cohort = gform.Cohort.from_long(table, treatment="A", event="Y", baseline=["L", "sex"])
    return gform.estimate(cohort, ARMS, "wice", treatment_model=gform.Model(known=0.5), **{"by": "sex"} | options)


@pytest.mark.slow
def test_a_spec_gives_the_python_answers_and_reports_them(tmp_path):
    table = trial()
    gaps = table.index % 4 == 0
    copies = [table.assign(L=table.L.mask(gaps, np.random.default_rng(k).random(len(table)))) for k in (1, 2, 3)]
    stacked = pd.concat(dict(enumerate([table.assign(L=table.L.mask(gaps)), *copies])), names=[".imp", ".id"])
    stacked.to_csv(tmp_path / "long.csv")
    (tmp_path / "spec.toml").write_text(SPEC)
    command = [sys.executable, "-m", "gform", "run", tmp_path / "spec.toml", "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "It would be 0 if" in " ".join(done.stdout.split()), done.stderr
    ours, expected = gform.load(tmp_path / "out"), gform.pool(map(fit, copies))
    for view in (gform.Result.sensitivity, lambda result: result.effect_modification("all(ratio=2)", "none")):
        pd.testing.assert_frame_equal(view(ours), view(expected))
    text = report_text(tmp_path / "out")
    for words in ("3 imputations", "Subgroups of sex", "structural model", "It would be 0 if", "before imputation"):
        assert words in text
    assert "Covariate balance" in text and "Events are those seen" in text


@pytest.mark.slow
def test_subgroups_have_their_own_bootstrap_samples():
    table = trial().sort_values("sex")[200:]  # of unequal sizes
    result, usual = fit(table, bootstrap=150), fit(table)
    assert result.to_frame().equals(fit(table, bootstrap=150, by=None).to_frame())
    ours, theirs = (each.effect_modification("all(ratio=1)", "none") for each in (result, usual))
    np.testing.assert_allclose(ours.se, theirs.se, rtol=0.23)  # 4 Monte Carlo errors
