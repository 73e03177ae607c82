"""R's processes, on users' machines: Ctrl-C at a terminal, and an R that is not on the path."""

import os
import signal
import sys
import threading
import time
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from r_bridge import RError, RLearner, _session
from r_bridge._relay import Relay
from r_bridge._requirements import environment_for_r, find_r


def fit(body="list(pred = Y)"):
    return RLearner("mine", code=f"mine <- function(Y, ...) {{ {body} }}").fit([[1], [2]], [1, 2])


@pytest.fixture
def worker():
    _session.close_all()
    fit()
    return _session._idle[0]


@pytest.mark.r
def test_ctrl_c_spares_an_idle_worker_and_ends_a_busy_one(worker, tmp_path):
    worker.process.send_signal(signal.SIGINT)
    fit()
    assert list(_session._idle) == [worker]

    def interrupt():
        while not (tmp_path / "busy").exists():
            time.sleep(0.02)
        worker.process.send_signal(signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(RError, match="R stopped"):
        fit(f"file.create('{tmp_path.as_posix()}/busy'); end <- Sys.time() + 60; while (Sys.time() < end) NULL")
    assert not _session._idle and not Path(worker.folder).exists()


@pytest.mark.r
def test_a_worker_that_died_in_the_pool_is_replaced(worker):
    worker.process.kill()
    worker.process.wait()
    fit()
    assert len(_session._idle) == 1 and worker not in _session._idle


def install_r(home):
    (home / "bin").mkdir(parents=True)
    (home / "bin" / "R").touch(0o755)
    return str(home / "bin" / "R")


def test_r_is_found_where_its_windows_installer_puts_it(tmp_path, monkeypatch):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setitem(sys.modules, "winreg", None)
    for name in ("PATH", "ProgramFiles", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / name))
    assert find_r() is None
    (tmp_path / "ProgramFiles/R/R-5.0.0").mkdir(parents=True)  # what an uninstaller leaves
    install_r(tmp_path / "ProgramFiles/R/R-4.9.1")
    newest = tmp_path / "LOCALAPPDATA/Programs/R/R-4.10.0"
    assert install_r(newest) == find_r()
    assert environment_for_r()["R_HOME"] == str(newest)
    assert environment_for_r()["PATH"].split(os.pathsep)[0] == str(newest / "bin" / "x64")

    def open_key(root, name):
        if (root, name) != ("machine", r"Software\R-core\R"):
            raise FileNotFoundError
        return nullcontext({"InstallPath": (str(tmp_path / "registered"), 1)})

    roots = {"HKEY_CURRENT_USER": "user", "HKEY_LOCAL_MACHINE": "machine"}
    monkeypatch.setitem(sys.modules, "winreg", SimpleNamespace(OpenKey=open_key, QueryValueEx=dict.get, **roots))
    assert install_r(tmp_path / "registered") == find_r()
    monkeypatch.setenv("PATH", str(tmp_path / "chosen" / "bin"))
    assert install_r(tmp_path / "chosen") == find_r() and "R_HOME" not in environment_for_r()


def test_an_interrupt_in_the_session_ends_the_work_that_calls_it():
    def interrupted(value):
        raise KeyboardInterrupt

    relay, outcomes, ended = Relay(), [], threading.Event()
    where, stop = relay.wrap(lambda value: threading.current_thread()), relay.wrap(interrupted)

    def work():
        for function in (where, stop, where):
            try:
                outcomes.append(function(None))
            except KeyboardInterrupt:
                outcomes.append("interrupted")
        ended.set()

    with pytest.raises(KeyboardInterrupt):
        relay.serve(work)
    assert ended.wait(30) and outcomes == [threading.current_thread(), "interrupted", "interrupted"]
