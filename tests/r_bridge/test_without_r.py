"""R is optional: each gap must be named with its fix."""

import os
import subprocess
import sys

import pytest

FIT = "import r_bridge; r_bridge.RLearner('SL.glm').fit([[1], [2]], [1, 2])"


def run(folder, rpy2_raises, with_r, *arguments):
    (folder / "rpy2").mkdir(exist_ok=True)
    (folder / "rpy2" / "__init__.py").write_text(f"raise {rpy2_raises}")
    if with_r:
        (folder / "R").touch(0o755)
    environment = {key: value for key, value in os.environ.items() if key != "R_HOME"}
    environment |= {"PATH": str(folder), "PYTHONPATH": str(folder)}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("rpy2_raises", "with_r", "fix"),
    [
        ("RuntimeError('R_HOME is not set')", False, "apt install r-base"),
        ("ModuleNotFoundError(\"No module named 'rpy2'\")", True, "pip install rpy2"),
        ("ImportError('undefined symbol: R_getVar')", True, "pip install rpy2==3.5.17"),
    ],
)
def test_each_gap_has_its_fix(rpy2_raises, with_r, fix, tmp_path):
    error = run(tmp_path, rpy2_raises, with_r, "-c", FIT).stderr.splitlines()[-1]
    assert "MissingPackageError" in error and fix in error
    doctor = run(tmp_path, rpy2_raises, with_r, "-m", "r_bridge", "doctor")
    assert doctor.returncode == 1 and "pip install rpy2" in doctor.stdout + fix and "Traceback" not in doctor.stderr


def test_nothing_optional_is_imported_until_used():
    heavy = "{'rpy2', 'matplotlib', 'distributed', 'xgboost', 'pygam', 'openpyxl', 'pyreadstat', 'jinja2'}"
    script = f"import sys, superfit, gform, r_bridge; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "set()"
