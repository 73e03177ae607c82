import _thread
import threading
import time

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from superfit import SuperLearner, learner
from superfit._running import interrupt

pytestmark = [pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning"), pytest.mark.slow]
DETERMINISTIC = ["SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.earth"]


def claims(n, seed):
    """Mostly 0/1 columns, with tied, far from zero and categorical ones."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.random((n, 7)) < np.linspace(0.15, 0.85, 7)).add_prefix("flag")
    X = X.assign(lab=random.normal(size=n).round(1), year=random.integers(2000, 2020, n), age=random.normal(60, 9, n))
    return X.assign(site=random.choice(list("abcd"), n), visits=random.poisson(0.7, n))


def outcome(X, family, seed):
    random = np.random.default_rng(seed)
    signal = 0.6 * X.lab * X.flag3 + 0.5 * abs(X.lab) - 0.5 * X.flag5 + 0.3 * (X.site == "b")
    return signal + random.normal(size=len(X)) if family == "gaussian" else random.random(len(X)) < expit(signal)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_kernel_that_would_run_for_hours(n_jobs, monkeypatch):
    from superfit._kernels.smooth import network

    started, running, train = threading.Event(), [], network.train_network

    def without_end(*arguments):
        running.append(1)
        started.set()
        while not arguments[-1][0]:
            train(*arguments)
        running.pop()

    X = claims(20_000, 0)
    model = SuperLearner([learner("SL.nnet", size=30, maxit=10**9)], cv=2, n_jobs=n_jobs)
    monkeypatch.setattr(network, "train_network", without_end)
    threading.Thread(target=lambda: started.wait(60) and _thread.interrupt_main()).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, outcome(X, "gaussian", 0))
    for _ in range(600):  # the kernel may still be compiling
        time.sleep(0.1 * bool(running))
    assert not running


@pytest.mark.parametrize("name", [*DETERMINISTIC, "SL.nnet"])
def test_a_stopped_kernel_gives_no_fit(name, monkeypatch):
    X = claims(500, 0)
    monkeypatch.setattr(interrupt, "_LARGE", 0)
    context, flag = interrupt.stoppable_context()
    flag[0] = 1
    with pytest.raises(KeyboardInterrupt):
        context.run(learner(name, family="binomial").fit, X, outcome(X, "binomial", 0))
