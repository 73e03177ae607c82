"""A program written against a released version keeps working: its names, arguments, flags and R exports stand."""

import json
from functools import cache

import pytest

from tests import surface
from tests.shared import HERE, ROOT

RELEASED = json.loads((HERE / "formats" / "surface-0.1.0.json").read_text(encoding="utf-8"))
# Defaults that the changelog reports as corrected. The old value must still be accepted.
CORRECTED_DEFAULTS = {("gform.estimate", "truncate"), ("gform.Model", "history"), ("model", "history")}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@cache
def today(section):
    return surface.describe(ROOT)[section]


def breaks(name, old, new):
    """The ways in which a call that `old` parameters took would now fail, or mean something else."""
    kinds, defaults = {n: kind for n, kind, _ in new}, {n: default for n, _, default in new}
    order = [n for n, kind, _ in new if kind in POSITIONAL]
    for place, (argument, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in kinds.values():
                yield f"{name} no longer takes further arguments"
        elif argument not in kinds or (kind != "POSITIONAL_ONLY" and kinds[argument] == "POSITIONAL_ONLY"):
            yield f"{name} lost {argument}"
        elif kind in POSITIONAL and order[place : place + 1] != [argument]:
            yield f"{name} moved {argument}"
        elif default not in (surface.REQUIRED, defaults[argument]) and (name, argument) not in CORRECTED_DEFAULTS:
            yield f"{name} changed the default of {argument} from {default} to {defaults[argument]}"
    for argument in kinds.keys() - {n for n, _, _ in old}:
        if defaults[argument] == surface.REQUIRED and not kinds[argument].startswith("VAR_"):
            yield f"{name} now requires {argument}"


@pytest.mark.parametrize("language", ["python", "r"])
def test_released_calls_still_work(language):
    released, now = RELEASED[language], today(language)
    assert released.keys() - now.keys() == set()
    assert [fault for name, old in released.items() if old for fault in breaks(name, old, now[name])] == []


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (lambda a, *, c=2: 0, "lost b"),
        (lambda a, z=0, b=1, *, c=2: 0, "moved b"),
        (lambda a, *, b=1, c=2: 0, "moved b"),
        (lambda a, b=1, *, c=3: 0, "default of c"),
        (lambda a, b, *, c=2: 0, "default of b"),
        (lambda a, b=1, *, c=2, d: 0, "requires d"),
    ],
)
def test_each_kind_of_break_is_noticed(new, fault):
    (found,) = breaks("f", surface.parameters(lambda a, b=1, *, c=2: 0), surface.parameters(new))
    assert fault in found


def test_released_learners_keep_their_arguments_and_defaults():
    now = today("learners")
    assert {name: {key: now[name].get(key) for key in old} for name, old in RELEASED["learners"].items()} == RELEASED[
        "learners"
    ]


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_released_flags_still_work(command):
    released, now = RELEASED["commands"][command], today("commands")[command]
    for flag, old in released.items():
        assert now[flag]["takes_value"] == old["takes_value"], flag
        assert old["default"] in (surface.REQUIRED, now[flag]["default"]), flag
        assert set(old["choices"]) <= set(now[flag]["choices"]), flag
    assert [flag for flag in now.keys() - released.keys() if now[flag]["default"] == surface.REQUIRED] == []
