"""Work sent to a real Dask scheduler, or killed and resumed, must equal an unbroken local run."""

import os
import subprocess
import sys
import time

import joblib
import pytest
from distributed import Client, LocalCluster

import gform
from superfit import SuperLearner
from tests.gform.test_command_line import SPEC
from tests.shared import fit1, regression_data, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
SAMPLES = 600


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def unbroken():
    return fit1(bootstrap=SAMPLES, horizons=[3]).to_frame()


def start_run(folder, *options):
    study1().to_csv(folder / "cohort.csv", index=False)
    (folder / "spec.toml").write_text(SPEC.replace('"wice"', f'"wice"\nbootstrap = {SAMPLES}\nhorizons = [3]'))
    command = [sys.executable, "-m", "gform", "run", "spec.toml", "--out", "out", "--checkpoint", "saved", *options]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def saved_samples(folder):
    return max((folder / "saved").read_text().count("\n") - 1, 0) if (folder / "saved").exists() else 0


def wait_until(condition, run):
    while not condition():
        assert run.poll() is None
        time.sleep(0.005)


def test_folds_on_a_cluster(client):
    X, y = regression_data()
    model = gform.Model("A + Lstar + L1", ["SL.glm", "SL.ranger"])

    def results():
        fit = fit1("tmle", outcome_model=model, folds=2, horizons=[2], n_jobs=-1)
        return SuperLearner(cv=3, n_jobs=-1).fit(X, y).Z_, fit.to_frame()

    local = results()
    with client.as_current(), joblib.parallel_config(backend="dask", client=client):
        remote = results()
    assert all(a.equals(b) for a, b in zip(local, remote, strict=True))
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_a_worker_killed_midway(client, unbroken, tmp_path):
    workers = client.run(os.getpid)
    run = start_run(tmp_path, "--scheduler", client.scheduler.address)
    wait_until(lambda: saved_samples(tmp_path), run)
    tasks = client.processing()
    os.kill(workers[max(workers, key=lambda address: len(tasks[address]))], 9)
    assert saved_samples(tmp_path) < SAMPLES
    assert run.wait(300) == 0
    assert gform.load(tmp_path / "out").to_frame().equals(unbroken)


def test_a_run_killed_and_resumed(unbroken, tmp_path):
    run = start_run(tmp_path, "--jobs", "1")
    wait_until(lambda: saved_samples(tmp_path), run)
    run.kill()
    run.wait()
    assert 0 < saved_samples(tmp_path) < SAMPLES
    with (tmp_path / "saved").open("a") as file:
        file.write("[599,[0.1")  # as if the kill had cut a line short
    assert start_run(tmp_path).wait(300) == 0
    assert saved_samples(tmp_path) == SAMPLES
    assert gform.load(tmp_path / "out").to_frame().equals(unbroken)
    with pytest.raises(gform.InputError, match="belongs to other data"):
        fit1(bootstrap=SAMPLES, horizons=[3], random_state=1, checkpoint=tmp_path / "saved")
