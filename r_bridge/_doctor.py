"""What is installed, and how to get the rest."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from superfit import InputError, MissingPackageError

from ._requirements import INSTALL_R, INSTALL_RPY2, environment_for_r, find_r, install_package, rpy2_version
from ._session import call

_FROM_PYTHON, _FROM_R = "calling R from Python", "calling superfit from R"
_FITTERS = {
    "SuperLearner": "RSuperLearner and compare",
    "nnls": "method.NNLS",
    "arm": "SL.bayesglm",
    "gam": "SL.gam",
    "earth": "SL.earth",
    "nnet": "SL.nnet",
    "ranger": "SL.ranger",
}
# What each direction cannot do without. The first shows that someone meant to use it.
_ESSENTIAL = {_FROM_PYTHON: ["rpy2", "R"], _FROM_R: ["superfitr", "reticulate", "R"]}
_MARK = "r-bridge:"  # a profile may print too
_VERSIONS = f"""
cat("\\n{_MARK}R ", format(getRversion()), "\\n", sep = "")
for (name in commandArgs(TRUE)) {{
  if (nzchar(system.file(package = name))) cat("{_MARK}", name, " ", packageDescription(name)$Version, "\\n", sep = "")
}}
"""
_START = f"""
failure <- tryCatch({{ superfitr:::backend(); "" }}, error = conditionMessage)
cat("\\n{_MARK}failure ", gsub("\\\\s+", " ", failure), "\\n", sep = "")
"""


class _Row(NamedTuple):
    found: str
    needed_for: str
    fix: str


def _ask(executable: str, code: str, *arguments: str) -> dict[str, str]:
    """The marked lines that a plain R prints, by their first word. It needs no rpy2."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "ask.R")
        script.write_text(code, encoding="utf-8")
        command = [executable, "--no-echo", "--no-restore", f"--file={script}", "--args", *arguments]
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=environment_for_r())
        except OSError as error:
            return {"failure": str(error)}
    marked = [line.removeprefix(_MARK).partition(" ") for line in done.stdout.splitlines() if line.startswith(_MARK)]
    return {name: rest for name, _, rest in marked} or {"failure": f"R stopped. {done.stderr[-500:].strip()}"}


def _r_row(executable: str | None, versions: dict[str, str]) -> _Row:
    if executable is None:
        return _Row("", "everything here", INSTALL_R)
    if "R" not in versions:
        return _Row(executable, "everything here", f"It does not start ({versions['failure']}). {INSTALL_R}")
    return _Row(f"{versions['R']} at {executable}", "everything here", "")


def _package_row(name: str, purpose: str, versions: dict[str, str]) -> _Row:
    return _Row(versions.get(name, ""), purpose, "" if name in versions else install_package(name))


def _rpy2_row(has_r: bool) -> _Row:
    version = rpy2_version()
    if version is None:
        return _Row("", _FROM_PYTHON, INSTALL_RPY2)
    try:
        if has_r:
            call("versions", packages=np.array(["base"]))
    except MissingPackageError as error:
        return _Row(version, _FROM_PYTHON, str(error))
    return _Row(version, _FROM_PYTHON, "")


def _superfitr_row(executable: str | None, versions: dict[str, str]) -> _Row:
    if executable is None or "superfitr" not in versions:
        return _Row("", _FROM_R, "Run `r-bridge install`.")
    failure = _ask(executable, _START)["failure"] if "reticulate" in versions else ""
    return _Row(versions["superfitr"], _FROM_R, failure)


def doctor(calling_from: str | None = None) -> pd.DataFrame:
    """One row for R, rpy2 and each R package: what was `found`, what it is `needed_for`, and any `fix`.

    Parameters
    ----------
    calling_from : {"r", "python"}, optional
        Check only what is needed to call superfit from R, or R from Python. The first needs no rpy2.

    Examples
    --------
    >>> from r_bridge import doctor
    >>> doctor("python").loc["rpy2", "needed_for"]
    'calling R from Python'
    """
    caller = None if calling_from is None else str(calling_from).lower()
    if caller not in (None, "r", "python"):
        raise InputError(f"The caller must be 'r' or 'python', not {calling_from!r}.")
    executable = find_r()
    versions = {} if executable is None else _ask(executable, _VERSIONS, *_FITTERS, "reticulate", "superfitr")
    rows, has_r = {"R": _r_row(executable, versions)}, "R" in versions
    if caller != "r":
        rows["rpy2"] = _rpy2_row(executable is not None)
        rows |= {name: _package_row(name, purpose, versions) for name, purpose in _FITTERS.items() if has_r}
    if caller != "python":
        rows["reticulate"] = _package_row("reticulate", _FROM_R, versions)
        rows["superfitr"] = _superfitr_row(executable, versions)
    return pd.DataFrame(list(rows.values()), index=list(rows))


def verdicts(table: pd.DataFrame) -> dict[str, bool]:
    """Whether each direction in `doctor`'s table works. If only one of them is installed, the other is left out."""
    checked = {purpose: names for purpose, names in _ESSENTIAL.items() if names[0] in table.index}
    installed = {purpose: names for purpose, names in checked.items() if table.loc[names[0], "found"]}
    return {purpose: bool(table.loc[names, "fix"].eq("").all()) for purpose, names in (installed or checked).items()}
