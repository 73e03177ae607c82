"""All that superfit knows of earlier releases: the version that a pickle carries, and where its classes were.

A pickle names the module, the class and the attributes of each object in it. So a fitted model keeps its name and
its fields, a new field needs a default on its class, and a module that moves needs a line in `_MOVED`.
"""

import importlib
import sys

from sklearn.base import BaseEstimator

from ._errors import InputError

FORMAT = 1  # raise it, and migrate in `__setstate__`, when a stored field changes its meaning

# Each module that an earlier release's pickles may name, and where it is now.
_MOVED = {
    "_encoding": "_data.encoding",
    "_design": "_data.design",
    "_task": "_data.task",
    "_folds": "_data.folds",
    "_catalogue": "_candidates.catalogue",
    "_library": "_candidates.library",
    "_screeners": "_candidates.screeners",
    "_stacking": "_stack.stacking",
    "_methods": "_stack.methods",
    "_combiner": "_stack.combiner",
    "_ensemble": "_estimators.ensemble",
    "_nested": "_estimators.nested",
    "_earth": "_estimators.earth",
    "_fitting": "_engine.fitting",
    "_combining": "_engine.weighing",
    "_elsewhere": "_engine.elsewhere",
    "learners._base": "_learners.base",
    "learners._outside": "_learners.outside",
    "learners._dummies": "_learners.dummies",
    "learners._linear": "_learners.linear.regression",
    "learners._products": "_learners.linear.products",
    "learners._step": "_learners.linear.step",
    "learners._penalised": "_learners.linear.penalised",
    "learners._lasso_path": "_learners.linear.lasso_path",
    "learners._additive": "_learners.smooth.additive",
    "learners._loess": "_learners.smooth.loess",
    "learners._mars": "_learners.smooth.mars",
    "learners._hal": "_learners.smooth.hal",
    "learners._network": "_learners.smooth.network",
    "learners._forest": "_learners.trees.ranger",
    "learners._trees": "_learners.trees.cart",
    "learners._tree_model": "_learners.trees.nursery",
    "learners._boosting": "_learners.trees.boosting",
    "learners._bart": "_learners.trees.bart",
    "learners._neighbours": "_learners.classic.neighbours",
    "learners._classic": "_learners.classic.from_sklearn",
    "learners._support_vectors": "_learners.classic.support_vectors",
    "_kernels.tree": "_kernels.trees.tree",
    "learners": "_learners",
}


def restore_old_names() -> None:
    """Let pickle import the moved modules. It imports `superfit` first, and then looks in `sys.modules`."""
    for old, new in _MOVED.items():
        sys.modules[f"superfit.{old}"] = importlib.import_module(f"superfit.{new}")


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
