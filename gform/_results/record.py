"""Everything that a result holds, and its JSON form."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NotRequired, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from superfit import InputError
from superfit.engine import Array, suggest

from .._inference.intervals import Inference, monotone

FORMAT, VERSION = "gform-result", 2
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
_ARRAYS = ("raw", "covariance", "draws", "events", "sizes")
_TABLES = ("flow", "diagnostics", "ensembles", "balance", "characteristics")
_SETTINGS = {"estimator": str, "title": str, "models": dict, "columns": dict, "versions": dict, "people": int}
_INDIVIDUAL = {"influence": ["id"], "weights": ["id", "interval"]}

Content: TypeAlias = Mapping[str, Any]  # JSON as it was read, not yet checked


class Settings(TypedDict):
    """How the analysis was run. A version 1 file lacks the keys that are not required."""

    estimator: str
    title: str
    models: dict[str, str]  # by role, as asked for
    folds: int
    repeats: int
    targeting: str | None
    truncate: float | None
    bootstrap: int
    seed: int
    people: int
    clusters: int | None
    columns: dict[str, str]
    baseline: list[str]
    time_varying: list[str]
    versions: dict[str, str]
    variance: NotRequired[str | None]
    history: NotRequired[dict[str, list[str]]]  # by role, the older terms that the data brought into the model


@dataclass(frozen=True, eq=False)
class Source:
    """What a result keeps of its cohort. The defaults stand for a version 1 file, which kept none of it."""

    breaks: Sequence[float] | None = None  # the intervals' boundaries in the table's own unit, from 0
    unit: str = ""  # such as "days"; empty if the table's times only number the intervals
    time_label: str = "Intervals since baseline"
    eligible: str | None = None
    left_out: int = 0  # people who were not eligible
    characteristics: pd.DataFrame | None = None

    def elapsed(self, counts: ArrayLike) -> Array:
        """The time that has passed after so many intervals; NaN if unknown."""
        counts = np.asarray(counts, dtype=int)
        if self.breaks is None:
            return np.full(counts.shape, np.nan)
        breaks = np.array(self.breaks, dtype=float)
        whole = (breaks % 1 == 0).all() and breaks[-1] < 2**53
        return breaks.astype(np.int64)[counts] if whole else breaks[counts]


_NO_SOURCE = Source()


@dataclass
class Subgroups:
    by: str
    records: dict[str, "Record"]  # bootstrap samples are the same in each, in the same order
    covariance: Array | None = None  # of all their estimates, subgroup after subgroup; None if they are independent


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
    settings: Settings
    notes: list[str]
    warnings: list[str]
    flow: pd.DataFrame
    diagnostics: pd.DataFrame
    ensembles: pd.DataFrame
    influence: pd.DataFrame | None = None
    weights: pd.DataFrame | None = None
    # The rest came with version 2.
    source: Source = _NO_SOURCE
    balance: pd.DataFrame | None = None
    events: Array | None = None  # by intervention and horizon: events so far among those who follow it
    sizes: Array | None = None  # by intervention and horizon: the effective number of people behind the estimate
    sensitivity: dict[str, dict[str, float]] = field(default_factory=dict)  # those that differ only in confounding
    subgroups: Subgroups | None = None
    imputations: tuple["Record", ...] = ()  # if it is pooled: what each imputed table's intervals are made from

    @cached_property
    def inference(self) -> Inference:
        def adjusted(values: Array) -> Array:
            return (monotone(values.reshape(-1, *self.raw.shape)) if self.bounded else values).reshape(values.shape)

        draws = None if self.draws is None else adjusted(self.draws)
        sizes = None if self.sizes is None else self.sizes.ravel()
        return Inference(adjusted(self.raw).ravel(), self.covariance, draws, self.level, sizes)

    def columns(self, name: str) -> Array:
        """Where an intervention's estimates lie among all of them."""
        names, count = list(self.estimands), len(self.horizons)
        if name not in names:
            raise InputError(f"There is no intervention {name!r}. {suggest(name, names)}")
        return names.index(name) * count + np.arange(count)

    def position(self, time: int | None) -> int:
        """Where a horizon lies among the horizons; by default the last."""
        if time is not None and time not in self.horizons:
            hint = " It counts intervals, not elapsed time." if self.source.unit else ""
            raise InputError(f"time={time!r} is not among the horizons, {self.horizons}.{hint}")
        return len(self.horizons) - 1 if time is None else self.horizons.index(time)


def plain(values: ArrayLike) -> list[object]:
    """Nested lists that strict JSON can hold: null for NaN or infinity."""
    array = np.asarray(values)
    unknown = ~np.isfinite(array) if array.dtype.kind == "f" else pd.isna(array)
    return np.where(unknown, np.array(None), array.astype(object)).tolist()


