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

from .._typing import Array

R = TypeVar("R")

GRACE = 1.0  # seconds to wait for work that was told to stop; another package's estimator may not listen
_LARGE = 4e6  # multiplications a step, from which the loops for large problems repay their setting up
_BRIEF = 3e7  # multiplications a step, with which a fit is over before anyone would notice
_flag: ContextVar[Array | None] = ContextVar("stop", default=None)
all_large: ContextVar[bool] = ContextVar("all_large", default=False)  # to compile the loops for large problems


def check() -> None:
    """Raise KeyboardInterrupt if this thread's work is no longer wanted. Call it between batches of work."""
    if (flag := _flag.get()) is not None and flag[0]:
        raise KeyboardInterrupt


def stoppable_context() -> tuple[Context, Array]:
    """A context for other threads, and the flag that stops them. Inside such work, only the outer flag does."""
    context = copy_context()
    flag = np.zeros(1, np.uint8)
    if _flag.get() is None:
        context.run(_flag.set, flag)
    return context, flag


def result_of(future: "Future[R]") -> R:
    """Wait in short spells, since on Windows a wait without an end ignores Ctrl-C."""
    while not future.done():
        wait([future], 0.25)
    return future.result()


def is_large(work: float) -> bool:
    return work >= _LARGE or all_large.get()


def aside(function: Callable[[], R], work: float) -> R:
    """Call native code so that Ctrl-C is answered at once, though the call itself may run on."""
    if work < _BRIEF or _flag.get() is not None or threading.current_thread() is not threading.main_thread():
        return function()
    future = Future[R]()

    def run() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], daemon=True).start()
    return result_of(future)


def run_sized(kernel: Callable[..., R], work: float, *arguments: object) -> R:
    """As `run_kernel`, but a small problem's flag is None: numba then leaves out the loops for large ones."""
    if is_large(work):
        return run_kernel(kernel, work, *arguments)
    check()
    return kernel(*arguments, None)


def run_kernel(kernel: Callable[..., R], work: float, *arguments: object) -> R:
    """Call a kernel of about `work` multiplications a step. Its last argument is a flag that makes it return early."""
    shared = _flag.get()
    own = np.zeros(1, np.uint8)
    try:
        result = aside(lambda: kernel(*arguments, own if shared is None else shared), work)
    finally:
        own[0] = 1
    check()
    return result
