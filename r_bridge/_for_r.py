"""The one door through which the R package superfitr calls Python."""

import warnings
from typing import cast

from superfit import SuperfitError

from . import _cohort_calls, _learner_calls, _result_calls
from ._learner import ShippedWrapper
from ._plain import from_r, to_r

_ShippedWrapper = ShippedWrapper  # fits saved by version 0.1.0 name it here
_CALLS = _learner_calls.CALLS | _cohort_calls.CALLS | _result_calls.CALLS


def call(name: str, given: dict[str, object]) -> dict[str, object]:
    """Errors and warnings go back as text, for R to raise as its own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            reply = {"value": to_r(_CALLS[name](**cast(dict[str, object], from_r(given))))}
        except SuperfitError as error:
            reply = {"error": str(error)}
    return reply | {"warnings": [str(warning.message) for warning in caught]}
