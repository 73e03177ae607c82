import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.shared import ROOT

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
import errno, pathlib
def refuse(*arguments): raise OSError(errno.ENOSPC, "No space left on device")
pathlib.Path.write_bytes = refuse
"""
# Each waits, once it has found the cache empty, until the other has too.
TOGETHER = """
import os, pathlib, time
from kernels.support import cache
def meet():
    pathlib.Path(f"../{os.getpid()}.came").touch()
    while len(list(pathlib.Path("..").glob("*.came"))) < 2: time.sleep(0.01)
cache.before_compiling.append(meet)
"""


def install(place):
    """A package of two small kernels, with the real cache."""
    for part in ("support", "trees"):
        (place / "kernels" / part).mkdir(parents=True)
    for name in ("jit.py", "cache.py", "locks.py"):
        shutil.copy(ROOT / "superfit" / "_kernels" / "support" / name, place / "kernels" / "support")
    for name, source in KERNELS.items():
        (place / "kernels" / f"{name}.py").write_text(source)
    return place


def start(place, before=""):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(place.parent / "home"), "HOME": str(place.parent / "home")}
    command = [sys.executable, "-B", "-c", RUN.format(before)]
    return subprocess.Popen(command, cwd=place, env=environment, text=True, stdout=subprocess.PIPE)


def printed(process):
    return process.communicate()[0].strip()


@pytest.mark.slow
def test_installs_share_kernels_which_follow_their_helpers_whatever_befalls_the_cache(tmp_path):
    one, other = install(tmp_path / "one"), install(tmp_path / "other")
    together = [printed(process).split() for process in [start(one, TOGETHER), start(other, TOGETHER)]]
    assert [own[:2] for own in together] == [["2", "-1"]] * 2
    assert [int(first) + int(second) for first, second in zip(*together, strict=True)][2:] == [1, 1]  # compiled once
    (other / "kernels" / "support" / "constants.py").write_text("STEP = 5\n")
    assert printed(start(other, FULL_DISK)) == "6 -1 0 1"
    assert printed(start(one)) == "2 -1 1 1"
    for entry in (tmp_path / "home").rglob("*.nbc"):
        content = bytearray(entry.read_bytes())
        content[len(content) // 2] ^= 1
        entry.write_bytes(content)
    assert printed(start(one)) == "2 -1 0 0"
    assert not list(one.rglob("*.nbc")) and not list((tmp_path / "home").rglob("*.tmp"))


@pytest.mark.slow
def test_without_a_home_kernels_are_kept_beside_the_install(tmp_path):
    (tmp_path / "home").touch()  # this stops root too
    place = install(tmp_path / "one")
    assert [printed(start(place)) for _ in range(2)] == ["2 -1 0 0", "2 -1 1 1"]


def test_kernels_import_nothing_that_the_cache_does_not_watch():
    for file in (ROOT / "superfit" / "_kernels").rglob("*.py"):
        assert file.name == "__init__.py" or file.parent.parent.name == "_kernels"
        outside = re.findall(r"^\s*(?:from|import) (\.{3}\S*|superfit\S*)", file.read_text(), re.M)
        assert set(outside) <= {"..._typing"}
