"""Column names that an estimator will accept. A level such as "[50,65)" makes a name that the boosters refuse."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from sklearn.base import BaseEstimator

from .parts import package_of, parts_of, reads_factors

T = TypeVar("T")
_FUSSY = {"xgboost", "lightgbm"}


def _plain(names: Sequence[Hashable]) -> list[str]:
    """Of letters, digits and underscores. A name that is so already is kept."""
    kept = {name for name in names if isinstance(name, str) and re.fullmatch(r"\w+", name)}
    plain: dict[str, None] = {}
    for name in names:
        spelt = re.sub(r"\W", "_", str(name)) or "_"
        while spelt in plain or (spelt in kept and spelt != name):
            spelt += "_"
        plain[spelt] = None
    return list(plain)


def namings(estimator: BaseEstimator, names: Sequence[Hashable]) -> list[list[str] | None]:
    """The names to try in turn. None is the given ones, which the estimator's arguments may refer to."""
    plain = _plain(names)
    if plain == list(names):
        return [None]
    refused = any(re.search(r'[][<{}:,"]', str(name)) for name in names)
    fussy = refused and not reads_factors(estimator) and any(package_of(part) in _FUSSY for part in parts_of(estimator))
    return [plain, None] if fussy else [None, plain]


def first_that_works(attempts: Iterable[Callable[[], T]]) -> T:
    """If none does, the first one's error says most."""
    errors = []
    for attempt in attempts:
        try:
            return attempt()
        except MemoryError:
            raise
        except Exception as error:
            errors.append(error)
    raise errors[0]
