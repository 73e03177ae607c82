"""Everything that a result holds, and its JSON form."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array

from .inference import Inference, monotone

FORMAT, VERSION = "gform-result", 1
ENSEMBLE_COLUMNS = [
    "model",
    "intervention",
    "repeat",
    "fold",
    "interval",
    "steps_ahead",
    "rows",
    "learner",
    "weight",
    "cv_risk",
]
_ARRAYS = ("raw", "covariance", "draws")
_TABLES = ("flow", "diagnostics", "ensembles")
_SETTINGS = {"estimator": str, "title": str, "models": dict, "columns": dict, "versions": dict, "people": int}
_INDIVIDUAL = {"influence": ["id"], "weights": ["id", "interval"]}


@dataclass
class Record:
    measure: str  # "survival" or "mean"
    bounded: bool  # whether the estimates are probabilities
    estimands: dict[str, str]  # by intervention, in order
    robustness: str
    reference: str  # for contrasts by default: the natural course, or else the first
    grids: dict[str, dict[str, float]]  # interventions that differ only in delta
    horizons: list[int]
    level: float
    raw: Array  # by intervention and horizon, as fitted
    covariance: Array | None
    draws: Array | None
    settings: dict[str, Any]
    notes: list[str]
    warnings: list[str]
    flow: pd.DataFrame
    diagnostics: pd.DataFrame
    ensembles: pd.DataFrame
    influence: pd.DataFrame | None = None
    weights: pd.DataFrame | None = None

    @cached_property
    def inference(self) -> Inference:
        def adjusted(values: Array) -> Array:
            return (monotone(values.reshape(-1, *self.raw.shape)) if self.bounded else values).reshape(values.shape)

        draws = None if self.draws is None else adjusted(self.draws)
        return Inference(adjusted(self.raw).ravel(), self.covariance, draws, self.level)


def plain(values: Any) -> Any:
    """Nested lists that strict JSON can hold: null for NaN or infinity."""
    array = np.asarray(values)
    unknown = ~np.isfinite(array) if array.dtype.kind == "f" else pd.isna(array)
    return np.where(unknown, np.array(None), array.astype(object)).tolist()


def to_json(record: Record, estimates: pd.DataFrame, individual: bool) -> str:
    """`estimates` is there for other programs to read; loading derives it again."""
    rows = [
        dict(zip(estimates, row, strict=True)) for row in zip(*(plain(estimates[c]) for c in estimates), strict=True)
    ]
    content: dict[str, Any] = {"format": FORMAT, "version": VERSION, "estimates": rows}
    content["interventions"] = list(record.estimands)  # a program that sorts keys must not relabel the estimates
    for name in (field.name for field in fields(record)):
        value = getattr(record, name)
        if value is None or (name in _INDIVIDUAL and not individual):
            content[name] = None
        elif name in _INDIVIDUAL:
            index = [plain(value.index.get_level_values(level)) for level in _INDIVIDUAL[name]]
            content[name] = {"index": index, "values": plain(value)}
        elif name in _TABLES:
            content[name] = {column: plain(value[column]) for column in value}
        else:
            content[name] = plain(value) if name in _ARRAYS else value
    return json.dumps(content, allow_nan=False, default=str)


def _table(columns: dict[str, list[Any]]) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    return table.astype({name: float for name in table if name != "intervention" and table[name].isna().all()})


def _from_content(content: dict[str, Any]) -> Record:
    values = {field.name: content[field.name] for field in fields(Record)}
    values |= {name: np.array(values[name], dtype=float) for name in _ARRAYS if values[name] is not None}
    values |= {name: _table(values[name]) for name in _TABLES}
    names = content["interventions"]
    values["estimands"] = {name: values["estimands"][name] for name in names}
    pairs = pd.MultiIndex.from_product([names, values["horizons"]], names=["intervention", "time"])
    for name, levels in _INDIVIDUAL.items():
        if (stored := values[name]) is not None:
            index = pd.DataFrame(dict(zip(levels, stored["index"], strict=True))).set_index(levels).index
            values[name] = pd.DataFrame(
                np.array(stored["values"], dtype=float), index, pairs if name == "influence" else names
            )
    record = Record(**values)
    size = len(pairs)
    shapes_agree = (
        record.raw.shape == (len(names), len(record.horizons))
        and (record.covariance is None or record.covariance.shape == (size, size))
        and (record.draws is None or record.draws.shape[1:] == (size,))
    )
    described = all(isinstance(record.settings[name], kind) for name, kind in _SETTINGS.items())
    if not shapes_agree or not described or not 0 < record.level < 1:
        raise ValueError("its parts do not fit together")
    return record


def from_json(text: str | bytes, source: str | Path) -> Record:
    try:
        content = json.loads(text)
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise ValueError("it is another kind of file")
        if content["version"] > VERSION:
            raise InputError(f"{source} is a version {content['version']} result. Upgrade superfit to read it.")
        return _from_content(content)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{source} is not a whole gform result ({type(error).__name__}: {error}).") from None
