"""The one way kernels are compiled: cached on disk, with the GIL released."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numba

from .cache import cache_on_disk

F = TypeVar("F", bound=Callable[..., object])

# Reordered sums let loops use vector instructions. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    compiled = numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]
    with suppress(OSError):  # the source cannot be read
        cache_on_disk(compiled)
    return compiled


def helper(function: F) -> F:
    """Compile a function that only kernels call; its code is cached with theirs.

    It is inlined. A call would go to whichever copy was loaded first, and copies can round
    differently, so the run that compiles would not give the numbers of later ones.
    """
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)  # type: ignore[call-overload]


def hot(function: F) -> F:
    """Compile a helper that allocates nothing: it is inlined, and counts no references."""
    return numba.njit(  # type: ignore[call-overload]
        no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS
    )(function)
