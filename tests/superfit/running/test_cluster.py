import os
import subprocess
import sys
from contextlib import ExitStack

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client

from superfit import SuperLearner
from tests.shared import ROOT, regression_data


@pytest.mark.slow
def test_a_cluster_gives_the_local_fit_and_listens_on_loopback_only(local_cluster):
    X, y = regression_data()
    ensemble = SuperLearner(["SL.mean", "SL.glm"], cv=3, n_jobs=2)
    expected = ensemble.fit(X, y).Z_
    with local_cluster(n_workers=1) as client, client.as_current(), joblib.parallel_config("dask"):
        np.testing.assert_array_equal(ensemble.fit(X, y).Z_, expected)
        assert client.run(lambda dask_worker: dask_worker.state.executed_count > 0).popitem()[1]
        sockets = [s for p in (psutil.Process(), *psutil.Process().children()) for s in p.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.slow
def test_a_worker_that_dies_while_the_data_are_sent(local_cluster):
    def die_on_delivery(dask_worker):
        dask_worker.handlers["plugin-add"] = lambda **message: os._exit(1)

    X, y = regression_data()
    ensemble = SuperLearner(["SL.mean", "SL.glm"], cv=3, n_jobs=2)
    expected = ensemble.fit(X, y).Z_
    with local_cluster() as client, client.as_current(), joblib.parallel_config("dask"):
        doomed = min(client.nthreads())
        client.run(die_on_delivery, workers=[doomed])
        np.testing.assert_array_equal(ensemble.fit(X, y).Z_, expected)
        assert doomed not in client.nthreads()


SCHEDULER = """
import asyncio, sys
sys.modules["superfit"] = None  # so that importing it fails
from distributed import Scheduler

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""


@pytest.mark.slow
def test_the_scheduler_needs_no_copy_of_the_package():
    X, y = regression_data()
    ensemble = SuperLearner(["SL.mean", "SL.glm"], cv=3, n_jobs=2)
    expected = ensemble.fit(X, y).Z_
    with ExitStack() as stack:

        def start(*arguments):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True, cwd=ROOT)
            )
            stack.callback(process.kill)
            return process

        address = start("-c", SCHEDULER).stdout.readline().strip()
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]
        start("-m", "distributed.cli.dask_worker", address, "--nthreads", "1", *private)
        with Client(address, set_as_default=False) as client, client.as_current(), joblib.parallel_config("dask"):
            np.testing.assert_array_equal(ensemble.fit(X, y).Z_, expected)
            assert client.run(lambda dask_worker: dask_worker.state.executed_count > 2).popitem()[1]
