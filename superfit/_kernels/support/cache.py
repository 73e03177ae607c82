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
    return hashlib.sha256(source).digest(), imported


def source_stamp(path: Path) -> str:
    """A digest of a file of kernels and of all the others that it imports, directly or not."""
    reached: set[Path] = set()
    waiting = {path}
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
