"""R's SuperLearner behind the interface of ours."""

from pathlib import Path
from typing import Any

import numpy as np

from superfit import InputError, MissingPackageError, SuperLearner
from superfit._combiner import Combiner
from superfit._folds import Split
from superfit._library import Library, resolve_library
from superfit._methods import METHODS, resolve_method
from superfit._stacking import FINAL, Stack
from superfit._task import Task
from superfit.engine import one_of

from ._learner import AS_GAUSSIAN, RLearner, RModel, as_columns, ids_of
from ._requirements import install_package
from ._session import RError, as_note, call

_SCREENED_AS_GAUSSIAN = "R's screener takes a binomial y for classes, so fractions were screened as Gaussian"


class RSuperLearner(SuperLearner):
    """R's own SuperLearner, usable wherever `superfit.SuperLearner` is, on the same folds for a given seed.

    The library holds R's names and `RLearner`s, and `method` is one of R's. `source` is an R
    file with wrappers or screeners of your own. One fit takes one R process, whatever `n_jobs`;
    fits in several threads, as `gform.estimate` makes, each get their own.
    """

    def __init__(
        self,
        library: Any = None,
        *,
        family: str = "gaussian",
        method: Any = "NNLS",
        cv: Any = 10,
        shuffle: bool = True,
        stratify: bool = False,
        source: str | Path | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        super().__init__(
            library, family=family, method=method, cv=cv, shuffle=shuffle, stratify=stratify, n_jobs=n_jobs,
            random_state=random_state,
        )  # fmt: skip
        self.source = source

    def _in_r(self, item: Any) -> Any:
        if not isinstance(item, str | RLearner):
            raise InputError(f"R cannot run {item!r}. Give R's name for it, or an RLearner with arguments.")
        return RLearner(item, source=self.source) if isinstance(item, str) else item

    def _library(self) -> Library:
        return resolve_library(self.library, self._in_r, self._in_r)

    def _method_name(self) -> str:
        name = self.method.removeprefix("method.") if isinstance(self.method, str) else self.method
        return one_of(name, "R's method", [method for method in METHODS if method != "discrete"])

    def _check(self, task: Task) -> None:
        self._method_name()
        if not call("versions", packages=np.array(["SuperLearner"]))[0]["SuperLearner"][0]:
            raise MissingPackageError(f"RSuperLearner needs R's SuperLearner. {install_package('SuperLearner')}")
        super()._check(task)

    def _fit_stack(
        self, task: Task, splits: list[Split], seed: int, n_jobs: int | None, refit_all: bool = True
    ) -> Stack:
        rows, library = len(task.y), self._library()
        if sum(len(held_out) for _, held_out in splits) != rows or any(len(a) + len(b) != rows for a, b in splits):
            raise InputError("R's SuperLearner holds out each row once and trains on all others. Use such folds.")
        members: list[Any] = [
            {
                "learner": _for_r(member.learner, task),
                "screener": "All" if member.screener is None else f"screener{member.screener}",
            }
            for member in library.members
        ]
        screeners = {f"screener{k}": _for_r(screener, task) for k, screener in enumerate(library.screeners.values())}
        reply, notes = call(
            "super_learner", members=members, screeners=screeners, X=as_columns(task.design), Y=task.y,
            weights=task.weights, id=ids_of(task), binomial=task.binomial, method=f"method.{self._method_name()}",
            folds=[held_out + 1 for _, held_out in splits], seed=seed % 2**31,
        )  # fmt: skip
        seconds = np.array([record["seconds"][0] for record in reply["members"]])
        stack = Stack(library, reply["Z"].reshape(-1, rows).T, task.binomial, seconds)
        stack.kept = [kept == 1 for kept in reply["kept"]]
        for index, (member, record) in enumerate(zip(members, reply["members"], strict=True)):
            own_notes = [*map(as_note, record["warnings"]), *[AS_GAUSSIAN] * member["learner"]["clip"]]
            if member["screener"] in screeners and screeners[member["screener"]]["clip"]:
                own_notes.append(_SCREENED_AS_GAUSSIAN)
            stack.notes.update((index, note) for note in own_notes)
            if record["dropped"][0]:
                stack.failures += _failures(index, record, len(splits))
                continue
            screener = library.members[index].screener
            training = task if screener is None else task.select(stack.kept[screener])
            stack.models[index] = RModel(member["learner"], record["fit"], record["packages"], training)
        coef, usable = reply["coef"], stack.usable
        if not np.isfinite(coef).all() or coef[~usable].any():
            raise RError(
                f"R gave missing weights, or weight to a failed learner. {' '.join(stack.describe_failures())}"
            )
        stack.Z[:, ~usable] = np.nan
        stack.risks = np.where(usable, reply["risks"], np.nan)
        notes = tuple(note for note in notes if "Error in algorithm" not in note)  # the failures say it better
        stack.combiner = Combiner(resolve_method(self.method), coef, coef != 0, task.binomial, None, notes)
        return stack


def _for_r(wrapper: Any, task: Task) -> dict[str, Any]:
    """An `RLearner` as R takes it, under its own family if it has one."""
    return wrapper._for_r(wrapper._own(task))


def _failures(member: int, record: dict[str, Any], folds: int) -> list[tuple[int, int, str]]:
    errors = list(zip(record["failed"], record["errors"], strict=True)) or [(1, "it predicted missing values")]
    return [(member, int(call) - 1 if call <= folds else FINAL, f"RError: {error}") for call, error in errors]
