"""Codes that would be read without an error, but mean something else."""

import datetime
import tomllib

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import gform
from tests.shared import run_command

ROLES = {"end": "futime", "arm": "trt", "baseline": ["age"], "width": 30}


def trial():
    person = np.arange(60)
    return pd.DataFrame(
        {"age": 30.0 + person, "trt": person % 2, "futime": 5 + person * 7 % 80, "status": person % 3 // 2}
    )


def drafted(path, monkeypatch):
    run_command(f"gform init {path.as_posix()}", monkeypatch)
    return tomllib.loads(path.with_suffix(".toml").read_text(encoding="utf-8"))["data"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "reversed_"),
    [
        ({0: "Dead", 1: "Alive"}, True),
        ({0: "Relapsed", 1: "1. Censored"}, True),
        ({0: "Died"}, True),
        ({0: "Alive", 1: "Dead"}, False),
        ({0: "Survived", 1: "Did not survive"}, False),
    ],
)
def test_labels_say_which_code_is_the_event(labels, reversed_, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyreadstat.write_sav(trial(), str(path := tmp_path / "a.sav"), variable_value_labels={"status": labels})
    assert drafted(path, monkeypatch)["event"] == ({"status": 0} if reversed_ else "status")
    table = gform.read_table(path)
    warnings = gform.Cohort.from_events(table, event="status", **ROLES).warnings
    assert any("give event={'status': 0}" in each for each in warnings) == reversed_
    assert not gform.Cohort.from_events(table, event={"status": 0}, **ROLES).warnings


@pytest.mark.parametrize(("code", "doubted"), [(999, True), (-99, True), (-9, True), (99, False), (500, False)])
def test_a_code_for_unknown_among_measurements_gets_a_warning(code, doubted):
    table = trial()
    table.loc[:2, "age"] = code
    warnings = gform.Cohort.from_events(table, event="status", **ROLES).warnings
    assert any(f"'age' holds {code}," in each for each in warnings) == doubted


def test_missing_baseline_values_are_counted_by_person():
    table = trial()
    table.loc[5:7, "age"] = np.nan
    notes = gform.Cohort.from_events(table, event="status", missing="indicator", **ROLES).notes
    assert any(note.startswith("3 missing values of 'age'") for note in notes)


def test_a_stray_date_does_not_lose_a_covariate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = trial().assign(crp=lambda t: (t.age % 7 + 0.5).astype(object))
    table.loc[4, "crp"] = datetime.datetime(2024, 5, 1)
    table.to_excel(path := tmp_path / "a.xlsx", index=False)
    assert drafted(path, monkeypatch)["baseline"] == ["age", "crp"]
    with pytest.raises(gform.InputError, match="'crp' holds numbers, but also .*2024"):
        gform.Cohort.from_events(gform.read_table(path), event="status", **ROLES | {"baseline": ["crp"]})
