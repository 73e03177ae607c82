"""R is optional: each gap must be named with its fix."""

import subprocess
import sys

import pytest
from typer.testing import CliRunner

from r_bridge import RLearner
from r_bridge._cli import app
from r_bridge._session import close_all
from superfit import MissingPackageError


@pytest.mark.parametrize(
    ("rpy2_raises", "with_r", "fix"),
    [
        ("RuntimeError('R_HOME is not set')", False, "apt install r-base"),
        ("ModuleNotFoundError(\"No module named 'rpy2'\")", True, "pip install rpy2"),
        ("ImportError('undefined symbol: R_getVar')", True, "pip install rpy2==3.5.17"),
    ],
)
def test_each_gap_has_its_fix(rpy2_raises, with_r, fix, tmp_path, monkeypatch):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text(f"raise {rpy2_raises}")
    if with_r:
        (tmp_path / "R").touch(0o755)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    close_all()
    with pytest.raises(MissingPackageError, match=fix):
        RLearner("SL.glm").fit([[1], [2]], [1, 2])
    doctor = CliRunner().invoke(app, ["doctor"])
    assert doctor.exit_code == 1 and fix in doctor.output


@pytest.mark.slow
def test_nothing_optional_is_imported_until_used():
    heavy = "{'rpy2', 'matplotlib', 'distributed', 'xgboost', 'pygam', 'openpyxl', 'pyreadstat', 'jinja2'}"
    script = f"import sys, superfit, gform, r_bridge; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "set()"
