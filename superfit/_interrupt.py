"""Answering Ctrl-C during a fit.

Python raises KeyboardInterrupt only in the main thread, and never inside a kernel. So work on other
threads shares a flag, which the waiting thread sets, and a long kernel runs on another thread.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import Context, ContextVar, copy_context
from typing import TypeVar

import numpy as np

from ._typing import Array

R = TypeVar("R")

GRACE = 1.0  # seconds to wait for work that was told to stop; another package's estimator may not listen
_BRIEF = 2e8  # multiplications that are over before anyone would notice
_flag: ContextVar[Array | None] = ContextVar("stop", default=None)
_NEVER_SET = np.zeros(1, np.uint8)


def check() -> None:
    """Raise KeyboardInterrupt if this thread's work is no longer wanted. Call it between batches of work."""
    if (flag := _flag.get()) is not None and flag[0]:
        raise KeyboardInterrupt


def stoppable_context() -> tuple[Context, Array]:
    """A context for other threads, and the flag that stops them. Inside such work, only the outer flag does."""
    context, flag = copy_context(), np.zeros(1, np.uint8)
    if _flag.get() is None:
        context.run(_flag.set, flag)
    return context, flag


def result_of(future: "Future[R]") -> R:
    """Wait in short spells, since on Windows a wait without an end ignores Ctrl-C."""
    while not future.done():
        wait([future], 0.25)
    return future.result()


def run_kernel(kernel: Callable[..., R], work: float, *arguments: object) -> R:
    """Call a kernel of about `work` multiplications, whose last argument is the flag that makes it return early."""
    flag = _flag.get()
    if flag is not None or work < _BRIEF or threading.current_thread() is not threading.main_thread():
        result = kernel(*arguments, _NEVER_SET if flag is None else flag)
        check()
        return result
    flag, future = np.zeros(1, np.uint8), Future[R]()

    def run() -> None:
        try:
            future.set_result(kernel(*arguments, flag))
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        return result_of(future)
    finally:
        flag[0] = 1
        wait([future], GRACE)
