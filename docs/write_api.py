"""Write api.md from the docstrings: `python docs/write_api.py`."""

import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gform
import r_bridge
import superfit

MODULES = [superfit, gform, gform.datasets, gform.simulate, r_bridge]


def _is_ours(item: Any) -> bool:
    return getattr(item, "__module__", "").split(".")[0] in ("superfit", "gform", "r_bridge")


def _signature(name: str, item: Any) -> str:
    if isinstance(item, property) or (isinstance(item, type) and issubclass(item, Exception)):
        return name
    given = inspect.signature(item).parameters.values()
    shown = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return textwrap.fill(f"{name}{inspect.Signature(shown)}", 110, subsequent_indent="    ")


def _entry(level: str, name: str, item: Any) -> str:
    """The summary is prose; numpydoc's sections keep their layout."""
    prose, *sections = (inspect.getdoc(item) or "").split("\n\nParameters\n", 1)
    built_for_you = item in (gform.Cohort, gform.Result, r_bridge.Comparison)
    call = [] if built_for_you else [f"```text\n{_signature(name, item)}\n```"]
    return "\n\n".join([f"{level} {name}", *call, prose, *(f"```text\nParameters\n{text}\n```" for text in sections)])


def _entries(module: Any) -> Iterator[str]:
    seen: list[Any] = []
    for name in sorted(module.__all__, key=lambda name: name != "SuperLearner"):
        item = getattr(module, name)
        if not callable(item):
            continue
        yield _entry("###", name, item)
        for member, method in inspect.getmembers(item) if isinstance(item, type) else ():
            function = method.fget if isinstance(method, property) else method
            if member[0] != "_" and _is_ours(function) and function.__doc__ and function not in seen:
                seen.append(function)
                yield _entry("####", f"{name}.{member}", method)


def reference() -> str:
    parts = ["# API reference", "`python docs/write_api.py` writes this page. Whatever is not on it is private."]
    for module in MODULES:
        parts += [f"## {module.__name__}", inspect.getdoc(module) or "", *_entries(module)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
