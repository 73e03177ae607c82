"""A pool of R processes. R cannot be shared between threads, so each call borrows a process to itself."""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

from superfit import FitError, MissingPackageError

from ._requirements import explain_failed_start


class RError(FitError):
    """An error raised in R, with R's message."""


class _Process:
    def __init__(self) -> None:
        self.printed = tempfile.TemporaryFile()  # noqa: SIM115
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.printed,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "LANGUAGE": "en"},
        )
        try:
            failure = self.read()
        except EOFError:
            failure = self.last_words()
        if failure is not None:
            self.close()
            raise MissingPackageError(explain_failed_start(failure))

    def read(self) -> Any:
        return pickle.load(self.process.stdout)

    def last_words(self) -> str:
        self.printed.seek(0)
        return self.printed.read()[-500:].decode(errors="replace").strip()

    def ask(self, request: Any) -> Any:
        try:
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()
            return self.read()
        except (EOFError, OSError, pickle.UnpicklingError):
            raise RError(f"R stopped unexpectedly. {self.last_words()}") from None

    def close(self) -> None:
        with suppress(OSError, subprocess.TimeoutExpired):
            self.process.stdin.close()  # an idle R then exits, and removes its temporary folder
            self.process.wait(2)
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()
        self.printed.close()


_idle: deque[_Process] = deque()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def close_all() -> None:
    while _idle:
        _idle.pop().close()


def call(name: str, **arguments: Any) -> tuple[Any, tuple[str, ...]]:
    """The value of one of the calls in `_calls.R`, and R's warnings."""
    process = None
    with suppress(IndexError):
        process = _idle.pop()
    process = process or _Process()
    try:
        reply = process.ask({"name": name, "arguments": arguments})
    except BaseException:  # after an interrupt, its reply would answer the next call
        process.close()
        raise
    _idle.append(process)
    if "error" in reply:
        raise RError(reply["error"][0].strip())
    return reply["value"], tuple(map(as_note, reply["warnings"]))


def as_note(warning: str) -> str:
    return "R warned: " + " ".join(warning.split()).rstrip(".")
