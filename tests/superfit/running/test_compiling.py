"""When a kernel is not in the cache, other processes compile what comes later."""

import importlib
import pkgutil
from types import SimpleNamespace

import pytest
from numba.core.dispatcher import Dispatcher

import superfit
from superfit import _kernels
from superfit._kernels.support import cache
from superfit._running import compiling
from superfit._running.compiling import Need
from superfit.engine import Learner, options
from tests.shared import regression_data


@options
class Uncached(Learner):
    """Acts as a learner whose kernel has to be compiled."""

    _label = "SL.uncached"

    def _train(self, task, seed):
        for listener in cache.before_compiling:
            listener()
        return superfit.learner("SL.mean")._fit_model(task, seed)


@pytest.fixture
def helpers(monkeypatch, tmp_path):
    started, ended = [], []

    def start(needs):
        started.append([need.learner for need in needs])
        return SimpleNamespace(kill=lambda: ended.append(needs), wait=int)

    superfit.SuperLearner(["SL.glm", "SL.bayesglm", "SL.ranger"], cv=2).fit(*regression_data(40))
    monkeypatch.setattr(compiling, "_start_helper", start)
    monkeypatch.setattr(compiling, "writable_folder", lambda: tmp_path)
    compiling._announce.cache_clear()
    yield started
    assert len(ended) == len(started)


@pytest.mark.parametrize(
    ("cores", "expected"), [(1, []), (2, [["SL.bayesglm", "SL.glm"]]), (8, [["SL.bayesglm"], ["SL.glm"]])]
)
def test_helpers_take_the_later_learners_of_the_library(cores, expected, helpers, monkeypatch, caplog):
    monkeypatch.setattr(compiling.joblib, "cpu_count", lambda: cores)
    caplog.clear()
    superfit.SuperLearner(["SL.glm", Uncached(), "SL.bayesglm", "SL.ranger"], cv=2).fit(*regression_data(40))
    assert helpers == expected
    assert caplog.text.count("Compiling the learners") == 1


def test_a_fit_with_nothing_to_compile_starts_nothing_and_says_nothing(helpers, caplog):
    caplog.clear()
    superfit.SuperLearner(["SL.glm", "SL.bayesglm", "SL.ranger"], cv=2).fit(*regression_data(40))
    assert not helpers and not caplog.text


@pytest.mark.slow
def test_a_helper_runs_this_install():
    assert compiling._start_helper([Need("SL.glm", False)]).wait() == 0


@pytest.mark.slow
def test_compile_reaches_every_kernel():
    modules = [importlib.import_module(m.name) for m in pkgutil.walk_packages(_kernels.__path__, "superfit._kernels.")]
    found = {item for module in modules for item in vars(module).values() if isinstance(item, Dispatcher)}
    kernels = {item for item in found if isinstance(item._cache, cache.KernelCache)}
    assert len(kernels) > 20
    superfit.compile()
    assert [kernel for kernel in kernels if not kernel.signatures] == []
