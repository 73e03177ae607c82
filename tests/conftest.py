import os
import shutil
import subprocess
import sys
from functools import cache

import hypothesis
import matplotlib
import pytest

from r_bridge import doctor

matplotlib.use("Agg")
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
hypothesis.settings.load_profile("seeded")


@cache
def gaps_in_r():
    return doctor().query("fix != ''").fix


def lacks(item):
    if item.get_closest_marker("browser") and not shutil.which("chromium"):
        return "chromium"
    if item.get_closest_marker("r"):
        return ", ".join(gaps_in_r().index.difference(["SuperLearner", "superfitr"]))
    return ""


def pytest_runtest_setup(item):
    if missing := lacks(item):
        (pytest.fail if os.environ.get("SUPERFIT_REQUIRE_TOOLS") else pytest.skip)(f"needs {missing}")
    if item.get_closest_marker("superlearner") and "SuperLearner" in gaps_in_r():
        pytest.skip(f"{item.name} needs R's SuperLearner package")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def rscript(tmp_path_factory):
    """Runs R code in a folder, with superfitr installed as the manual says."""
    library = tmp_path_factory.mktemp("library")
    subprocess.run([sys.executable, "-m", "r_bridge", "install", "--library", library], check=True)
    environment = os.environ | {"R_LIBS": os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))}

    def run(code, folder):
        (folder / "script.R").write_text(f"library(superfitr)\n{code}")
        done = subprocess.run(["Rscript", "script.R"], cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
