"""The public surface, as plain values: Python's names and signatures, the commands' flags, and R's exports."""

import inspect
import re
import typing
from enum import EnumType

import typer

import gform
import gform._cli
import r_bridge
import r_bridge._cli
import superfit

MODULES = [superfit, gform, gform.datasets, gform.simulate, r_bridge]
PACKAGES = ("superfit", "gform", "r_bridge")
REQUIRED = "required"


def is_ours(item):
    return getattr(item, "__module__", "").split(".")[0] in PACKAGES


def public_items():
    """Every public name, with each class's own methods and properties."""
    for module in MODULES:
        for name in module.__all__:
            item = getattr(module, name)
            yield f"{module.__name__}.{name}", item
            for member, value in inspect.getmembers(item) if isinstance(item, type) else ():
                if member[0] != "_" and is_ours(getattr(value, "fget", value)):
                    yield f"{module.__name__}.{name}.{member}", value


def parameters(item):
    """Name, kind and default of each; None for what is not called, or is only built by the package."""
    is_error = isinstance(item, type) and issubclass(item, Exception)
    if not callable(item) or is_error or any(item is c for c in (gform.Cohort, gform.Result, r_bridge.Comparison)):
        return None
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(item).parameters.values()
    ]


def _learners():
    table = superfit.list_learners()
    makers = {"learner": superfit.learner, "screener": superfit.screener}
    return {
        name: {key: repr(value) for key, value in makers[kind](name).get_params().items()} if kind in makers else {}
        for name, kind in table["kind"].items()
    }


def _flag(parameter, kind):
    return {
        "default": REQUIRED if parameter.required else str(getattr(parameter.default, "value", parameter.default)),
        "takes_value": not getattr(parameter, "is_flag", False),
        "choices": [choice.value for choice in kind] if isinstance(kind, EnumType) else [],
    }


def _commands():
    found = {}
    for program, app in (("gform", gform._cli.app), ("r-bridge", r_bridge._cli.app)):
        group = typer.main.get_command(app)
        for name, command in {"": group, **group.commands}.items():
            arguments = [p for p in command.params if p.param_type_name == "argument"]
            described = {f"argument {place}": p for place, p in enumerate(arguments, 1)} | {
                flag: p for p in command.params if p not in arguments for flag in (*p.opts, *p.secondary_opts)
            }
            hints = typing.get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
            found[f"{program} {name}".strip()] = {flag: _flag(p, hints.get(p.name)) for flag, p in described.items()}
    return found


def _r_arguments(source, name):
    """As `parameters`, from the text of an R function."""
    start = re.search(rf"^{re.escape(name)} <- function\(", source, re.MULTILINE)
    depth, parts = 0, [""]
    for character in source[start.end() :]:
        depth += (character == "(") - (character == ")")
        if depth < 0:
            break
        parts = [*parts, ""] if character == "," and not depth else [*parts[:-1], parts[-1] + character]
    found, kind = [], "POSITIONAL_OR_KEYWORD"
    for argument, _, default in (part.partition("=") for part in parts if part.strip()):
        is_dots = argument.strip() == "..."
        found.append([argument.strip(), "VAR_POSITIONAL" if is_dots else kind, " ".join(default.split()) or REQUIRED])
        kind = "KEYWORD_ONLY" if is_dots else kind
    return found


def _r_exports(package):
    namespace = (package / "NAMESPACE").read_text(encoding="utf-8")
    source = "\n".join(path.read_text(encoding="utf-8") for path in sorted((package / "R").glob("*.R")))
    names = [name.strip() for listed in re.findall(r"export\(([^)]*)\)", namespace) for name in listed.split(",")]
    names += [f"{generic}.{kind}" for generic, kind in re.findall(r"S3method\(([\w.]+), ([\w.]+)\)", namespace)]
    return {name: _r_arguments(source, name) for name in names}


def describe(root):
    return {
        "python": {name: parameters(item) for name, item in public_items()},
        "learners": _learners(),
        "commands": _commands(),
        "r": _r_exports(root / "r_bridge" / "superfitr"),
    }
