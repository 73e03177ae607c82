import os
import shutil
import subprocess
import sys

from tests.shared import ROOT

SCRIPT = """
import superfit
from superfit._kernels.sorting import dense_ranks
from superfit._design import Design, Variable
import numpy
Design(numpy.ones((1, 3)), [Variable("x")]).ranks()
print(len(dense_ranks.stats.cache_hits), superfit.__file__)
"""


def test_kernels_are_reused_from_an_install_that_cannot_be_written_to(tmp_path):
    shutil.copytree(ROOT / "superfit", tmp_path / "superfit", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "superfit" / "_kernels" / "__pycache__").touch()  # unlike a permission, this stops root too
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    for hits in "01":
        printed = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, text=True)
        assert printed.startswith(f"{hits} {tmp_path}")
