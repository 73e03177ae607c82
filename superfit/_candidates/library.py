"""The `library` argument, resolved into named pairs of a learner and a screener."""

from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, cast

from .._errors import InputError
from .._learners.base import Learner
from .._learners.outside import as_learner
from .._typing import LibraryLike
from .catalogue import LEARNERS, learner, screener
from .screeners import OutsideSelector, Screener

DEFAULT_LIBRARY = ("SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.earth", "SL.nnet", "SL.ranger")


@dataclass(frozen=True)
class Member:
    name: str
    learner: Learner
    screener: int | None  # its position among the library's distinct screeners


@dataclass(frozen=True)
class Library:
    members: tuple[Member, ...]
    screeners: dict[str, Screener]
    is_default: bool = False  # the user named no learner, so one that is absurd for the sample is skipped

    @property
    def names(self) -> list[str]:
        return [member.name for member in self.members]


Path: TypeAlias = tuple[Hashable, ...]  # the keys and positions that lead to an item of a nested library


class Place(NamedTuple):
    """A learner as the library gives it, and where."""

    item: object
    path: Path


class _Entry(NamedTuple):
    name: str | None
    place: Place
    screener: object


def _is_screener(item: object) -> bool:
    if isinstance(item, str):
        return item == "All" or item.lower().startswith("screen")
    return hasattr(item, "get_support") and not hasattr(item, "predict")


def _entries(item: object, path: Path, name: str | None = None, screeners: tuple[object, ...] = ()) -> Iterator[_Entry]:
    if isinstance(item, Mapping):
        for key, value in item.items():
            yield from _entries(value, (*path, key), str(key), screeners)
    elif not isinstance(item, list | tuple):
        yield from (_Entry(name, Place(item, path), each) for each in screeners or ("All",))
    elif len(item) > 1 and all(_is_screener(x) or hasattr(x, "get_support") for x in item[1:]):
        yield from _entries(item[0], (*path, 0), name, tuple(item[1:]))
    elif isinstance(item, tuple) and len(item) == 2 and _is_label(item[0]) and hasattr(item[1], "fit"):
        yield from _entries(item[1], (*path, 1), item[0], screeners)
    else:
        for position, each in enumerate(item):
            yield from _entries(each, (*path, position), name, screeners)


def _spelt_out(library: LibraryLike) -> object:
    if library is None:
        return list(DEFAULT_LIBRARY)
    return library.tolist() if hasattr(library, "tolist") else library


def _is_label(item: object) -> bool:
    return isinstance(item, str) and item not in LEARNERS and not item.startswith("SL.")


def _unique(name: str, suffix: str, taken: Container[str]) -> str:
    candidate = name + suffix
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}{suffix}"
    return candidate


def _as_learner(item: object) -> Learner:
    return learner(item) if isinstance(item, str) else as_learner(item)


def _as_screener(item: object) -> Screener:
    chosen = screener(item) if isinstance(item, str) else item
    return chosen if isinstance(chosen, Screener) else OutsideSelector(selector=chosen)


def resolve_library(
    library: LibraryLike,
    make_learner: Callable[[object], Learner] = _as_learner,
    make_screener: Callable[[object], Screener] = _as_screener,
) -> Library:
    members: dict[str, Member] = {}
    screeners: dict[str, Screener] = {}
    screener_names: dict[str | int, str] = {}
    for name, (item, _), screen in _entries(_spelt_out(library), ()):
        if _is_screener(item):
            raise InputError(f"{item!r} is a screener. Pair it with a learner: ('SL.glm', {item!r}).")
        resolved = make_learner(item)
        position = None
        screen_name = "All"
        if not (isinstance(screen, str) and screen == "All"):
            key = screen if isinstance(screen, str) else id(screen)
            if key not in screener_names:
                chosen = make_screener(screen)
                screener_names[key] = _unique(chosen._label, "", screeners)
                screeners[screener_names[key]] = chosen
            screen_name = screener_names[key]
            position = list(screeners).index(screen_name)
        full_name = _unique(name or resolved._label, f"_{screen_name}", members)
        members[full_name] = Member(full_name, resolved, position)
    if not members:
        raise InputError("The library is empty. Name at least one learner, such as 'SL.glm'.")
    return Library(tuple(members.values()), screeners, library is None)


def places_by_name(library: LibraryLike) -> dict[str, list[Place]]:
    """Where each learner is given, by its members' name less their screener's."""
    resolved = resolve_library(library)
    screeners = list(resolved.screeners)
    places: dict[str, dict[Path, Place]] = {}
    for member, entry in zip(resolved.members, _entries(_spelt_out(library), ()), strict=True):
        suffix = "All" if member.screener is None else screeners[member.screener]
        places.setdefault(member.name.removesuffix(f"_{suffix}"), {})[entry.place.path] = entry.place
    return {name: list(found.values()) for name, found in places.items()}


def replaced(library: LibraryLike, path: Path, item: object) -> LibraryLike:
    """A copy of the library, in the same shape, with `item` at the end of `path`."""
    if not path:
        return cast(LibraryLike, item)
    given = cast(Any, _spelt_out(library))
    copy: Any = dict(given) if isinstance(given, Mapping) else list(given)
    copy[path[0]] = replaced(copy[path[0]], path[1:], item)
    return tuple(copy) if isinstance(given, tuple) else copy
