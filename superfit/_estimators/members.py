"""What scikit-learn learns of an ensemble from its members: their parameters, and whether they take missing values."""

import numbers
from collections.abc import Mapping
from typing import Self

from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags

from .._candidates.catalogue import configure, learner
from .._candidates.library import Library, Place, places_by_name, replaced, resolve_library
from .._candidates.missing import takes_missing
from .._errors import InputError
from .._stored import Versioned
from .._typing import LibraryLike


def _as_estimator(item: object) -> BaseEstimator:
    return learner(item) if isinstance(item, str) else item


def _is_same(new: object, old: object) -> bool:
    return new is old or (type(new) is type(old) and isinstance(new, str | numbers.Number) and new == old)


class HasMembers(Versioned):
    """An estimator with a `library`. scikit-learn calls these methods before `fit` has checked that argument."""

    library: LibraryLike

    def _library(self) -> Library:
        return resolve_library(self.library)

    def _places(self) -> dict[str, list[Place]]:
        """Where each named member stands in the library. The estimator's own arguments keep their names."""
        try:
            places = places_by_name(self.library)
        except (InputError, TypeError):
            return {}
        return {name: found for name, found in places.items() if name not in self._get_param_names()}

    def _member_params(self) -> dict[str, object]:
        params: dict[str, object] = {}
        for name, (place, *_) in self._places().items():
            member = _as_estimator(place.item)
            own = member.get_params() if hasattr(member, "get_params") else {}
            params |= {name: place.item} | {f"{name}__{option}": value for option, value in own.items()}
        return params

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """The arguments, by name.

        Parameters
        ----------
        deep : bool
            Also give each member under its name, such as "SL.ranger", and its options as "SL.ranger__mtry".
        """
        return super().get_params(deep) | (self._member_params() if deep else {})

    def set_params(self, **params: object) -> Self:
        """Set arguments. A member is changed in a copy of the library, and never in the object that was given.

        Parameters
        ----------
        **params
            Any that `get_params` lists.
        """
        self.library = params.pop("library", self.library)  # type: ignore[assignment]
        for name, places in sorted(self._places().items(), key=lambda pair: -len(pair[0])):
            keys = [key for key in params if key.startswith(f"{name}__")]
            options = {key.removeprefix(f"{name}__"): params.pop(key) for key in keys}
            whole = {name: params.pop(name)} if name in params else {}
            for place in places:
                self._set_member(name, place, whole.get(name, place.item), options)
        return super().set_params(**params)

    def _set_member(self, name: str, place: Place, item: object, options: Mapping[str, object]) -> None:
        member = _as_estimator(item)
        present = member.get_params() if options else {}
        if not all(option in present and _is_same(value, present[option]) for option, value in options.items()):
            member = clone(member, safe=False)
            member = configure(member, options, name) if hasattr(member, "_label") else member.set_params(**options)
        elif _is_same(item, place.item):
            return
        self.library = replaced(self.library, place.path, member)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        try:
            library = None if self.library is None else self._library()
        except (InputError, TypeError):
            library = None
        if library is not None:
            tags.input_tags.allow_nan = all(takes_missing(library, member) is not False for member in library.members)
        return tags
