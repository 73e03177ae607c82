"""Other sound ways to write the same records. Each is one entry of `HABITS`."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from .shapes import BY_INTERVAL
from .study import Design, Feature, Study
from .world import PERIODS


def counts_in(design: Design, unit: str | None = None) -> bool:
    """Whether times are exact, and are numbers in this unit or in any."""
    return design.shape not in BY_INTERVAL and not design.style.dates and unit in (None, design.style.unit)


def _screening_visit(study: Study, rng: Generator) -> None:
    """The first measurements were taken shortly before baseline."""
    table, name = study.records.table, study.records.roles["time"]
    table[name] = table[name].mask(table[name] == 0, -study.design.style.elapsed(np.array(0.03)).item())


def _earlier_users(study: Study, rng: Generator) -> None:
    """Those who are treated at baseline began some time before it."""
    table, name = study.records.table, study.records.roles["treatment"]
    earlier = -study.design.style.elapsed(rng.uniform(0, 2, len(table)))
    table[name] = np.where(table[name].astype(float) == 0, earlier, table[name].astype(float))


def _durations(study: Study, rng: Generator) -> None:
    for name in study.records.times:
        study.records.table[name] = pd.to_timedelta(study.records.table[name].astype(float), unit="D")


def as_ages(study: Study, rng: Generator) -> None:
    """Every time is the person's age at that moment."""
    records = study.records
    entry = (records.followed.lives.people.age + rng.random(len(records.followed.end))).round(3)
    for name in records.times:
        records.table[name] = (records.table[name] + entry[records.person]).round(3)
    if study.design.shape == "spans":
        study.stated["origin"] = records.roles["start"]
        return
    records.add("age_at_entry", entry)
    records.roles["start"] = "age_at_entry"
    records.rename("end", "age_at_exit")


def _intervals_in_the_unit(study: Study, rng: Generator) -> None:
    records, style = study.records, study.design.style
    numbers = records.table[records.roles["time"]]
    records.table[records.roles["time"]] = (numbers - numbers.min()) * style.period
    records.rename("time", style.unit[:-1])


def _padded_panel(study: Study, rng: Generator) -> None:
    """Those with an event keep their rows to the end, each like their last."""
    records = study.records
    is_last = np.append(np.diff(records.person) != 0, True)
    time = records.table[records.roles["time"]].to_numpy()
    copies = 1 + np.where(is_last & (records.followed.status > 0)[records.person], time.max() - time, 0)
    records.take(np.repeat(np.arange(len(time)), copies))
    records.table[records.roles["time"]] = time.min() + records.table.groupby(records.person).cumcount()


def _as_for_lmtp(study: Study, rng: Generator) -> None:
    """The event is carried forward, and 1 means still followed."""
    table, roles = study.records.table, study.records.roles
    events = table[roles["event"]]
    table[roles["event"]] = events.mask(events.eq(1).cummax(axis=1), 1)
    if censored := roles.pop("censored", None):
        roles["uncensored"] = [name.replace("censored", "C") for name in censored]
        for old, new in zip(censored, roles["uncensored"], strict=True):
            table[new] = 1 - table.pop(old)


def _wide_with_an_end(study: Study, rng: Generator) -> None:
    records = study.records
    records.table = records.table.drop(columns=records.roles["event"] + records.roles.get("competing", []))
    records.add("futime", np.minimum(np.ceil(records.followed.end), PERIODS).astype(int))
    records.add("status", records.followed.status)
    records.roles |= {"end": "futime", "event": {"status": 1}}
    if "competing" in records.roles:
        records.roles["competing"] = {"status": 2}


def _spellings(study: Study, rng: Generator) -> None:
    """Now and then a word has a space after it, or a status is in capitals."""
    table, roles = study.records.table, study.records.roles
    status = [name for name in table if name in ("died", "death", "vital_status", "outcome")]
    for name in ("stage", roles.get("arm"), *status):
        if name and pd.api.types.is_string_dtype(table[name]):
            odd = (rng.random(len(study.records.followed.end)) < 0.1)[study.records.person]
            table[name] = table[name].mask(odd, table[name].str.upper() if name in status else table[name] + " ")


HABITS = [
    Feature("screening visit", 0.3, fits=lambda d: d.shape == "visits" and counts_in(d), apply=_screening_visit),
    Feature(
        "earlier users",
        0.3,
        fits=lambda d: d.shape == "events" and d.world.course == "reviews" and counts_in(d),
        apply=_earlier_users,
    ),
    Feature("durations", 0.2, fits=lambda d: counts_in(d, "days"), style={"file": "parquet"}, apply=_durations),
    Feature("ages", 0.4, fits=lambda d: d.shape != "visits" and counts_in(d, "years"), apply=as_ages),
    Feature("padded panel", 0.25, fits=lambda design: design.shape == "long", apply=_padded_panel),
    Feature("intervals in the unit", 0.3, fits=lambda design: design.shape == "long", apply=_intervals_in_the_unit),
    Feature("as for lmtp", 0.3, fits=lambda d: d.shape == "wide", apply=_as_for_lmtp, excludes=("wide with an end",)),
    Feature(
        "wide with an end",
        0.35,
        fits=lambda design: design.shape == "wide" and design.world.course == "reviews",
        style={"marks_loss": False},
        apply=_wide_with_an_end,
    ),
    Feature("spellings", 0.1, apply=_spellings),
]
