"""The kernels' cache on disk: never stale, and never the cause of a failed fit.

numba watches only a kernel's own file, though the helpers and constants of other files are
compiled into it, and it raises when the disk is full or a cached file is damaged.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core.caching import FunctionCache, IndexDataCacheFile

_IMPORT = re.compile(rb"^[ \t]*(?:from|import) [^\n(]*(?:\([^)]*\))?", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's digest, and the files beside it that its imports name."""
    source = path.read_bytes()
    words = set(re.findall(r"\w+", b" ".join(_IMPORT.findall(source)).decode()))
    return hashlib.sha256(source).digest(), frozenset(file for file in path.parent.glob("*.py") if file.stem in words)


def source_stamp(path: Path) -> str:
    """A digest of a file of kernels and of all that it imports from its folder, directly or not."""
    reached, waiting = set(), {path}
    while waiting:
        reached |= waiting
        waiting = {imported for file in waiting for imported in _read(file)[1]} - reached
    return hashlib.sha256(b"".join(_read(file)[0] for file in sorted(reached))).hexdigest()


class _StampedFiles(IndexDataCacheFile):
    """numba writes the index before the code and reuses file names, so the code carries its own label."""

    def save(self, key: object, data: object) -> None:
        super().save(key, ((self._source_stamp, key), data))

    def load(self, key: object) -> object:
        found = super().load(key)
        return found[1] if found and found[0] == (self._source_stamp, key) else None

    def _load_index(self) -> dict[object, str]:
        try:
            return super()._load_index()
        except Exception:  # damaged, so the next save replaces it
            return {}


class KernelCache(FunctionCache):
    """Made on import, so that a process which outlives an upgrade cannot file its old code as new."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = source_stamp(Path(function.__code__.co_filename))
        self._cache_file = _StampedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
