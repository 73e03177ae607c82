"""Every public name explains its parameters, and every example in a docstring runs."""

import doctest
import importlib
import inspect
import re

import pytest

from tests import surface
from tests.shared import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = {name: item for name, item in surface.public_items() if callable(item)}
TOP_LEVEL = {f"{module.__name__}.{name}" for module in surface.MODULES for name in module.__all__} & NAMES.keys()


def examples():
    for path in sorted(path for package in surface.PACKAGES for path in (ROOT / package).rglob("*.py")):
        if ">>>" not in path.read_text(encoding="utf-8"):
            continue
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        marks = [pytest.mark.r, pytest.mark.superlearner] if name.startswith("r_bridge") else []
        for test in doctest.DocTestFinder().find(importlib.import_module(name), globs={}):
            if test.examples:
                yield pytest.param(test, id=test.name, marks=marks)


@pytest.mark.slow
@pytest.mark.parametrize("test", list(examples()))
def test_examples(test, tmp_path, monkeypatch):
    """Each starts with no names, as it would when pasted at a prompt."""
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append).failed, "".join(report)


def section(item, title):
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", inspect.getdoc(item) or "", re.MULTILINE | re.DOTALL
    )
    return found[1] if found else ""


def unexplained(item):
    headings = re.findall(r"^(\S.*?)(?: :.*)?$", section(item, "Parameters"), re.MULTILINE)
    explained = set(re.findall(r"\w+", " ".join(headings))) | {"self"}
    return [name for name, _, _ in surface.parameters(item) or () if name not in explained]


def test_public_classes_and_functions_explain_every_parameter():
    found = [f"{name}: {missing}" for name in sorted(TOP_LEVEL) if (missing := unexplained(NAMES[name]))]
    assert not found, "\n".join(found)


def test_public_methods_explain_every_parameter():
    methods = {item.__qualname__: item for name, item in NAMES.items() if name not in TOP_LEVEL}
    found = [f"{name}: {missing}" for name, item in methods.items() if (missing := unexplained(item))]
    assert not found, "\n".join(found)


def test_public_classes_and_functions_have_an_example():
    found = [name for name in sorted(TOP_LEVEL) if ">>>" not in section(NAMES[name], "Examples")]
    assert not found, ", ".join(found)
