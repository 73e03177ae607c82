"""All that superfit knows of earlier releases: the version that a pickle carries, and where its classes were.

A pickle names the module, the class and the attributes of each object in it. So a fitted model keeps its name and
its fields, a new field needs a default on its class, and a module that moves needs a line in `_MOVED`.
"""

import bz2
import gzip
import importlib
import io
import lzma
import os
import pickle
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

import joblib
import sklearn
from sklearn.base import BaseEstimator

from ._errors import InputError, MissingPackageError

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
    "_nested": "_estimators.nested",
    "_earth": "_estimators.earth",
    "_fitting": "_engine.fitting",
    "_combining": "_engine.weighing",
    "_elsewhere": "_engine.elsewhere",
    "learners._base": "_learners.base",
    "learners._outside": "_learners.outside.adapter",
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
# A module that was split, and those that now hold its classes.
_SPLIT = {"_ensemble": ("_estimators.ensemble", "_estimators.classifier")}

_UNPACKERS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma, b"\x5d\x00": lzma, b"\x78": zlib}  # by first bytes
_VERSION_IN_PICKLE = re.compile(rb"_sklearn_version.{1,12}?(\d+\.\d+\.(?:dev)?\d+(?:\.post\d+|rc\d+)?)", re.DOTALL)
_file_version: ContextVar[str | None] = ContextVar("file_version", default=None)  # while `load` reads a file


def restore_old_names() -> None:
    """Let pickle import the moved modules. It imports `superfit` first, and then looks in `sys.modules`."""
    for old, new in _MOVED.items():
        sys.modules[f"superfit.{old}"] = importlib.import_module(f"superfit.{new}")
    for old, parts in _SPLIT.items():
        joined = sys.modules[f"superfit.{old}"] = ModuleType(f"superfit.{old}")
        for part in parts:
            names = vars(importlib.import_module(f"superfit.{part}"))
            vars(joined).update({name: value for name, value in names.items() if not name.startswith("__")})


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


@contextmanager
def _blaming(version: str | None) -> Iterator[None]:
    """scikit-learn does not promise to use what another `version` stored, so a failure is likely due to that."""
    try:
        yield
    except (MemoryError, MissingPackageError, InputError):
        raise
    except Exception as error:
        if version in (None, sklearn.__version__):
            raise
        raise MissingPackageError(
            f"This fit was stored with scikit-learn {version}, and the installed {sklearn.__version__} cannot use it "
            f"({type(error).__name__}: {error}). Run `pip install scikit-learn=={version}`, or fit it again."
        ) from error


class HoldsEstimator:
    """A model whose `estimator` may be scikit-learn's. That is stored as bytes, so that we see it fail to load."""

    estimator: BaseEstimator
    stored_with: str | None = None  # the version of scikit-learn, if it came from a pickle that says

    def __getstate__(self) -> dict[str, object]:
        state = vars(self) | {"stored_with": self.stored_with or sklearn.__version__}
        if type(self.estimator).__module__.startswith("sklearn."):
            with suppress(pickle.PicklingError, AttributeError, TypeError):  # left to the caller's own pickler
                sealed = pickle.dumps(self.estimator, 5)
                if b"__main__" not in sealed:  # which a worker's pickler sends by value
                    state["estimator"] = sealed
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"stored_with": _file_version.get()} | state)
        if isinstance(self.estimator, bytes):
            with self.blaming_the_version():
                self.estimator = pickle.loads(self.estimator)

    def blaming_the_version(self) -> AbstractContextManager[None]:
        return _blaming(self.stored_with)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a fit that `pickle` or `joblib` stored. As with those, read only files that you trust.

    If the installed scikit-learn cannot use one of its members, the error names the version to install.
    ``pickle.load`` gives that error too, but not for a fit that an earlier release of superfit stored.

    Parameters
    ----------
    path : str or path

    Examples
    --------
    >>> import joblib, superfit
    >>> files = joblib.dump(superfit.learner("SL.mean").fit([[0], [1]], [1, 3]), "fit.joblib")
    >>> superfit.load("fit.joblib").predict([[5]])
    array([2.])
    """
    content = Path(path).read_bytes()
    for start, unpacker in _UNPACKERS.items():
        if content.startswith(start):
            content = unpacker.decompress(content)
    found = _VERSION_IN_PICKLE.search(content)
    token = _file_version.set(found[1].decode() if found else None)
    try:
        with _blaming(_file_version.get()):
            return joblib.load(io.BytesIO(content))
    finally:
        _file_version.reset(token)
