"""Errors and warnings, and the wording they share."""

import difflib
import importlib
import numbers
from collections.abc import Iterable
from types import ModuleType
from typing import TypeGuard


class SuperfitError(Exception):
    """Base of the errors this distribution raises on purpose.

    Examples
    --------
    >>> import superfit
    >>> try:
    ...     superfit.learner("SL.gamm")
    ... except superfit.SuperfitError as error:
    ...     print(error)
    There is no learner 'SL.gamm'. Did you mean 'SL.gam'?
    """


class InputError(SuperfitError, ValueError):
    """The data or an argument cannot be used. The message names the cause and the fix.

    Examples
    --------
    >>> import superfit
    >>> try:
    ...     superfit.learner("SL.glm", family="binomial").fit([[0], [1]], [1, 2])
    ... except superfit.InputError as error:
    ...     print(error)
    family='binomial' needs y between 0 and 1, but y runs from 1 to 2. Recode y, or use family='gaussian'.
    """


class MissingPackageError(SuperfitError, ImportError):
    """An optional package is needed. The message gives the install command.

    Examples
    --------
    >>> import superfit
    >>> try:
    ...     fit = superfit.learner("SL.xgboost", ntrees=2).fit([[0], [1]], [1, 2])
    ... except superfit.MissingPackageError:
    ...     fit = superfit.learner("SL.glm").fit([[0], [1]], [1, 2])
    """


class FitError(SuperfitError, RuntimeError):
    """Valid input could not be fitted.

    Examples
    --------
    >>> import superfit
    >>> from sklearn.linear_model import PoissonRegressor
    >>> try:
    ...     superfit.SuperLearner([PoissonRegressor()], cv=2).fit([[0], [1], [2], [3]], [-1, -2, -3, -4])
    ... except superfit.FitError as error:
    ...     print(error)
    Every learner failed. PoissonRegressor_All failed in fold 1 ...
    """


class SuperfitWarning(UserWarning):
    """A fit went on, but something about it deserves a look.

    Examples
    --------
    >>> import warnings
    >>> import superfit
    >>> with warnings.catch_warnings(record=True, action="always", category=superfit.SuperfitWarning) as caught:
    ...     fit = superfit.learner("SL.glm", family="binomial", maxit=2).fit([[0], [1], [2]], [0, 0, 1])
    >>> print(caught[0].message)
    SL.glm: the fit did not converge, as when a predictor separates the outcome.
    """


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence with the nearest of `known` to `name`, or else the choices."""
    choices = [str(choice) for choice in known]
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).lower()[:200], by_lower, n=1)
    if close:
        return f"Did you mean {by_lower[close[0]]!r}?"
    return f"The choices are: {some(choices, 40)}." if choices else "There are none to choose from."


def some(values: Iterable[object], limit: int = 5) -> str:
    """The first few values, for a message."""
    items = [str(value) for value in values]
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingPackageError(
            f"{purpose} needs the package {module.split('.')[0]!r}. Install it with "
            f'`pip install {module.split(".")[0]}`, or `pip install ".[{extra}]"` in a clone of superfit.'
        ) from error
    except (OSError, ValueError) as error:  # XGBoost's own error is a ValueError
        raise MissingPackageError(
            f"{purpose} needs the package {module.split('.')[0]!r}, which is installed but cannot be loaded: {error}\n"
            "If it lacks OpenMP (libomp, libgomp or vcomp), run `brew install libomp` on macOS or `apt install "
            "libgomp1` on Debian, or install the Visual C++ runtime on Windows. Otherwise install the package again."
        ) from error


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole_number(value: object, name: str, least: int = 1, most: float = float("inf")) -> int:
    """Check a count. Whole floats pass, since R sends 20 as 20.0."""
    if not (_is_number(value) and least <= value <= most and abs(value) < 2**63 and value == int(value)):
        bounds = f"of at least {least}" if most == float("inf") else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def real_number(value: object, name: str, least: float = 0.0, most: float = float("inf")) -> float:
    """Check a finite number against inclusive bounds."""
    if not (_is_number(value) and least <= value <= most and abs(value) < 1e308):
        bounds = f"of at least {least:g}" if most == float("inf") else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be a number {bounds}, not {value!r}.")
    return float(value)


def one_of(value: object, name: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")
    return value
