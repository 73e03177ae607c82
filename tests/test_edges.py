"""The architecture's rules: what a package may import, in which direction, and how precisely it is typed."""

import ast
import graphlib
import importlib.util
from collections import Counter

import pytest

from tests.shared import ROOT
from tests.surface import PACKAGES  # each may import those before it

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in FILES.items()}


def imports(module, tree=None):
    """(module, name or None) for each import of ours, be it in a function or only for the type checker."""
    package = module if FILES[module].name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(tree or TREES[module]):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names if source in FILES else ():
                yield (f"{source}.{alias.name}", None) if f"{source}.{alias.name}" in FILES else (source, alias.name)


def trespasses(module, tree=None):
    own = PACKAGES.index(module.split(".")[0])
    for source, name in imports(module, tree):
        other = PACKAGES.index(source.split(".")[0])
        if other == own:
            continue
        is_private = "._" in source or name not in (None, "__version__", *importlib.import_module(source).__all__)
        if other > own or is_private:
            yield f"{module} imports {source}" + (f".{name}" if name else "")


def test_packages_import_one_way_and_only_what_is_declared():
    found = [fault for module in FILES for fault in trespasses(module)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    "line",
    [
        "from superfit._data.task import Task",
        "from superfit import _data",
        "import superfit._kernels.linear.glm",
        "def f():\n    from superfit._learners.base import Learner",
        "from superfit.engine import _fitting",
        "import r_bridge",
    ],
)
def test_a_trespass_is_noticed(line):
    assert len(list(trespasses("gform.engine", ast.parse(line)))) == 1


def test_there_is_no_ring_of_imports():
    graph = {module: {source for source, _ in imports(module)} - {module} for module in FILES}
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises CycleError, naming the ring
    assert order.index("superfit._data.task") < order.index("superfit.engine") < order.index("gform.engine")


def annotations(tree):
    for node in ast.walk(tree):
        for field in ("annotation", "returns"):
            if (annotation := getattr(node, field, None)) is not None:
                yield annotation


def mentions_any(annotation):
    return "Any" in "".join(c if c.isalnum() or c == "_" else " " for c in ast.unparse(annotation)).split()


@pytest.mark.parametrize("package", PACKAGES)
def test_under_one_annotation_in_twenty_mentions_any(package):
    found = [(module, a) for module, tree in TREES.items() if module.startswith(package) for a in annotations(tree)]
    vague = Counter(module for module, annotation in found if mentions_any(annotation))
    assert vague.total() < 0.05 * len(found), f"{vague.total()} of {len(found)}: {dict(vague.most_common())}"


def imported_tests(source):
    """The modules of tests that this source imports, in any form of the statement."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            paths = [f"{getattr(node, 'module', None) or ''}.{alias.name}" for alias in node.names]
            yield from (path for path in paths if any(part.startswith("test_") for part in path.split(".")))


def test_no_test_imports_from_another():
    found = {
        str(path.relative_to(ROOT)): names
        for path in (ROOT / "tests").rglob("*.py")
        if (names := list(imported_tests(path.read_text(encoding="utf-8"))))
    }
    assert not found, "Move what they share to a module that is not a test."


@pytest.mark.parametrize(
    "line", ["from tests.test_a import b", "from tests import test_a", "import tests.test_a", "from .test_a import b"]
)
def test_an_import_from_a_test_is_noticed(line):
    assert len(list(imported_tests(line))) == 1
