"""Learners and screeners by R's names."""

import itertools
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import TypeVar

import pandas as pd
from sklearn.base import BaseEstimator, clone

from .._errors import InputError, suggest
from .._learners.base import Learner
from .._learners.classic import from_sklearn, neighbours
from .._learners.linear import penalised, regression, step
from .._learners.smooth import additive, hal, loess, mars, network
from .._learners.trees import bart, boosting, cart, ranger
from .._stack.methods import METHODS
from . import screeners

T = TypeVar("T")
E = TypeVar("E", bound=BaseEstimator)


def _by_label(base: type[T], *modules: ModuleType) -> dict[str, type[T]]:
    """Every class in `modules` that has an R name of its own."""
    classes = (item for module in modules for item in vars(module).values() if isinstance(item, type))
    return {vars(c)["_label"]: c for c in classes if issubclass(c, base) and isinstance(vars(c).get("_label"), str)}


LEARNERS: dict[str, type[Learner]] = _by_label(
    Learner,
    regression,
    additive,
    mars,
    network,
    ranger,
    step,
    penalised,
    cart,
    boosting,
    neighbours,
    from_sklearn,
    bart,
    hal,
    loess,
)
SCREENERS: dict[str, type[screeners.Screener]] = _by_label(screeners.Screener, screeners)

_NEAREST = {
    "SL.biglasso": "SL.glmnet",
    "SL.leekasso": "SL.glmnet",
    "SL.caret": "SL.randomForest",
    "SL.caret.rpart": "SL.rpartPrune",
    "SL.cforest": "SL.ranger",
    "SL.extraTrees": "SL.ranger",
    "SL.kernelKnn": "SL.knn",
    "SL.logreg": "SL.rpart",
    "SL.polymars": "SL.earth",
}


def configure(estimator: E, options: Mapping[str, object], label: str) -> E:
    """Set options, which may be spelt with R's dots."""
    known = estimator.get_params() if options else {}
    for key, value in options.items():
        name = next((k for k in (key, key.replace(".", "_"), key + "s") if k in known), None)
        if name is None:
            raise InputError(f"{label} has no argument {key!r}. {suggest(key, known)}")
        estimator.set_params(**{name: value})
    return estimator


def learner(name: str, /, **options: object) -> Learner:
    """Make a learner, a scikit-learn regressor, from its name in R's SuperLearner.

    Parameters
    ----------
    name : str
        Such as ``"SL.gam"``; `list_learners` shows them all.
    **options
        ``family`` ("gaussian" or "binomial"; by default the ensemble's, or Gaussian when
        alone), and the arguments of R's wrapper with underscores for dots.

    Examples
    --------
    >>> from superfit import learner
    >>> learner("SL.glm").fit([[0], [1], [2]], [1, 3, 5]).predict([[3]]).round(6)
    array([7.])
    """
    if name in _NEAREST:
        raise InputError(
            f"{name} is in R's SuperLearner but not here. The nearest learner is {_NEAREST[name]!r}; "
            f"r_bridge.RLearner({name!r}) runs R's own."
        )
    if name not in LEARNERS:
        spelt = name if str(name).lower().startswith("sl") else f"SL.{name}"
        raise InputError(f"There is no learner {name!r}. {suggest(spelt, LEARNERS)}")
    return configure(LEARNERS[name](), options, name)


def screener(name: str, /, **options: object) -> screeners.Screener:
    """Make a screener, a scikit-learn selector, from its name in R.

    Parameters
    ----------
    name : str
        Such as ``"screen.corP"``; `list_learners` shows them all.
    **options
        ``family``, and the arguments of R's screener with underscores for dots.

    Examples
    --------
    >>> from superfit import screener
    >>> X = [[1, 0], [0, 1], [1, 2], [0, 3]]
    >>> screener("screen.corRank", rank=1).fit(X, [0, 1, 2, 4]).get_support()
    array([False,  True])
    """
    if name not in SCREENERS:
        raise InputError(f"There is no screener {name!r}. {suggest(name, SCREENERS)}")
    return configure(SCREENERS[name](), options, name)


def create_learner(
    base: str | BaseEstimator,
    *,
    params: Mapping[str, object] | None = None,
    tune: Mapping[str, Iterable[object]] | None = None,
    name_prefix: str | None = None,
    detailed_names: bool = False,
) -> dict[str, BaseEstimator]:
    """Expand a tuning grid into named learners, as R's ``create.Learner`` does.

    Parameters
    ----------
    base : str or estimator
    params : mapping, optional
        Arguments that all the learners share.
    tune : mapping of lists, optional
        Arguments to vary; the first varies fastest.
    name_prefix : str, optional
    detailed_names : bool
        Name each learner by its values, not by its number.

    Returns
    -------
    dict
        Name to learner. Use it as a library, or as an entry of one.

    Examples
    --------
    >>> from superfit import create_learner
    >>> list(create_learner("SL.glmnet", tune={"alpha": [0, 1]}, detailed_names=True))
    ['SL.glmnet_0', 'SL.glmnet_1']
    """
    template = learner(base) if isinstance(base, str) else base
    prefix = name_prefix or getattr(template, "_label", type(template).__name__)
    grid = {
        key: [v] if isinstance(v, str) or not isinstance(v, Iterable) else list(v) for key, v in (tune or {}).items()
    }
    if empty := [key for key, values in grid.items() if not values]:
        raise InputError(f"tune gives no values for {empty[0]!r}. List at least one.")
    learners = {}
    for number, backwards in enumerate(itertools.product(*reversed(grid.values())), 1):
        values = dict(zip(grid, reversed(backwards), strict=True))
        suffix = "_".join(map(str, values.values())) if detailed_names and values else number
        learners[f"{prefix}_{suffix}"] = configure(clone(template), {**(params or {}), **values}, prefix)
    return learners


def list_learners() -> pd.DataFrame:
    """List the learners, screeners and methods, with their arguments and what each is.

    Examples
    --------
    >>> from superfit import list_learners
    >>> list_learners().loc["SL.loess", "arguments"]
    'family, l_family, span'
    """
    kinds: dict[str, Mapping[str, type[BaseEstimator]]] = {"learner": LEARNERS, "screener": SCREENERS}
    rows = [
        (name, kind, ", ".join(made().get_params()), (made.__doc__ or "").splitlines()[0])
        for kind, classes in kinds.items()
        for name, made in sorted(classes.items())
    ]
    rows += [(f"method.{name}", "method", "", "") for name in METHODS]
    return pd.DataFrame(rows, columns=["name", "kind", "arguments", "description"]).set_index("name")
