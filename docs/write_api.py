"""Write api.md from the docstrings: `python docs/write_api.py`."""

import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import gform
import r_bridge
import superfit

MODULES = [superfit, gform, gform.datasets, gform.simulate, r_bridge]
_SECTION = re.compile(r"^([A-Z][\w ]*)\n-{3,}\n", re.MULTILINE)


def _is_ours(item: object) -> bool:
    return getattr(item, "__module__", "").split(".")[0] in ("superfit", "gform", "r_bridge")


def _signature(name: str, item: object) -> str:
    if not callable(item) or (isinstance(item, type) and issubclass(item, Exception)):
        return name
    given = inspect.signature(item).parameters.values()
    shown = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return textwrap.fill(f"{name}{inspect.Signature(shown)}", 110, subsequent_indent="    ")


def _fields(text: str) -> str:
    """numpydoc's "name : type" lines, each with its indented description, as a list."""
    items = []
    for heading, description in re.findall(r"^(\S.*)((?:\n+ +.*)*)", text, re.MULTILINE):
        name, _, kind = heading.partition(" : ")
        words = " ".join(description.split())
        items.append(f"- `{name}`" + (f" ({kind})" if kind else "") + (f": {words}" if words else ""))
    return "\n".join(textwrap.fill(item, 120, subsequent_indent="  ", break_on_hyphens=False) for item in items)


def _example(text: str) -> str:
    """Prose stays prose, and each run of prompts and output goes in a block."""
    paragraphs = itertools.groupby(text.split("\n\n"), lambda paragraph: paragraph.startswith(">>>"))
    return "\n\n".join(("```pycon\n{}\n```" if code else "{}").format("\n\n".join(run)) for code, run in paragraphs)


def _docstring(item: object) -> Iterator[str]:
    prose, *sections = _SECTION.split(inspect.getdoc(item) or "")
    yield prose.strip()
    layouts = {"Examples": _example} | dict.fromkeys(["Parameters", "Attributes", "Returns", "Raises"], _fields)
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        yield layouts.get(title, str)(text.strip())


def _entry(level: str, name: str, item: object) -> str:
    built_for_you = item in (gform.Cohort, gform.Result, r_bridge.Comparison)
    call = [] if built_for_you else [f"```text\n{_signature(name, item)}\n```"]
    return "\n\n".join([f"{level} {name}", *call, *_docstring(item)])


def _entries(module: ModuleType) -> Iterator[str]:
    seen: dict[object, str] = {}
    for name in sorted(module.__all__, key=lambda name: (name != "SuperLearner", name == "listWrappers")):
        item = getattr(module, name)
        if not callable(item):
            continue
        if item in seen:
            yield f"### {name}\n\nAnother name for `{seen[item]}`."
            continue
        seen[item] = name
        yield _entry("###", name, item)
        for member, method in inspect.getmembers(item) if isinstance(item, type) else ():
            function = method.fget if isinstance(method, property) else method
            if member[0] != "_" and _is_ours(function) and function.__doc__ and function not in seen:
                seen[function] = f"{name}.{member}"
                yield _entry("####", f"{name}.{member}", method)


def reference() -> str:
    parts = ["# API reference", "`python docs/write_api.py` writes this page. Whatever is not on it is private."]
    for module in MODULES:
        parts += [f"## {module.__name__}", *_docstring(module), *_entries(module)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
