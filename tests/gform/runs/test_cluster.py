"""Work sent to a real Dask scheduler must equal a local run."""

import os
import threading
import time
from collections import Counter

import joblib
import numpy as np
import pytest
from distributed import WorkerPlugin

import gform
from gform._data.rows import Rows
from superfit import SuperLearner
from superfit.engine import Design
from tests.gform.runs.watching import SAMPLES, Probe, saved_samples, start_run, unbroken, wait_until
from tests.shared import fit1, regression_data

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.fixture(scope="module")
def client(local_cluster):
    with local_cluster() as client:
        yield client


def most_at_once(folder):
    spans = np.array([path.read_text().split() for path in folder.glob("*.fit")], dtype=float)
    return max(((spans[:, 0] <= start) & (start < spans[:, 1])).sum() for start in spans[:, 0])


@pytest.fixture
def threads(local_cluster):
    """Workers in this process, which start at once."""
    with (
        local_cluster(n_workers=0, processes=False) as client,
        joblib.parallel_config(backend="dask", client=client),
    ):
        yield client


def grow(client, workers):
    client.cluster.scale(workers)
    client.wait_for_workers(workers)


@pytest.mark.slow
def test_folds_on_a_cluster(client):
    X, y = regression_data()
    model = gform.Model("A + Lstar + L1", ["SL.glm", "SL.ranger"])

    def results():
        fit = fit1("tmle", outcome_model=model, folds=2, horizons=[2], n_jobs=-1)
        short = fit1("tmle", outcome_model=model, folds=2, horizons=[2], n_jobs=-1, stacking="short")
        return SuperLearner(cv=3, n_jobs=-1).fit(X, y).Z_, fit.to_frame(), short.to_frame()

    local = results()
    with client.as_current(), joblib.parallel_config(backend="dask", client=client):
        remote = results()
    assert all(a.equals(b) for a, b in zip(local, remote, strict=True))
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


@pytest.mark.slow
def test_a_worker_killed_midway(client, tmp_path):
    workers = client.run(os.getpid)
    run = start_run(tmp_path, "--scheduler", client.scheduler.address)
    wait_until(lambda: saved_samples(tmp_path), run)
    tasks = client.processing()
    os.kill(workers[max(workers, key=lambda address: len(tasks[address]))], 9)
    assert saved_samples(tmp_path) < SAMPLES
    assert run.wait(300) == 0
    assert gform.load(tmp_path / "out").to_frame().equals(unbroken())


@pytest.mark.slow
@pytest.mark.parametrize("stacking", ["nested", "short"])
@pytest.mark.parametrize("where", ["cluster", "threads"])
def test_one_analysis_uses_more_workers_than_it_has_folds(where, stacking, request, tmp_path):
    model = gform.Model("A + Lstar", SuperLearner(["SL.glm", *[Probe(str(tmp_path), 0.1)] * 3], cv=2))
    call = {"interventions": gform.Static(1), "outcome_model": model, "hazard_model": "A", "folds": 2, "horizons": [2]}
    call["stacking"] = stacking
    alone = fit1("tmle", n_jobs=1, **call)
    assert most_at_once(tmp_path) == 1
    if where == "cluster":
        grow(request.getfixturevalue("threads"), 12)
    spread = fit1("tmle", n_jobs=12, **call)
    assert most_at_once(tmp_path) > 2
    assert spread.to_frame().equals(alone.to_frame())
    assert spread.ensemble_weights().equals(alone.ensemble_weights())


@pytest.mark.slow
@pytest.mark.parametrize("workers", [2, 12])
@pytest.mark.parametrize("stacking", ["nested", "short"])
def test_the_data_are_sent_once(threads, workers, stacking, monkeypatch):
    grow(threads, workers)
    sent = Counter()
    for kind in (Rows, Design):
        monkeypatch.setattr(kind, "__getstate__", lambda self: sent.update([type(self)]) or vars(self), raising=False)
    model = gform.Model("A + Lstar", SuperLearner(["SL.mean", "SL.glm"], cv=2))
    fit1("tmle", outcome_model=model, folds=2, horizons=[2], bootstrap=3, n_jobs=-1, stacking=stacking)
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


@pytest.mark.slow
def test_a_cluster_without_workers_is_waited_for(threads, capsys):
    def start_one_when_asked():
        while not threads.cluster.scheduler.tasks:
            time.sleep(0.01)
        threads.cluster.scale(1)

    threading.Thread(target=start_one_when_asked, daemon=True).start()
    remote = fit1(horizons=[2], n_jobs=-1)
    assert capsys.readouterr().err.count("has no workers yet") == 1
    assert remote.to_frame().equals(fit1(horizons=[2], n_jobs=1).to_frame())
