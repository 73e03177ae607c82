"""The habits of whoever kept the records: names, units, dates and codes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .world import Array

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 30.4375, "years": 365.25}
_PERIODS = {"days": [90, 180, 365], "weeks": [13, 26], "months": [3, 6, 12], "years": [0.5, 1, 2]}
_DECIMALS = {"days": 0, "weeks": 1, "months": 2, "years": 3}
_DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%d.%m.%Y", "typed"]
_FIRST_ENTRY = np.datetime64("2012-01-01")

# {unit} is the unit's name, and {one} its singular.
_NAMES = {
    "id": ["id", "patient_id", "USUBJID", "subject", "pid"],
    "arm": ["trt", "arm", "treatment", "rx", "drug"],
    "treatment": ["treated", "on_drug", "trt", "A", "exposure"],
    "interval": ["time", "interval", "period", "wave"],
    "weights": ["sampling_weight", "survey_weight", "sw"],
    "cluster": ["site", "hospital", "clinic"],
}
_TIME_NAMES = {
    "end": ["futime", "followup_{unit}", "os_{unit}", "fu_{unit}", "surv_time"],
    "began": ["rx_{one}", "treatment_{one}", "drug_start_{one}"],
    "complication": ["infection_{one}"],
    "visit": ["{one}", "visit_{one}", "visit_time"],
    "span": [("tstart", "tstop"), ("start", "stop"), ("start_{one}", "stop_{one}")],
    "event time": ["death_{one}", "{unit}_to_death"],
    "competing time": ["transplant_{one}"],
}
_DATE_NAMES = {
    "entry": ["entry_date", "index_date", "date_of_entry", "enrolled"],
    "end": ["exit_date", "last_contact_date", "end_date"],
    "began": ["rx_date", "treatment_date"],
    "complication": ["infection_date"],
    "visit": ["visit_date", "date"],
    "span": [("start_date", "stop_date"), ("date_from", "date_to")],
    "event time": ["death_date", "date_of_death"],
    "competing time": ["transplant_date"],
}
_FLAGS = [(0, 1), (0, 1), ("no", "yes"), ("No", "Yes"), (False, True)]
_ARMS = [(0, 1), ("placebo", "drug"), ("control", "active"), (1, 2), ("B", "A")]

# A column, and its codes for no event, the event and any competing one.
_STATUSES = [
    ("died", (0, 1)),
    ("event", (0, 1)),
    ("status", (0, 1)),
    ("death", ("no", "yes")),
    ("dead", (False, True)),
    ("status", (1, 2)),
    ("vital_status", ("Alive", "Dead")),
    ("CNSR", (1, 0)),
]
_STATUSES_WITH_COMPETING = [
    ("status", (0, 1, 2)),
    ("status", (0, 2, 1)),
    ("outcome", ("censored", "death", "transplant")),
]


def pick(rng: np.random.Generator, among: Sequence[Any]) -> Any:
    return among[rng.integers(len(among))]


@dataclass(frozen=True)
class Style:
    unit: str
    period: float  # in that unit
    dates: str | None  # their format, if times are dates
    names: dict[str, Any]
    flag: tuple[Any, Any]  # for no and yes
    arms: tuple[Any, Any]
    sexes: tuple[Any, Any]
    status: tuple[str, tuple[Any, ...]]
    status_with_competing: tuple[str, tuple[Any, ...]]
    endings: str  # as "codes" in one column, as "flags" in one each, or as "times"
    marks_loss: bool  # by intervals: whether a column marks the lost, or their records just stop
    text_ids: bool
    shuffled: bool
    file: str

    def elapsed(self, time: Array) -> Array:
        """In the unit, rounded up as a day of death is. What never came is empty."""
        decimals = _DECIMALS[self.unit]
        steps = np.ceil(np.round(time * self.period * 10**decimals, 6))
        return np.where(np.isfinite(time), steps / 10**decimals, np.nan)

    def written(self, elapsed: Array, entry: Array) -> Any:
        """A number, or with dates the day that lies so long after each `entry`."""
        if self.dates is None:
            return pd.array(elapsed, dtype="Int64") if self.unit == "days" else elapsed
        codes, days = pd.factorize(entry + elapsed)
        dates = pd.DatetimeIndex(_FIRST_ENTRY + days.astype("timedelta64[D]"))
        return self.spelt(dates).take(codes, allow_fill=True)

    def spelt(self, dates: pd.DatetimeIndex) -> Any:
        return dates.as_unit("s").array if self.dates == "typed" else dates.strftime(self.dates).array


def _filled(name: Any, unit: str) -> Any:
    if isinstance(name, tuple):
        return tuple(_filled(each, unit) for each in name)
    return name.format(unit=unit, one=unit[:-1])


def draw_style(rng: np.random.Generator, dated: bool) -> Style:
    unit = "days" if dated else pick(rng, ["days", *DAYS_IN])
    names = _NAMES | (_DATE_NAMES if dated else _TIME_NAMES)
    return Style(
        unit=unit,
        period=pick(rng, _PERIODS[unit]),
        dates=pick(rng, _DATES) if dated else None,
        names={role: _filled(pick(rng, among), unit) for role, among in names.items()},
        flag=pick(rng, _FLAGS),
        arms=pick(rng, _ARMS),
        sexes=pick(rng, [("F", "M"), ("female", "male"), (0, 1), (2, 1)]),
        status=pick(rng, _STATUSES),
        status_with_competing=pick(rng, _STATUSES_WITH_COMPETING),
        endings=pick(rng, ["codes", "codes", "codes", "flags", "times"]),
        marks_loss=bool(rng.random() < 0.7),
        text_ids=bool(rng.random() < 0.3),
        shuffled=bool(rng.random() < 0.3),
        file=pick(rng, ["csv", "csv", "csv", "semicolons", "tsv", "parquet", "parquet", "dta"]),
    )
