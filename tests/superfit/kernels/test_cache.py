import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.shared import ROOT

SCRIPT = """
import superfit
from superfit._kernels.support.sorting import dense_ranks
from superfit._data.design import Design, Variable
import numpy
Design(numpy.ones((1, 3)), [Variable("x")]).ranks()
print(len(dense_ranks.stats.cache_hits), superfit.__file__)
"""


@pytest.mark.slow
def test_kernels_are_reused_from_an_install_that_cannot_be_written_to(tmp_path):
    shutil.copytree(ROOT / "superfit", tmp_path / "superfit", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "superfit" / "_kernels" / "support" / "__pycache__").touch()  # this stops root too
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    for hits in "01":
        printed = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, text=True)
        assert printed.startswith(f"{hits} {tmp_path}")


KERNELS = {
    "support/constants": "STEP = 1\n",
    "support/helpers": "from . import constants\nfrom .jit import hot\n@hot\ndef step(x): return x + constants.STEP\n",
    "trees/user": (
        "from ..support.helpers import (\n    step,\n)\nfrom ..support.jit import kernel\n"
        "@kernel\ndef run(x): return step(x)\n"
    ),
    "trees/unrelated": "from ..support.jit import kernel\n@kernel\ndef run(x): return -x\n",
}
RUN = """
from kernels.trees import user, unrelated
{}
print(user.run(1), unrelated.run(1), len(user.run.stats.cache_hits), len(unrelated.run.stats.cache_hits))
"""


FULL_DISK = """
import errno, numba.core.caching
def refuse(*arguments): raise OSError(errno.ENOSPC, "No space left on device")
numba.core.caching.IndexDataCacheFile._save_data = refuse
"""


@pytest.mark.slow
def test_kernels_follow_their_helpers_whatever_befalls_the_cache(tmp_path):
    folder = tmp_path / "kernels"
    for part in ("support", "trees"):
        (folder / part).mkdir(parents=True)
    for name in ("jit.py", "cache.py"):
        shutil.copy(ROOT / "superfit" / "_kernels" / "support" / name, folder / "support")
    for name, source in KERNELS.items():
        (folder / f"{name}.py").write_text(source)
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}

    def run(before=""):
        command = [sys.executable, "-B", "-c", RUN.format(before)]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert run() == "2 -1 0 0"
    (folder / "support" / "constants.py").write_text("STEP = 5\n")
    assert run(FULL_DISK) == "6 -1 0 1"  # leaves a new index that points to the old code
    (index,) = folder.glob("trees/__pycache__/unrelated*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert run() == "6 -1 0 0"
    assert run() == "6 -1 1 1"


def test_kernels_import_nothing_that_the_cache_does_not_watch():
    for file in (ROOT / "superfit" / "_kernels").rglob("*.py"):
        assert file.name == "__init__.py" or file.parent.parent.name == "_kernels"
        outside = re.findall(r"^\s*(?:from|import) (\.{3}\S*|superfit\S*)", file.read_text(), re.M)
        assert set(outside) <= {"..._typing"}