def _stored(name: str, value: object, individual: bool) -> object:
    if value is None or (name in _INDIVIDUAL and not individual):
        return None
    if isinstance(value, pd.DataFrame):
        if name in _INDIVIDUAL:
            index = [plain(value.index.get_level_values(level)) for level in _INDIVIDUAL[name]]
            return {"index": index, "values": plain(value)}
        return {column: plain(value[column]) for column in value}
    if isinstance(value, np.ndarray):
        return plain(value)
    if isinstance(value, Subgroups):
        records = [_content(each, individual) for each in value.records.values()]
        covariance = _stored("covariance", value.covariance, individual)
        return {"by": value.by, "levels": list(value.records), "records": records, "covariance": covariance}
    if isinstance(value, tuple):
        return [_content(each, individual) for each in value]
    return _fields(value, individual) if isinstance(value, Source) else value


def _fields(holder: Record | Source, individual: bool) -> dict[str, object]:
    return {each.name: _stored(each.name, getattr(holder, each.name), individual) for each in fields(holder)}


def _content(record: Record, individual: bool) -> dict[str, object]:
    # Names are listed in order, because a program that sorts keys must not relabel the estimates.
    return {"interventions": list(record.estimands)} | _fields(record, individual)


def to_json(record: Record, estimates: pd.DataFrame, individual: bool) -> str:
    """`estimates` is there for other programs to read; loading derives it again."""
    rows = [
        dict(zip(estimates, row, strict=True)) for row in zip(*(plain(estimates[c]) for c in estimates), strict=True)
    ]
    content = {"format": FORMAT, "version": VERSION, "estimates": rows} | _content(record, individual)
    return json.dumps(content, allow_nan=False, default=str)


def _table(columns: Content) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    return table.astype({name: float for name in table if name != "intervention" and table[name].isna().all()})


def _read_fields(holder: type[Record] | type[Source], content: Content) -> Content:
    """The fields that the file has. Those that an older version lacks keep their defaults."""
    values = {each.name: content[each.name] for each in fields(holder) if each.name in content}
    values |= {name: np.array(values[name], dtype=float) for name in _ARRAYS if values.get(name) is not None}
    return values | {name: _table(values[name]) for name in _TABLES if values.get(name) is not None}


def _read_subgroups(content: Content) -> Subgroups:
    records = dict(zip(content["levels"], map(_from_content, content["records"]), strict=True))
    covariance = None if content["covariance"] is None else np.array(content["covariance"], dtype=float)
    return Subgroups(content["by"], records, covariance)


def _is_whole(record: Record) -> bool:
    shape, size, breaks = (len(record.estimands), len(record.horizons)), record.raw.size, record.source.breaks
    parts = record.subgroups.records.values() if record.subgroups else []
    joint = record.subgroups.covariance if record.subgroups else None
    return (
        all(each is None or each.shape == shape for each in (record.raw, record.events, record.sizes))
        and (record.covariance is None or record.covariance.shape == (size, size))
        and (record.draws is None or record.draws.shape[1:] == (size,))
        and (breaks is None or (len(breaks) > len(record.flow) and bool((np.diff(breaks) > 0).all())))
        and all(part.raw.shape == shape for part in (*parts, *record.imputations))
        and len(record.imputations) != 1
        and all(name in record.estimands for members in record.sensitivity.values() for name in members)
        and (joint is None or joint.shape == (size * len(parts),) * 2)
        and all(isinstance(record.settings.get(name), kind) for name, kind in _SETTINGS.items())
        and 0 < record.level < 1
    )


def _from_content(content: Content) -> Record:
    values, names = dict(_read_fields(Record, content)), content["interventions"]
    values["estimands"] = {name: values["estimands"][name] for name in names}
    pairs = pd.MultiIndex.from_product([names, values["horizons"]], names=["intervention", "time"])
    for name, levels in _INDIVIDUAL.items():
        if (stored := values[name]) is not None:
            index = pd.DataFrame(dict(zip(levels, stored["index"], strict=True))).set_index(levels).index
            values[name] = pd.DataFrame(
                np.array(stored["values"], dtype=float), index, pairs if name == "influence" else names
            )
    values["source"] = Source(**_read_fields(Source, content.get("source", {})))
    values["subgroups"] = _read_subgroups(content["subgroups"]) if content.get("subgroups") else None
    values["imputations"] = tuple(map(_from_content, content.get("imputations", ())))
    record = Record(**values)
    if not _is_whole(record):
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
