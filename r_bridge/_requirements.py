"""What the bridge needs, and the fix for each gap."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module, metadata
from pathlib import Path

INSTALL_R = "Install R (on Debian or Ubuntu: `apt install r-base-dev`), and put it on PATH or set R_HOME."
INSTALL_RPY2 = "Install it with `pip install rpy2`; with R 4.2, `pip install rpy2==3.5.17`."


def install_package(name: str) -> str:
    return f'In R, run install.packages("{name}").'


def _installed_homes() -> Iterator[Path]:
    """Where R's installer for Windows puts it, which leaves PATH alone: as registered, then the newest first."""
    with suppress(ImportError):
        registry = import_module("winreg")
        for root in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
            with suppress(OSError), registry.OpenKey(root, r"Software\R-core\R") as key:
                yield Path(registry.QueryValueEx(key, "InstallPath")[0])
    places = {"ProgramFiles": "R", "LOCALAPPDATA": "Programs/R"}
    folders = [Path(os.environ[name], below) for name, below in places.items() if os.environ.get(name)]
    homes = [home for folder in folders for home in folder.glob("R-*")]
    yield from sorted(homes, key=lambda home: [*map(int, re.findall(r"\d+", home.name))], reverse=True)


def _in_home(home: str | Path) -> str | None:
    return shutil.which("R", path=Path(home, "bin"))


def _home_off_the_path() -> Path | None:
    if os.environ.get("R_HOME") or shutil.which("R"):
        return None
    return next(filter(_in_home, _installed_homes()), None)


def find_r() -> str | None:
    home = os.environ.get("R_HOME") or _home_off_the_path()
    return _in_home(home) if home else shutil.which("R")


def environment_for_r() -> dict[str, str]:
    """The variables with which another process finds the R that `find_r` does, and its libraries."""
    home = _home_off_the_path()
    if home is None:
        return dict(os.environ)
    path = [str(home / "bin" / "x64"), str(home / "bin"), os.environ.get("PATH", "")]
    return {**os.environ, "R_HOME": str(home), "PATH": os.pathsep.join(path)}


def rpy2_version() -> str | None:
    try:
        return metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return None


def explain_failed_start(failure: str) -> str:
    no_rpy2 = "No module named 'rpy2'" in failure
    if find_r() is None:
        return f"r_bridge needs R, and found none. {INSTALL_R}" + f" It needs rpy2 too. {INSTALL_RPY2}" * no_rpy2
    if no_rpy2:
        return f"r_bridge needs the Python package rpy2. {INSTALL_RPY2}"
    if re.search(r"symbol|R_getVar|Rf_\w+", failure):
        return (
            f"rpy2 {rpy2_version()} does not fit the installed R ({failure}). Recent rpy2 calls functions that an "
            "older R lacks. Run `pip install rpy2==3.5.17`, or upgrade R."
        )
    return (
        f"rpy2 could not start R ({failure}). Build it again for this R: "
        f"`pip install --force-reinstall --no-cache-dir rpy2=={rpy2_version()}`."
    )
