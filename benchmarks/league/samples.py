"""Run numbered samples, and measure estimates against a truth."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from superfit.engine import Array


def run(truth: Callable[[], Array], sample: Callable[[int], Any], count: int, file: Path | None) -> tuple[Array, list]:
    """The truth, and the samples with seeds from 0. Each is added to `file`, from which a later run goes on."""
    lines = [json.loads(line) for line in file.read_text().splitlines()] if file and file.exists() else []
    while len(lines) <= count:
        lines.append(sample(len(lines) - 1) if lines else truth().tolist())
        if file is not None:
            file.parent.mkdir(exist_ok=True)
            with file.open("a") as kept:
                print(json.dumps(lines[-1]), file=kept)
    return np.array(lines[0]), lines[1 : count + 1]


def limits(table: pd.DataFrame) -> list[list[float]]:
    return table.rename(columns={"survival": "estimate"})[["estimate", "ci_low", "ci_high"]].to_numpy().tolist()


def rmse(found: Array, truth: Array | float) -> Array:
    """Here and below, `found` has samples first, and the estimate and its limits last."""
    return np.sqrt(((found[..., 0] - truth) ** 2).mean(axis=0))


def coverage(found: Array, truth: Array | float) -> Array:
    """A ratio of two risks of 0 has no interval, which counts as a miss."""
    return 100 * ((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0)


def width(found: Array, truth: Array | float) -> Array:
    return (found[..., 2] - found[..., 1]).mean(axis=0) / (3.92 * rmse(found, truth))
