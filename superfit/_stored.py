"""The version that a pickled estimator carries.

A pickle names the module, the class and the attributes of each object in it. So fitted models keep
their places and fields, and a new field needs a default on its class.
"""

from sklearn.base import BaseEstimator

from ._errors import InputError

FORMAT = 1  # raise it, and migrate in `__setstate__`, when a stored field changes its meaning


class Versioned(BaseEstimator):
    def __getstate__(self) -> dict[str, object]:
        return {**super().__getstate__(), "_superfit_format": FORMAT}

    def __setstate__(self, state: dict[str, object]) -> None:
        state = dict(state)
        stored = state.pop("_superfit_format", 1)  # 0.1.0 wrote none
        if not isinstance(stored, int) or stored > FORMAT:
            raise InputError(
                f"This {type(self).__name__} was stored in format {stored}, and this superfit reads formats up to "
                f"{FORMAT}. Upgrade superfit."
            )
        super().__setstate__(state)
