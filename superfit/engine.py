"""The interface through which `gform` and `r_bridge` use superfit. It is not for users, and may change in any release.

Data
    `Design` is a matrix of encoded `Variable`s, and `Task` adds the outcome, weights and groups.
    Both are trusted: whoever builds one has checked the user's input, as `task_from_table` does.
Fitting
    `as_regressor` turns what a user gave into a `Regressor`, `check_regressor` refuses one that cannot
    take a task, and `fit_regressor` returns a `Fit`, with its `Note`s and each learner's `Share`.
    `fit_glm` returns a `GLMFit` of bare columns. For a caller that fits the learners itself, `weigh`
    returns their `Weighing`, and `risk_table` their risks by fold. For one that has folds of its own,
    `fit_members` returns one fold's `Members`, and `combine_members` weighs them on all folds' held-out rows.
Extending
    A learner subclasses `Learner`, declares its arguments under `options`, and returns a `Model` from
    `_train`. It may override `_train_and_predict` and `_check_options`, and sets `_label` and `_cost`.
    A caller that drives the folds itself makes a `Learner` by `as_learner`, and calls its `_check`,
    `_fit_model`, `_fit_and_predict` and `_fitted_copy`, and a `Screener`'s `_check` and `_screen`.
    An ensemble that another program fits subclasses `OutsideEnsemble`. It is given a `Library` and
    `Split`s, and answers with an `EnsembleReport` of `MemberReport`s.
Running
    `parallel_map` runs jobs in order inside `fitting`. Their seeds descend from `root_seed` by
    `child_seed`, so scheduling cannot change a result. `deal` makes folds. `held_warnings` takes the
    place of ``warnings.catch_warnings``, which is not safe in threads. A long job calls `check_interrupt`
    now and then, so that Ctrl-C stops it on any thread. `nested_map` also shares out the jobs' own work, and
    `on_workers` sends a cluster the data once. `compiling_for` names the fits to come, in case they need compiling.
Planning
    `relative_cost` ranks regressors, `trial_cost` returns the `Cost` of their fits from a few trials, and
    `extrapolate` does so for any work.
Checking arguments
    `whole_number`, `real_number`, `one_of`, `check_jobs`, `as_frame` and `require` raise the errors that
    users see, and `some` and `suggest` word them. `Table`, `Seed`, `Folds`, `LibraryLike`, `MethodLike`
    and `Estimator` are the types of what users give.

Examples
--------
>>> import numpy as np
>>> from superfit import engine
>>> x = np.arange(20.0)
>>> task = engine.Task(engine.Design(x[None], [engine.Variable("x")]), 2 * x, np.ones(20), binomial=False)
>>> fit = engine.fit_regressor(engine.as_regressor(["SL.mean", "SL.glm"]), task, seed=0)
>>> [(share.learner, round(share.weight, 6)) for share in fit.shares]
[('SL.mean_All', 0.0), ('SL.glm_All', 1.0)]
>>> fit.predict(task.design.take(np.array([3]))).round(6)
array([6.])
"""

from ._candidates.library import Library
from ._candidates.screeners import Screener
from ._data.design import Design, Variable
from ._data.encoding import MAX_LEVELS, as_frame
from ._data.folds import Split, deal
from ._data.task import FAMILIES, Task, child_seed, root_seed
from ._engine.elsewhere import EnsembleReport, MemberReport, OutsideEnsemble
from ._engine.fitting import (
    Fit,
    GLMFit,
    Note,
    Regressor,
    Share,
    as_regressor,
    check_regressor,
    compiling_for,
    fit_glm,
    fit_regressor,
    task_from_table,
)
from ._engine.short_stacking import Members, combine_members, fit_members
from ._engine.trial import Cost, extrapolate, relative_cost, trial_cost
from ._engine.weighing import Weighing, risk_table, weigh
from ._errors import one_of, real_number, require, some, suggest, whole_number
from ._learners.base import Learner, Model, options
from ._learners.outside import as_learner
from ._running.interrupt import check as check_interrupt
from ._running.parallel import check_jobs, fitting, nested_map, on_workers, parallel_map
from ._running.warnings import held_warnings
from ._stack.methods import METHOD_NAMES, MethodLike
from ._typing import Array, Estimator, Folds, LibraryLike, Seed, Table

__all__ = [
    "FAMILIES",
    "MAX_LEVELS",
    "METHOD_NAMES",
    "Array",
    "Cost",
    "Design",
    "EnsembleReport",
    "Estimator",
    "Fit",
    "Folds",
    "GLMFit",
    "Learner",
    "Library",
    "LibraryLike",
    "MemberReport",
    "Members",
    "MethodLike",
    "Model",
    "Note",
    "OutsideEnsemble",
    "Regressor",
    "Screener",
    "Seed",
    "Share",
    "Split",
    "Table",
    "Task",
    "Variable",
    "Weighing",
    "as_frame",
    "as_learner",
    "as_regressor",
    "check_interrupt",
    "check_jobs",
    "check_regressor",
    "child_seed",
    "combine_members",
    "compiling_for",
    "deal",
    "extrapolate",
    "fit_glm",
    "fit_members",
    "fit_regressor",
    "fitting",
    "held_warnings",
    "nested_map",
    "on_workers",
    "one_of",
    "options",
    "parallel_map",
    "real_number",
    "relative_cost",
    "require",
    "risk_table",
    "root_seed",
    "some",
    "suggest",
    "task_from_table",
    "trial_cost",
    "weigh",
    "whole_number",
]
