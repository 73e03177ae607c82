"""A pool of R processes. R cannot be shared between threads, so each call borrows a process to itself."""

import atexit
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from superfit import FitError, MissingPackageError

from ._requirements import environment_for_r, explain_failed_start


class RError(FitError):
    """An error raised in R, with R's message.

    Examples
    --------
    >>> from r_bridge import RError, RLearner
    >>> try:
    ...     RLearner("SL.mine", code="SL.mine <- function(Y, ...) stop('no good')").fit([[1], [2]], [1, 2])
    ... except RError as error:
    ...     print(error)
    no good
    """


class Answer(NamedTuple):
    value: Any  # as `_calls.R` gives it: a list is a dict or a list, text a list, raw bytes, and the rest an array
    notes: tuple[str, ...]  # R's warnings


class _Process:
    def __init__(self) -> None:
        self.printed = tempfile.TemporaryFile()  # noqa: SIM115
        self.folder = tempfile.mkdtemp(prefix="r-bridge-")  # an R that is killed cannot tidy up
        own = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "LANGUAGE": "en", "TMPDIR": self.folder}
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.printed,
            env=environment_for_r() | own,
        )
        self.requests, self.replies = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)
        try:
            failure = pickle.load(self.replies)
        except EOFError:
            failure = self.last_words()
        except BaseException:
            self.close()
            raise
        if failure is not None:
            self.close()
            raise MissingPackageError(explain_failed_start(failure))

    def last_words(self) -> str:
        self.printed.seek(0)
        return self.printed.read()[-500:].decode(errors="replace").strip()

    def ask(self, request: Mapping[str, object]) -> Answer | RError:
        try:
            self.requests.write(pickle.dumps(request))
            self.requests.flush()
            reply = pickle.load(self.replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise RError(f"R stopped unexpectedly. {self.last_words()}") from None
        if "error" in reply:
            return RError(reply["error"][0].strip())
        return Answer(reply["value"], tuple(map(as_note, reply["warnings"])))

    def close(self) -> None:
        with suppress(OSError, subprocess.TimeoutExpired):
            self.requests.close()  # an idle R then exits
            self.process.wait(2)
        self.process.kill()
        self.process.wait()
        self.replies.close()
        self.printed.close()
        shutil.rmtree(self.folder, ignore_errors=True)


_idle: deque[_Process] = deque()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def close_all() -> None:
    while _idle:
        _idle.pop().close()


def _borrow() -> _Process:
    while True:
        try:
            process = _idle.pop()
        except IndexError:
            return _Process()
        if process.process.poll() is None:
            return process
        process.close()  # something ended it while it waited


def call(name: str, **arguments: object) -> Answer:
    """Make one of the calls in `_calls.R`."""
    process = _borrow()
    try:
        answer = process.ask({"name": name, "arguments": arguments})
    except BaseException:  # after an interrupt, its reply would answer the next call
        process.close()
        raise
    _idle.append(process)
    if isinstance(answer, RError):
        raise answer
    return answer


def as_note(warning: str) -> str:
    return "R warned: " + " ".join(warning.split()).rstrip(".")
