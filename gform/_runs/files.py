"""Writes that are whole or absent, and that replace nothing unasked."""

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from superfit import InputError
from superfit.engine import some


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")


def write_file(path: Path, content: bytes, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or ask to overwrite it.")
    draft = _beside(path)
    try:
        draft.write_bytes(content)
        os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def check_folder(folder: Path, names: list[str], overwrite: bool) -> None:
    """Refuse, before any work, a folder that cannot take these files."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {folder}: {nearest} is not a writable folder.")
    if not overwrite and (present := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds results ({some(present, 3)}). Choose another folder, or use --overwrite."
        )


def write_folder(folder: Path, files: Mapping[str, bytes], owned: list[str], overwrite: bool) -> None:
    """Write all files aside first, then move them in. Any of `owned` left by an earlier run goes."""
    check_folder(folder, owned, overwrite)
    folder = folder.resolve()
    existed = folder.exists()
    draft = _beside(folder / "results" if existed else folder)
    try:
        draft.mkdir(parents=True)
        for name, content in files.items():
            (draft / name).write_bytes(content)
        if not existed:
            os.rename(draft, folder)
            return
        for name in owned:
            if name in files:
                os.replace(draft / name, folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
