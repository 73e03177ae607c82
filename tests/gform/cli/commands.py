"""A spec, and the fixture that runs the `gform` command beside its data."""

import sys

import pytest

from gform._cli import main
from tests.shared import study1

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
