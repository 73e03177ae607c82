"""Holding back the warnings of one thread's work, and of no other thread's.

Python keeps one list of filters and one `showwarning` for the process. `catch_warnings` swaps
them, so it takes other threads' warnings, and two that overlap leave each other's behind for
good. scikit-learn, pandas and numba all call it, inside our fits.
"""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TextIO


class Held(NamedTuple):
    category: type[Warning]
    text: str


_held: ContextVar[list[Held] | None] = ContextVar("held", default=None)
_thread = threading.local()  # `inside` says whether it is within `guarded_filters`


class _WhileHolding(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return category is cls or _held.get() is not None


class _HeldWarning(Warning, metaclass=_WhileHolding):
    """As a filter's category, this matches every warning of work that holds them, and none of other work."""


def _mirrored(name: str) -> Callable[..., None]:
    def change(self: "_Filters", *arguments: object) -> None:
        getattr(list, name)(self, *arguments)
        if not getattr(_thread, "inside", False):
            getattr(self.original, name)(*arguments)

    return change


class _Filters(list[object]):
    """Stands in for the process's filters, and passes on to them only what other threads change."""

    original: list[object]
    append, insert, remove, __setitem__ = map(_mirrored, ("append", "insert", "remove", "__setitem__"))


class _Guard:
    """The first thread in sets it up, and the last one out takes it down."""

    def __init__(self) -> None:
        self.threads = 0
        self.overlapped = False
        self.show = warnings.showwarning
        self.show_message = vars(warnings)["_showwarnmsg_impl"]
        self.filters = _Filters(warnings.filters)
        self.filters.original = vars(warnings)["filters"]
        vars(warnings).update(filters=self.filters, showwarning=self.hold_or_show)
        warnings.simplefilter("always", _HeldWarning)

    def hold_or_show(
        self,
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if (held := _held.get()) is None:
            self.show(message, category, filename, lineno, file, line)
        else:
            held.append(Held(category, str(message)))

    def close(self) -> None:
        """Unless our threads overlapped, whatever has replaced ours is another thread's, and stays."""
        state = vars(warnings)
        if self.overlapped or state["filters"] is self.filters:
            state["filters"] = self.filters.original
        if self.overlapped or state["showwarning"] == self.hold_or_show:
            state["showwarning"] = self.show
        if self.overlapped:
            state["_showwarnmsg_impl"] = self.show_message
        self.filters[:] = self.filters.original  # another thread's `catch_warnings` may yet put these back


_lock = threading.Lock()
_guard: _Guard | None = None


def _after_fork() -> None:
    global _lock
    _lock = threading.Lock()
    if _guard is not None:
        _guard.threads = int(getattr(_thread, "inside", False))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def guarded_filters() -> Iterator[None]:
    """Leave the process's warning filters as they were, whatever the libraries called here do to them."""
    global _guard
    if getattr(_thread, "inside", False):
        yield
        return
    _thread.inside = True
    with _lock:
        guard = _guard = _guard or _Guard()
        guard.threads += 1
        guard.overlapped |= guard.threads > 1
    try:
        yield
    finally:
        with _lock:
            guard.threads -= 1
            if not guard.threads:
                guard.close()
                _guard = None
        _thread.inside = False


@contextmanager
def held_warnings() -> Iterator[list[Held]]:
    """Collect, in place of showing or raising, the warnings of this thread and of its `parallel_map` threads."""
    held: list[Held] = []
    with guarded_filters():
        token = _held.set(held)
        try:
            yield held
        finally:
            _held.reset(token)
