"""Errors and warnings, and the wording they share."""

import difflib
import importlib
import numbers
from collections.abc import Iterable
from types import ModuleType
from typing import TypeGuard


class SuperfitError(Exception):
    """Base of the errors this distribution raises on purpose."""


class InputError(SuperfitError, ValueError):
    """The data or an argument cannot be used. The message names the cause and the fix."""


class MissingPackageError(SuperfitError, ImportError):
    """An optional package is needed. The message gives the install command."""


class FitError(SuperfitError, RuntimeError):
    """Valid input could not be fitted."""


class SuperfitWarning(UserWarning):
    """A fit went on, but something about it deserves a look."""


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
