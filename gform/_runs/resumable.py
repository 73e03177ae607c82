"""Numbered pieces of work whose results are saved as they come, so that a killed run can go on."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

from superfit import InputError
from superfit.engine import parallel_map

from .progress import Progress

FORMAT, VERSION = "gform-checkpoint", 1
_Piece = TypeVar("_Piece")


@dataclass
class Checkpoint:
    """A JSON Lines file: a header that identifies the work, then [number, result] a line."""

    path: Path
    identity: object

    def stored_identity(self) -> object:
        """That of the work which began the file; None if there is no such file. `read` says what is wrong with one."""
        try:
            with self.path.open("rb") as file:
                return json.loads(file.readline())["identity"]
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return None

    def read(self) -> dict[int, object]:
        """The results so far. Starts the file if there is none, and drops a line that a kill cut short."""
        header = {"format": FORMAT, "version": VERSION, "identity": json.loads(json.dumps(self.identity))}
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
            if not content:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.append([header])
                return {}
            whole = content[: content.rfind(b"\n") + 1]
            self._check(json.loads(whole.split(b"\n")[0]), header)
            done = {int(number): result for number, result in map(json.loads, whole.splitlines()[1:])}
            if len(whole) < len(content):
                os.truncate(self.path, len(whole))
        except OSError as error:
            raise InputError(f"Cannot use the checkpoint {self.path}: {error.strerror}.") from None
        except InputError:
            raise
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{self.path} is not a checkpoint, or is damaged. Choose another file.") from None
        return done

    def _check(self, found: object, header: dict[str, object]) -> None:
        if not isinstance(found, dict) or found.get("format") != FORMAT:
            raise ValueError
        if found.get("version") != VERSION:
            raise InputError(
                f"{self.path} is a version {found.get('version')} checkpoint. Upgrade superfit to read it."
            )
        if found != header:
            raise InputError(
                f"The checkpoint {self.path} belongs to other data, settings or random_state. "
                "Choose another file, or delete it to start again."
            )

    def append(self, lines: list[object]) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write("".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines))


def _run_batch(function: Callable[[int], _Piece], numbers: list[int]) -> list[_Piece]:
    return [function(number) for number in numbers]


def run_numbered(
    function: Callable[[int], _Piece],
    count: int,
    n_jobs: int | None,
    checkpoint: Checkpoint | None,
    progress: Progress,
    label: str,
    batch: int = 1,
) -> list[_Piece]:
    """`function(0)`, ..., `function(count - 1)`, skipping what the checkpoint holds. Results must be JSON values."""
    done = {} if checkpoint is None else cast(dict[int, _Piece], checkpoint.read())
    todo = [number for number in range(count) if number not in done]
    batches = [todo[start : start + batch] for start in range(0, len(todo), batch)]
    with progress.task(label, len(todo)) as tick:
        for numbers, results in zip(batches, parallel_map(partial(_run_batch, function), batches, n_jobs), strict=True):
            done.update(zip(numbers, results, strict=True))
            if checkpoint is not None:
                checkpoint.append([[number, done[number]] for number in numbers])
            for _ in numbers:
                tick()
    return [done[number] for number in range(count)]
