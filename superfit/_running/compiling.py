"""Compiling on several cores. numba uses one, so other processes fill the cache with what this one will soon need."""

import logging
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

import joblib

from .._kernels.support.cache import before_compiling, writable_folder
from .._kernels.support.locks import locked

_MOST_HELPERS = 7  # each takes about 0.4 GB
_HELPER = "import gc, sys; gc.disable(); from superfit._rehearsal import help_with; help_with(sys.argv[1:])"


class Need(NamedTuple):
    """The kernels of one learner. Some have other loops for large problems."""

    learner: str
    large: bool

    def __str__(self) -> str:
        return f"{self.learner}:{self.large:d}"

    @classmethod
    def parse(cls, text: str) -> "Need":
        learner, large = text.split(":")
        return cls(learner, large == "1")


def _can_start_python() -> bool:
    """In a frozen or embedding program, the executable is that program."""
    return not getattr(sys, "frozen", False) and Path(sys.executable or "").name.lower().startswith("python")


def _start_helper(needs: Sequence[Need]) -> "subprocess.Popen[bytes]":
    own = str(Path(__file__).parents[2])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([own, *(path for path in sys.path if path)])}
    command, quiet = [sys.executable, "-P", "-c", _HELPER, *map(str, needs)], subprocess.DEVNULL
    return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)


@dataclass(eq=False)
class _Expectation:
    needs: Callable[[], Sequence[Need]]
    started: bool = False
    helpers: ExitStack = field(default_factory=ExitStack)

    def start(self) -> None:
        """The helpers work from the last need, to meet this process in the middle."""
        self.started = True
        later, folder = list(dict.fromkeys(self.needs()))[:0:-1], writable_folder()
        count = min(joblib.cpu_count() - 1, len(later), _MOST_HELPERS)
        if count < 1 or folder is None or not _can_start_python():
            return
        # One process on a machine has helpers, or each of a cluster's workers would start its own.
        if self.helpers.enter_context(locked(folder / f"helpers-{platform.node()}.lock", 0)):
            for first in range(count):
                with suppress(OSError):
                    helper = _start_helper(later[first::count])
                    self.helpers.callback(helper.wait)
                    self.helpers.callback(helper.kill)


_expected: list[_Expectation] = []  # in any thread, the outermost first
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_expected.clear)


@contextmanager
def compiling_ahead(needs: Callable[[], Sequence[Need]]) -> Iterator[None]:
    """If a kernel has to be compiled within, other processes start on the `needs`, which are in the order of use."""
    _expected.append(expectation := _Expectation(needs))
    try:
        yield
    finally:
        with suppress(ValueError):
            _expected.remove(expectation)
        expectation.helpers.close()


@cache
def _announce() -> None:
    logging.getLogger("superfit").warning(
        "Compiling the learners for this machine. This happens once, and takes about a minute."
    )


def _on_compiling() -> None:
    _announce()
    for outermost in _expected[:1]:
        if not outermost.started:
            outermost.start()


before_compiling.append(_on_compiling)
