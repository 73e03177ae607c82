"""The kernels' cache on disk: one for each user, never stale, and never the cause of a failed fit.

An entry is named by a digest of all that its code depends on, and appears whole or not at all. So installs, versions
and machines can share a folder. numba's own cache watches only a kernel's own file, though the helpers and constants of
other files are compiled into it, and it raises when the disk is full or a cached file is damaged.
"""

import gc
import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.misc.appdirs import AppDirs

from .locks import locked

config: Any = numba.config  # its settings are made at run time
before_compiling: list[Callable[[], None]] = []  # each is called when a kernel is not in the cache

_LAYOUT = 1  # of an entry
_PATIENCE = 300.0  # seconds to wait for another process's copy of a kernel; it may have been suspended
_KERNELS = Path(__file__).parents[1]
# The dots, the module and the names of a relative import. Parsing every file would slow the package's own import.
_IMPORT = re.compile(r"^[ \t]*from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's digest, and the files of kernels that it imports."""
    source = path.read_bytes()
    named = []
    for dots, module, names in _IMPORT.findall(source.decode()):
        place = path.parents[len(dots) - 1].joinpath(*module.split("."))
        named += [place.with_suffix(".py")] if module else []
        named += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    imported = frozenset(file for file in named if file.is_relative_to(_KERNELS) and file.is_file())
    imported -= {Path(__file__)}  # nothing here is compiled
    return hashlib.sha256(source).digest(), imported


def source_stamp(path: Path) -> str:
    """A digest of a file of kernels and of all the others that it imports, directly or not."""
    reached: set[Path] = set()
    waiting = {path}
    while waiting:
        reached |= waiting
        waiting = {imported for file in waiting for imported in _read(file)[1]} - reached
    return hashlib.sha256(b"".join(_read(file)[0] for file in sorted(reached))).hexdigest()


def _folders() -> list[Path]:
    """Where entries are looked for. The last serves a user who has no home to write to."""
    chosen = [Path(config.CACHE_DIR, "superfit")] if config.CACHE_DIR else []
    return chosen or [Path(AppDirs("superfit", appauthor=False).user_cache_dir), _KERNELS / "__pycache__"]


def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)  # an entry is code, so it is the user's alone
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@contextmanager
def _no_collection() -> Iterator[None]:
    """numba makes millions of objects that live until it has finished, and searching them for garbage is slow."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class KernelCache(NullCache):
    """Made on import, so that a process which outlives an upgrade cannot file its old code as new."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        self._stamp = source_stamp(Path(function.__code__.co_filename))

    @property
    def cache_path(self) -> str:
        return str(_folders()[0])

    def _name(self, signature: object, context: Any) -> str:
        function = self._function
        source = function.__module__, function.__qualname__, self._stamp
        versions = _LAYOUT, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        target = context.codegen().magic_tuple(), config.BOUNDSCHECK, repr(config.OPT), config.USING_SVML
        digest = hashlib.sha256(repr((source, signature, versions, target)).encode()).hexdigest()
        return f"{function.__name__}-{digest[:32]}"

    def _entry(self, signature: object, context: Any) -> Any:
        for folder in _folders():
            with suppress(Exception):  # absent or damaged, so the next save replaces it
                content = (folder / f"{self._name(signature, context)}.nbc").read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:
                    stored, entry = pickle.loads(content[32:])
                    if stored == signature:
                        return entry
        return None

    def load_overload(self, sig: object, target_context: Any) -> object:
        target_context.refresh()
        if (entry := self._entry(sig, target_context)) is not None:
            with suppress(Exception):
                return compiler.CompileResult._rebuild(target_context, *entry)
        return None

    def save_overload(self, sig: object, cres: Any) -> None:
        if cres.library.has_dynamic_globals or (folder := writable_folder()) is None:
            return
        content = serialize.dumps((sig, cres._reduce()))
        draft = folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                os.replace(draft, folder / f"{self._name(sig, cres.target_context)}.nbc")
            finally:
                draft.unlink(missing_ok=True)

    @contextmanager
    def turn(self, signature: object, context: Any) -> Iterator[None]:
        """Of the processes that need a kernel at once, one compiles it and the others then load it.

        numba's lock is taken first, so that threads take the two locks in one order.
        """
        with global_compiler_lock:
            if self._entry(signature, context) is not None:
                yield
                return
            for listener in before_compiling:
                listener()
            folder = writable_folder()
            with locked(folder and folder / f"{self._name(signature, context)}.lock", _PATIENCE), _no_collection():
                yield


def cache_on_disk(kernel: Any) -> None:
    if config.DISABLE_JIT:
        return
    entries, compile_now = KernelCache(kernel.py_func), kernel.compile

    def compile_in_turn(signature: object) -> object:
        if signature in kernel.overloads:
            return compile_now(signature)
        with entries.turn(signature, kernel.targetctx):
            return compile_now(signature)

    kernel._cache = entries
    kernel.compile = compile_in_turn
