"""When R cannot start superfit, it names the cause and the fix. `r-bridge doctor` says the same, without rpy2."""

import os
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from r_bridge._cli import app

pytestmark = pytest.mark.r_packages("reticulate")


@pytest.fixture
def recorded(rscript, tmp_path, monkeypatch):
    """The file that names the Python of a copy of superfitr. R finds that copy first."""
    shutil.copytree(rscript('cat(find.package("superfitr"))', tmp_path), tmp_path / "library" / "superfitr")
    monkeypatch.setenv("R_LIBS", os.pathsep.join(filter(None, [str(tmp_path / "library"), os.environ.get("R_LIBS")])))
    monkeypatch.delenv("RETICULATE_PYTHON", raising=False)
    return tmp_path / "library" / "superfitr" / "python"


def failure_in(folder):
    command = ["Rscript", "-e", 'cat(tryCatch(superfitr::example_data("nhefs"), error = conditionMessage))']
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def doctor(*options):
    done = CliRunner().invoke(app, ["doctor", *options])
    return done.exit_code, done.output


def test_a_recorded_python_that_has_gone(recorded, tmp_path):
    recorded.write_text(f"{tmp_path / 'gone' / 'python'}\n")
    said = failure_in(tmp_path)
    assert str(tmp_path / "gone") in said and "is gone" in said and "`r-bridge install`" in said
    status, report = doctor("--from", "r")
    assert status == 1 and said in report and "Not ready for calling superfit from R" in report


def test_a_python_that_the_environment_names_is_not_blamed_on_the_install(recorded, tmp_path, monkeypatch):
    monkeypatch.setenv("RETICULATE_PYTHON", str(tmp_path / "gone" / "python"))
    said = failure_in(tmp_path)
    assert "Unset RETICULATE_PYTHON" in said and "r-bridge install" not in said


@pytest.mark.parametrize(
    ("raised", "fix"),
    [
        ("ImportError('libgomp.so.1: cannot open shared object file')", "A system library is missing"),
        ("ModuleNotFoundError('No module named numpy')", "install.R again"),
    ],
)
def test_a_python_that_cannot_import_superfit(raised, fix, recorded, tmp_path, monkeypatch):
    (tmp_path / "r_bridge.py").write_text(f"raise {raised}")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    said = failure_in(tmp_path)
    assert sys.executable in said and raised.split("'")[1] in said and fix in said


@pytest.mark.slow
def test_an_r_user_needs_no_rpy2(recorded, monkeypatch):
    monkeypatch.setattr("r_bridge._doctor.rpy2_version", lambda: None)
    status, report = doctor()
    assert status == 0 and report.endswith("\nReady for calling superfit from R.\n")
    status, report = doctor("--from", "python")
    assert status == 1 and "pip install rpy2" in report and "superfitr" not in report
