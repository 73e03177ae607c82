import joblib
import numpy as np
import psutil
import pytest

from superfit import SuperLearner
from tests.shared import regression_data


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
