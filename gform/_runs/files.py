"""Writes that are whole or absent, and that replace nothing unasked."""

import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from superfit import InputError
from superfit.engine import some

_IF_OPEN = "If another program, such as Excel, has it open, close it there."


def _beside(path: Path, ending: str = "partial") -> Path:
    return path.with_name(f".{path.name[:50]}.{uuid.uuid4().hex[:8]}.{ending}")


def write_file(path: Path, content: bytes, overwrite: bool) -> None:
    if os.path.exists(path) and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or ask to overwrite it.")
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder. Give a file's name.")
    draft = _beside(path)
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    except OSError as error:
        held = isinstance(error, PermissionError) and os.path.exists(draft)
        raise InputError(f"Cannot write {path}: {error.strerror}. {_IF_OPEN if held else ''}".strip()) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _cannot_replace(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot replace {path}: {error.strerror}. {_IF_OPEN} Nothing in the folder was changed.")


def check_folder(folder: Path, names: list[str], overwrite: bool) -> None:
    """Refuse, before any work, a folder that cannot take these files."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {folder}: {nearest} is not a writable folder.")
    present = [name for name in names if os.path.lexists(folder / name)]
    if present and not overwrite:
        raise InputError(
            f"{folder} already holds results ({some(present, 3)}). Choose another folder, or use --overwrite."
        )
    for path in (folder / name for name in present):
        if path.is_dir():
            raise InputError(f"Cannot replace {path}: it is a folder. Move it, or choose another folder.")
        try:
            os.rename(path, path)  # changes nothing, but Windows refuses it while the file is open
        except OSError as error:
            raise _cannot_replace(path, error) from None


def _exchange(folder: Path, draft: Path, names: list[str]) -> None:
    """Move all old files out before any new one comes in, so that even a killed process leaves no mixture."""
    old = _beside(folder / "results", "old")
    moves = [(folder / name, old / name) for name in names if os.path.lexists(folder / name)]
    moves += [(path, folder / path.name) for path in sorted(draft.iterdir())]
    old.mkdir()
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            os.replace(source, target)
    except BaseException as error:
        try:
            for source, target in reversed(begun):
                if not os.path.lexists(source):
                    os.replace(target, source)
            old.rmdir()
        except OSError:
            raise InputError(f"Cannot write to {folder}, nor put its files back. They are in {old}.") from error
        if isinstance(error, OSError):
            raise _cannot_replace(folder / begun[-1][0].name, error) from None
        raise
    shutil.rmtree(old, ignore_errors=True)


def write_folder(folder: Path, files: Mapping[str, bytes], owned: list[str], overwrite: bool) -> None:
    """Write all files aside first, then move in all or none. Any of `owned` left by an earlier run goes."""
    names = list(dict.fromkeys([*owned, *files]))
    check_folder(folder, names, overwrite)
    folder = folder.resolve()
    existed = os.path.exists(folder)
    draft = _beside(folder / "results" if existed else folder)
    try:
        draft.mkdir(parents=True)
        for name, content in files.items():
            (draft / name).write_bytes(content)
        if existed:
            _exchange(folder, draft, names)
        else:
            os.rename(draft, folder)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
