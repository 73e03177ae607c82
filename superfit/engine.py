"""What `gform` and `r_bridge` use of superfit's insides. It is not for users, and may change in any release."""

from ._encoding import MAX_LEVELS, as_frame
from ._errors import one_of, real_number, require, some, suggest, whole_number
from ._folds import deal
from ._parallel import check_jobs, fitting, parallel_map
from ._task import FAMILIES, child_seed, root_seed
from ._typing import Array

__all__ = [
    "FAMILIES",
    "MAX_LEVELS",
    "Array",
    "as_frame",
    "check_jobs",
    "child_seed",
    "deal",
    "fitting",
    "one_of",
    "parallel_map",
    "real_number",
    "require",
    "root_seed",
    "some",
    "suggest",
    "whole_number",
]
