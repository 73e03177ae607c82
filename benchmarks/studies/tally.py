"""Run many seeds, resumably, and count the verdicts."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .routes import ROUTES
from .verdicts import RIGHT, SAID_SO, VERDICTS, Run, try_seed


def _saved(log: Path) -> dict[int, Run]:
    """A line holds one run. The last is dropped if a kill cut it short."""
    text = log.read_text(encoding="utf-8") if log.exists() else ""
    whole = text[: text.rfind("\n") + 1]
    if whole != text:
        log.write_text(whole, encoding="utf-8")
    runs = (Run(**json.loads(line)) for line in whole.splitlines())
    return {run.seed: run for run in runs}


def try_seeds(seeds: Iterable[int], log: Path | None = None) -> Iterator[Run]:
    saved = _saved(log) if log else {}
    for seed in seeds:
        run = saved.get(seed) or try_seed(seed)
        if log and seed not in saved:
            with log.open("a", encoding="utf-8") as file:
                file.write(json.dumps(asdict(run)) + "\n")
        yield run


def needs_a_look(run: Run) -> bool:
    return run.verdict not in (RIGHT, SAID_SO)


def counts(runs: list[Run]) -> list[dict[str, Any]]:
    rows = []
    for kind, has_slip in (("Clean", False), ("With a slip", True)):
        for route in ROUTES:
            found = Counter(run.verdict for run in runs if run.route == route and bool(run.slip) == has_slip)
            row = {"Studies": kind, "Route": route, "Runs": found.total()}
            rows.append(row | {verdict.capitalize(): found[verdict] for verdict in VERDICTS})
    return rows


def disturbed(runs: list[Run]) -> float:
    """The share of clean studies that got a warning or a refusal."""
    clean = [run for run in runs if not run.slip]
    return sum(bool(run.messages) for run in clean) / max(len(clean), 1)


def studies() -> list[dict[str, Any]]:
    """Verdicts on 200 generated studies with known answers."""
    return counts(list(try_seeds(range(200))))
