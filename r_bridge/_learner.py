"""One of R's wrappers as a learner."""

import re
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict, cast

import numpy as np

from superfit import InputError, MissingPackageError
from superfit.engine import Array, Design, Learner, Model, Seed, Task, suggest

from ._requirements import install_package
from ._session import RError, call

AS_GAUSSIAN = "R's wrapper takes a binomial y for classes, so fractions were fitted as Gaussian and cut to [0, 1]"
_TAKEN = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_.*_)?"
    # Columns with these names would hide variables of SuperLearner's own.
    r"|Y|X|newX|obsWeights|family|s|index|lib|library|whichScreen|tempWhichScreen"
)
_FUNCTIONS_IN_SESSION = "rawToChar(serialize(Filter(is.function, as.list(globalenv())), NULL, ascii = TRUE))"
_session_functions: dict[str, bytes] = {}


class Wrapper(TypedDict):
    """A learner or screener as `_calls.R` takes it."""

    name: str
    definitions: dict[str, object]
    arguments: object
    binomial: bool
    clip: bool  # whether fractions are fitted as Gaussian


class _Fitted(TypedDict):
    learner: Wrapper
    prediction: Array
    fit: bytes
    packages: list[str]


def as_columns(design: Design) -> dict[str, object]:
    """Wrappers paste names into formulas, so a name that is not plain is replaced by one that is."""
    columns: dict[str, object] = {}
    for variable, codes in zip(design.variables, design.level_codes().columns, strict=True):
        name = re.sub(r"[^A-Za-z0-9_.]", ".", str(variable.name))
        name = name if name == str(variable.name) else name[:30]  # R breaks a long term over lines
        name = name if name[:1].isalpha() and not _TAKEN.fullmatch(name) else f"x.{name}"
        while name in columns:
            name += "."
        levels = variable.levels
        columns[name] = codes if levels is None else {"codes": codes + 1, "levels": np.array([*map(str, levels)])}
    return columns


def as_data(task: Task) -> dict[str, object]:
    """A task under the names of a wrapper's arguments."""
    ids = 1 + (np.arange(len(task.y)) if task.groups is None else task.groups)
    return {"X": as_columns(task.design), "Y": task.y, "obsWeights": task.weights, "id": ids}


def _copy_session_functions() -> None:
    """Let R's own processes see what the user defined through rpy2 in this one."""
    if "rpy2.robjects" in sys.modules and threading.current_thread() is threading.main_thread():
        serialised = sys.modules["rpy2.rinterface"].evalr(_FUNCTIONS_IN_SESSION)
        _session_functions["objects"] = serialised[0].encode()


def _as_r_value(value: object) -> object:
    if isinstance(value, dict):
        return {str(key): _as_r_value(item) for key, item in value.items()}
    if value is not None and np.asarray(value).dtype.kind not in "biufU":
        raise InputError(f"arguments can hold numbers, text, lists of them and dicts, not {value!r}.")
    return None if value is None else np.asarray(value)


@dataclass
class RModel(Model):
    learner: Wrapper
    fit: bytes
    packages: list[str]
    training: Task  # R's predict methods may ask for it
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        stored = {"fit": self.fit, "packages": np.array(self.packages)}
        answer = call(
            "predict", learner=self.learner, stored=stored, data=as_data(self.training), new=as_columns(design)
        )
        return one_a_row(answer.value, design)


def one_a_row(prediction: Array, design: Design) -> Array:
    if len(prediction) != len(design):
        raise RError(f"The wrapper gave {len(prediction)} predictions for {len(design)} rows. It must give one a row.")
    return prediction


class RLearner(Learner):
    """A wrapper with SuperLearner's signature, run in R, as a scikit-learn regressor.

    Parameters
    ----------
    name : str
        Such as ``"SL.polymars"``; or a function in `source` or `code`, or one defined through rpy2.
    family : {"gaussian", "binomial"}, optional
        By default the ensemble's, or Gaussian when alone.
    arguments : dict, optional
        Further arguments of the wrapper, by their names in R.
    source : path, optional
        An R file that defines the wrapper and its predict method. It is run.
    code : str, optional
        The same, as text.
    random_state : int, Generator or None

    Examples
    --------
    >>> from r_bridge import RLearner
    >>> from superfit import SuperLearner
    >>> code = "SL.seven <- function(Y, X, newX, ...) list(pred = rep(7, nrow(newX)))"
    >>> fit = SuperLearner([RLearner("SL.seven", code=code)], cv=2).fit([[1], [2], [3], [4]], [6, 8, 6, 8])
    >>> fit.cv_risk_.to_dict()
    {'SL.seven_All': 1.0}
    """

    _cost = 8

    def __init__(
        self,
        name: str,
        *,
        family: str | None = None,
        arguments: Mapping[str, object] | None = None,
        source: str | Path | None = None,
        code: str | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.name = name
        self.family = family
        self.arguments = arguments
        self.source = source
        self.code = code
        self.random_state = random_state

    @property
    def _label(self) -> str:  # type: ignore[override]
        return self.name

    def _definitions(self) -> dict[str, object]:
        try:
            from_file = "" if self.source is None else Path(self.source).read_text(encoding="utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise InputError(f"source must be the path of an R file in UTF-8 ({error}). Give text as code.") from None
        return {"code": f"{from_file}\n{self.code or ''}", **_session_functions}

    def _for_r(self, task: Task) -> Wrapper:
        definitions = self._definitions()
        named = {"name": self.name, "definitions": definitions}
        as_gaussian = task.is_fractional and bool(call("takes_classes", learner=named).value[0])
        return {
            "name": self.name,
            "definitions": definitions,
            "arguments": _as_r_value(dict(self.arguments or {})),
            "binomial": task.binomial and not as_gaussian,
            "clip": as_gaussian,
        }

    def _check_options(self, task: Task) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"name must be the name of an R function, not {self.name!r}.")
        _copy_session_functions()
        reply, _ = call("find", learner=self._for_r(task))
        if reply["found"][0]:
            return
        if not reply["has_superlearner"][0] and self.name.startswith(("SL.", "screen.")) and not reply["known"]:
            raise MissingPackageError(f"{self.name} needs R's SuperLearner. {install_package('SuperLearner')}")
        raise InputError(f"R has no wrapper {self.name!r}. {suggest(self.name, reply['known'])}")

    def _run(self, task: Task, new: Design, seed: int, keep: bool) -> tuple[_Fitted, tuple[str, ...]]:
        learner = self._for_r(task)
        reply, notes = call(
            "fit", learner=learner, data=as_data(task), new=as_columns(new), keep=keep, seed=seed % 2**31
        )
        return cast(_Fitted, reply | {"learner": learner}), notes + (AS_GAUSSIAN,) * learner["clip"]

    def _train(self, task: Task, seed: int) -> Model:
        reply, notes = self._run(task, task.design, seed, keep=True)
        return RModel(reply["learner"], reply["fit"], reply["packages"], task, notes)

    def _train_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        reply, notes = self._run(task, new, seed, keep=False)
        return one_a_row(reply["prediction"], new), notes


class ShippedWrapper(RLearner):
    """A wrapper from the calling R session, whose functions `code` holds in R's serialised form."""

    def _definitions(self) -> dict[str, object]:
        return {"objects": self.code}
