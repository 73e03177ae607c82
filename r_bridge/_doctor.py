"""What is installed, and how to get the rest."""

import numpy as np
import pandas as pd

from superfit import MissingPackageError

from ._requirements import INSTALL_R, INSTALL_RPY2, find_r, install_package, rpy2_version
from ._session import call

_PACKAGES = {
    "SuperLearner": "RSuperLearner and compare",
    "nnls": "method.NNLS",
    "arm": "SL.bayesglm",
    "gam": "SL.gam",
    "earth": "SL.earth",
    "nnet": "SL.nnet",
    "ranger": "SL.ranger",
    "reticulate": "calling superfit from R",
    "superfitr": "calling superfit from R",
}


def doctor() -> pd.DataFrame:
    """One row for R, rpy2 and each R package: what was `found`, what it is `needed_for`, and any `fix`.

    Examples
    --------
    >>> from r_bridge import doctor
    >>> doctor().loc["rpy2", "needed_for"]
    'calling R from Python'
    """
    executable, rpy2 = find_r(), rpy2_version()
    rows = {
        "R": [executable or "", "everything here", "" if executable else INSTALL_R],
        "rpy2": [rpy2 or "", "calling R from Python", "" if rpy2 else INSTALL_RPY2],
    }
    try:
        versions = call("versions", packages=np.array(list(_PACKAGES))).value
    except MissingPackageError as error:
        if executable and rpy2:
            rows["rpy2"][2] = str(error)
    else:
        rows["R"][0] = f"{versions['R'][0]} at {executable}"
        for name, purpose in _PACKAGES.items():
            fix = "Run `r-bridge install`." if name == "superfitr" else install_package(name)
            rows[name] = [versions[name][0], purpose, "" if versions[name][0] else fix]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["found", "needed_for", "fix"])
