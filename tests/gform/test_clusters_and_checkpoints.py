"""Work sent to a real Dask scheduler, or killed and resumed, must equal an unbroken local run."""

import os
import subprocess
import sys
import threading
import time
import uuid
from collections import Counter
from pathlib import Path

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from sklearn.base import BaseEstimator, RegressorMixin

import gform
from gform._data.rows import Rows
from superfit import SuperLearner
from superfit.engine import Design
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
    lines = (folder / "saved").read_text().split("\n")[:-1] if (folder / "saved").exists() else []
    return sum(line[1].isdigit() for line in lines)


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


@pytest.mark.slow
def test_a_worker_killed_midway(client, unbroken, tmp_path):
    workers = client.run(os.getpid)
    run = start_run(tmp_path, "--scheduler", client.scheduler.address)
    wait_until(lambda: saved_samples(tmp_path), run)
    tasks = client.processing()
    os.kill(workers[max(workers, key=lambda address: len(tasks[address]))], 9)
    assert saved_samples(tmp_path) < SAMPLES
    assert run.wait(300) == 0
    assert gform.load(tmp_path / "out").to_frame().equals(unbroken)


@pytest.mark.slow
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


class Probe(RegressorMixin, BaseEstimator):
    """Predicts the mean, and writes down who fitted it and when. It acts as Ctrl-C past a `limit` of fits."""

    def __init__(self, folder=None, pause=0.0):
        self.folder, self.pause = folder, pause

    def fit(self, X, y, sample_weight=None):
        folder, start = Path(self.folder), time.time()
        if (folder / "limit").exists() and len(list(folder.glob("*.fit"))) >= int((folder / "limit").read_text()):
            raise KeyboardInterrupt
        time.sleep(self.pause)
        (folder / f"{uuid.uuid4().hex}.fit").write_text(f"{start} {time.time()}")
        self.mean_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


def most_at_once(folder):
    spans = np.array([path.read_text().split() for path in folder.glob("*.fit")], dtype=float)
    return max(((spans[:, 0] <= start) & (start < spans[:, 1])).sum() for start in spans[:, 0])


@pytest.fixture
def threads():
    """Workers in this process, which start at once."""
    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        joblib.parallel_config(backend="dask", client=client),
    ):
        yield client


def grow(client, workers):
    client.cluster.scale(workers)
    client.wait_for_workers(workers)


@pytest.mark.parametrize("where", ["cluster", "threads"])
def test_one_analysis_uses_more_workers_than_it_has_folds(where, request, tmp_path):
    model = gform.Model("A + Lstar", SuperLearner(["SL.glm", Probe(str(tmp_path), 0.1)], cv=4))
    call = {"interventions": gform.Static(1), "outcome_model": model, "hazard_model": "A", "folds": 2, "horizons": [2]}
    alone = fit1("tmle", n_jobs=1, **call)
    assert most_at_once(tmp_path) == 1
    if where == "cluster":
        grow(request.getfixturevalue("threads"), 12)
    spread = fit1("tmle", n_jobs=12, **call)
    assert most_at_once(tmp_path) > 2
    assert spread.to_frame().equals(alone.to_frame())
    assert spread.ensemble_weights().equals(alone.ensemble_weights())


@pytest.mark.parametrize("workers", [2, 12])
def test_the_data_are_sent_once(threads, workers, monkeypatch):
    grow(threads, workers)
    sent = Counter()
    for kind in (Rows, Design):
        monkeypatch.setattr(kind, "__getstate__", lambda self: sent.update([type(self)]) or vars(self), raising=False)
    model = gform.Model("A + Lstar", SuperLearner(["SL.mean", "SL.glm"], cv=2))
    fit1("tmle", outcome_model=model, folds=2, horizons=[2], bootstrap=3, n_jobs=-1)
    assert sent[Rows] == 1
    assert sent[Design] <= 6  # those that a model keeps of the whole cohort; none of a fold
    sent.clear()
    SuperLearner(["SL.mean", ("SL.glm", "screen.corP")], n_jobs=-1).fit(*regression_data())
    assert sent == {Design: 1}
    assert not [name for name in threads.cluster.scheduler.worker_plugins if name.startswith("superfit")]


def test_data_that_a_killed_client_left_are_cleared(threads):
    grow(threads, 1)
    threads.register_plugin(WorkerPlugin(), name="superfit Client-gone 0")
    SuperLearner(["SL.mean"], cv=2, n_jobs=-1).fit(*regression_data())
    assert "superfit Client-gone 0" not in threads.cluster.scheduler.worker_plugins


def test_a_cluster_without_workers_is_waited_for(threads, capsys):
    def start_one_when_asked():
        while not threads.cluster.scheduler.tasks:
            time.sleep(0.01)
        threads.cluster.scale(1)

    threading.Thread(target=start_one_when_asked, daemon=True).start()
    remote = fit1(horizons=[2], n_jobs=-1)
    assert capsys.readouterr().err.count("has no workers yet") == 1
    assert remote.to_frame().equals(fit1(horizons=[2], n_jobs=1).to_frame())


@pytest.mark.parametrize("estimator", ["tmle", "sdr"])
def test_an_interrupted_fit_goes_on_from_its_finished_folds(estimator, tmp_path):
    def fits():
        return len(list(tmp_path.glob("*.fit")))

    model = gform.Model(learner=SuperLearner(["SL.glm", Probe(str(tmp_path))], cv=2))
    call = {"outcome_model": model, "folds": 3, "horizons": [1, 3], "repeats": 2}
    call["treatment_model"] = gform.Model("Lstar + L1", "SL.glm")  # it lacks terms, which the log must keep
    unbroken, whole = fit1(estimator, **call), fits()
    (tmp_path / "limit").write_text(str(whole + whole * 3 // 4))
    with pytest.raises(KeyboardInterrupt):
        fit1(estimator, checkpoint=tmp_path / "saved", **call)
    (tmp_path / "limit").unlink()
    before = fits()
    resumed = fit1(estimator, checkpoint=tmp_path / "saved", n_jobs=2, **call)
    assert whole // 4 <= fits() - before < whole // 2
    before = fits()
    for result in (resumed, fit1(estimator, checkpoint=tmp_path / "saved", **call)):
        assert result.to_frame().equals(unbroken.to_frame())
        assert result.ensemble_weights().equals(unbroken.ensemble_weights())
        assert (result.notes, result.warnings) == (unbroken.notes, unbroken.warnings)
    assert fits() == before
    assert any("lag(A)" in warning for warning in unbroken.warnings)


@pytest.mark.parametrize("change", [{"folds": 3}, {"horizons": [1]}, {"outcome_model": "A"}, {"repeats": 2}])
def test_folds_of_another_analysis_are_refused(change, tmp_path):
    call = {"folds": 2, "horizons": [2], "checkpoint": tmp_path / "saved"}
    fit1("tmle", **call)
    with pytest.raises(gform.InputError, match="belongs to other data"):
        fit1("tmle", **call | change)


@pytest.mark.slow
def test_a_damaged_fold_is_an_error(tmp_path):
    fit1(horizons=[2], checkpoint=(path := tmp_path / "saved"))
    path.write_text(path.read_text().replace('],"eA', '],"xx'))
    with pytest.raises(gform.InputError, match="damaged"):
        fit1(horizons=[2], checkpoint=path)
