"""What the bridge needs, and the fix for each gap."""

import os
import re
import shutil
from importlib import metadata
from pathlib import Path

INSTALL_R = "Install R (on Debian or Ubuntu: `apt install r-base-dev`), and put it on PATH or set R_HOME."
INSTALL_RPY2 = "Install it with `pip install rpy2`; with R 4.2, `pip install rpy2==3.5.17`."


def install_package(name: str) -> str:
    return f'In R, run install.packages("{name}").'


def find_r() -> str | None:
    home = os.environ.get("R_HOME")
    return shutil.which("R", path=Path(home, "bin") if home else None)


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
