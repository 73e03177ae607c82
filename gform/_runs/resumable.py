"""Numbered pieces of work whose results are saved as they come, so that a killed run can go on."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from superfit import InputError
from superfit.engine import parallel_map

from .progress import Progress

FORMAT = "gform-checkpoint"
NUMBERED = 1  # the version that holds only numbered results
LATEST = 3
_NAMED = b'["'
_Piece = TypeVar("_Piece")


@dataclass
class Checkpoint:
    """A JSON Lines file: a header that identifies the work, then [number or name, result] a line."""

    path: Path
    identity: object
    version: int = NUMBERED  # of a new file

    def header(self) -> dict[str, Any]:
        """Empty if there is no such file. `read` says what is wrong with one."""
        try:
            with self.path.open("rb") as file:
                return dict(json.loads(file.readline()))
        except (OSError, ValueError, TypeError, RecursionError):
            return {}

    def damaged(self) -> InputError:
        return InputError(f"{self.path} is not a checkpoint, or is damaged. Choose another file.")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot use the checkpoint {self.path}: {error.strerror}.") from None
        except InputError:
            raise
        except (ValueError, TypeError, RecursionError):
            raise self.damaged() from None

    def _lines(self) -> Iterator[tuple[int, bytes]]:
        """Each result's position and line. Starts the file if there is none, and drops a line that a kill cut short."""
        identity = json.loads(json.dumps(self.identity))
        if not self.path.exists() or not self.path.stat().st_size:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.append([{"format": FORMAT, "version": self.version, "identity": identity}])
            return
        with self.path.open("rb") as file:
            self._check(line := file.readline(), identity)
            position = len(line)
            while (line := file.readline()).endswith(b"\n"):
                yield position, line
                position += len(line)
        if line:
            os.truncate(self.path, position)

    def _check(self, line: bytes, identity: object) -> None:
        found = json.loads(line)
        if not isinstance(found, dict) or found.get("format") != FORMAT or not line.endswith(b"\n"):
            raise ValueError
        if found.get("version") not in range(NUMBERED, LATEST + 1):
            raise InputError(
                f"{self.path} is a version {found.get('version')} checkpoint. Upgrade superfit to read it."
            )
        if found.get("identity") != identity:
            raise InputError(
                f"The checkpoint {self.path} belongs to other data, settings or random_state. "
                "Choose another file, or delete it to start again."
            )

    def read(self) -> dict[int, object]:
        """The numbered results so far."""
        with self._reading():
            lines = (line for _, line in self._lines() if not line.startswith(_NAMED))
            return {int(number): result for number, result in map(json.loads, lines)}

    def named(self) -> dict[str, int]:
        """Where each named result lies. They can be large, so `result_at` reads one when it is needed."""
        with self._reading():
            return {line.split(b'"', 2)[1].decode(): at for at, line in self._lines() if line.startswith(_NAMED)}

    def result_at(self, position: int) -> object:
        with self._reading(), self.path.open("rb") as file:
            file.seek(position)
            _, result = json.loads(file.readline())
            return result

    def append(self, lines: list[object]) -> None:
        text = "".join(json.dumps(line, separators=(",", ":"), default=np.generic.item) + "\n" for line in lines)
        with self.path.open("a", encoding="utf-8") as file:
            file.write(text)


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
    with progress.task(label, len(todo)) as advance:
        for numbers, results in zip(batches, parallel_map(partial(_run_batch, function), batches, n_jobs), strict=True):
            done.update(zip(numbers, results, strict=True))
            if checkpoint is not None:
                checkpoint.append([[number, done[number]] for number in numbers])
            advance(len(numbers))
    return [done[number] for number in range(count)]
