"""A lock between processes, which only saves work: without it, two would compile the same kernel."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

if sys.platform != "win32":
    import fcntl

# Set by a process that has other work to turn to. A lock that is taken then raises BlockingIOError.
impatient: ContextVar[bool] = ContextVar("impatient", default=False)
_PAUSE = 0.05  # seconds


def _acquire(file: IO[bytes], patience: float, held: ExitStack) -> bool:
    deadline = time.monotonic() + patience
    while sys.platform != "win32":
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline or impatient.get():
                return False
            time.sleep(_PAUSE)
        else:
            held.callback(fcntl.flock, file, fcntl.LOCK_UN)  # closing would not do, if a fork has the file too
            break
    return True


@contextmanager
def locked(path: Path | None, patience: float) -> Iterator[bool]:
    """Yield False if another process still has it after so many seconds. The system frees that of one that dies."""
    with ExitStack() as held:
        is_free = True
        with suppress(OSError):  # some file systems have no locks
            is_free = path is None or _acquire(held.enter_context(path.open("ab")), patience, held)
        if not is_free and impatient.get():
            raise BlockingIOError(f"Another process holds {path}.")
        yield is_free
