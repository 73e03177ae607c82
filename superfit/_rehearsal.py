"""Compiling the learners' kernels, by fitting them to a little made-up data."""

from collections.abc import Sequence
from contextlib import suppress
from contextvars import copy_context

import numpy as np

from ._candidates.catalogue import learner
from ._data.design import Design, Variable
from ._data.task import Task
from ._errors import InputError
from ._kernels.support.locks import impatient
from ._running.compiling import Need, compiling_ahead
from ._running.interrupt import all_large
from ._running.warnings import held_warnings

# Between them these use every kernel. Their options make a fit brief.
_LEARNERS: dict[str, dict[str, object]] = {
    "SL.ranger": {"num_trees": 2},
    "SL.gbm": {"gbm_trees": 5, "cv_folds": 2},
    "SL.dbarts": {"ntree": 2, "ndpost": 2, "nskip": 2},
    "SL.rpartPrune": {},
    "SL.glmnet": {},
    "SL.knn": {},
    "SL.loess": {},
    "SL.nnet": {},
    "SL.earth": {},
    "SL.gam": {},
    "SL.bayesglm": {},
    "SL.glm.interaction": {},
    "SL.glm": {},
}
_WITH_LARGE_LOOPS = ("SL.nnet", "SL.earth", "SL.gam", "SL.bayesglm", "SL.glm.interaction", "SL.glm")
_ROWS = 200
_NARROW, _WIDE = 3, 15  # columns; the interaction model has a kernel of its own for many products


def _task(binomial: bool, width: int, with_factor: bool) -> Task:
    random = np.random.default_rng(0)
    columns, variables = random.normal(size=(width, _ROWS)), [Variable(k) for k in range(width)]
    if with_factor:
        columns = np.vstack([columns, random.integers(3, size=_ROWS) == np.array([[1], [2]])])
        variables.append(Variable("factor", (0, 1, 2)))
    y = columns[:3].sum(axis=0) + columns[-1] + random.normal(size=_ROWS)
    return Task(Design(columns, variables), (y > 0) * 1.0 if binomial else y, np.ones(_ROWS), binomial)


def _rehearse(need: Need) -> None:
    all_large.set(need.large)
    own = learner(need.learner, **_LEARNERS.get(need.learner, {}))
    for binomial in (True, False):
        task = _task(binomial, _WIDE if need.large else _NARROW, with_factor=binomial)
        with held_warnings(), suppress(InputError):  # some learners take only one family
            own._check(task)
            _ = task.design.order
            training = task.take(np.arange(_ROWS - 10))
            own._fit_model(training, 0).predict(task.design)
            own._fit_and_predict(training, task.design, 0)


def help_with(needs: Sequence[str]) -> None:
    """What a helper process runs. It leaves a kernel that another process is compiling until it has done the rest."""
    for first_pass in (True, False):
        impatient.set(first_pass)
        for need in map(Need.parse, needs):
            with suppress(Exception):  # the process that needs it will find the fault, and report it
                _rehearse(need)


def compile() -> None:
    """Compile all the learners now, on all cores, so that no fit has to wait for it.

    Otherwise each is compiled when it is first fitted. The code is kept in the user's cache folder, or under
    ``NUMBA_CACHE_DIR`` if that is set, and any environment with the same versions reuses it.

    Examples
    --------
    >>> import superfit
    >>> superfit.compile()  # doctest: +SKIP
    """
    needs = [Need(name, False) for name in _LEARNERS] + [Need(name, True) for name in _WITH_LARGE_LOOPS]
    with compiling_ahead(lambda: needs):
        for need in needs:
            copy_context().run(_rehearse, need)
