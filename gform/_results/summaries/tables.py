"""A result's tables of estimates and of diagnostics. Those by time end with `elapsed`, in the table's own unit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, one_of, whole_number

from ..record import Record
from .summary import linear

_EQUAL_WIDTHS = 0.02  # relative; dates make equal intervals differ a little


def labelled(record: Record, labels: Mapping[str, object], table: pd.DataFrame) -> pd.DataFrame:
    """`labels`, which include the time, then `table`, then the elapsed time."""
    table = pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)
    return table.assign(elapsed=record.source.elapsed(table["time"]))


def by_interval(record: Record, table: pd.DataFrame) -> pd.DataFrame:
    """With the time at each interval's end."""
    return table.assign(elapsed=record.source.elapsed(table["interval"] + 1))


def _estimates(record: Record, columns: Array, bands: bool) -> pd.DataFrame:
    table = linear(columns, np.eye(len(columns)), link="logit" if record.bounded else "identity").table(record, bands)
    if record.measure == "survival":
        table.insert(1, "risk", 1 - table["estimate"])
    return table.rename(columns={"estimate": record.measure})


def curves(record: Record, bands: bool = False, raw: bool = False) -> pd.DataFrame:
    tables = []
    for name, as_fitted in zip(record.estimands, record.raw, strict=True):
        table = _estimates(record, record.columns(name), bands)
        labels = {"intervention": name, "time": record.horizons}
        tables.append(labelled(record, labels, table.assign(raw=as_fitted) if raw else table))
    return pd.concat(tables, ignore_index=True)


def delta_curve(record: Record, time: int | None = None, name: str | None = None) -> pd.DataFrame:
    grids = record.grids
    if not grids:
        raise InputError("No intervention has a delta. Give MultiplicativeShift or OddsShift a list of deltas.")
    members = grids[one_of(name, "name", grids) if name else max(grids, key=lambda key: len(grids[key]))]
    names, position = sorted(members, key=members.__getitem__), record.position(time)
    labels = {"intervention": names, "delta": [members[n] for n in names], "time": record.horizons[position]}
    return labelled(record, labels, _estimates(record, np.array([record.columns(n)[position] for n in names]), True))


def _widths(record: Record, unit: str | None) -> tuple[Array, str]:
    """The intervals' lengths, and the name of their unit. Equal intervals are counted, unless asked otherwise."""
    source, count = record.source, len(record.flow)
    unit = None if unit is None else one_of(unit, "unit", ["intervals", "elapsed"])
    if source.breaks is None:
        if unit == "elapsed":
            raise InputError("This result was saved without its time axis. Estimate it again, or leave unit out.")
        return np.ones(count), "intervals"
    widths = np.diff(source.breaks)[:count]
    shares = np.where(np.abs(widths / widths[0] - 1) <= _EQUAL_WIDTHS, 1.0, widths / widths[0])
    equal = (shares[:-1] == 1).all() and shares[-1] <= 1  # follow-up may end inside the last
    if unit == "intervals" and not equal:
        raise InputError("These intervals differ in length, so they are no unit of time. Use unit='elapsed'.")
    if unit == "elapsed" or not equal:
        return widths, source.unit or "units of time"
    return shares, f"intervals of {widths[0]:.6g} {source.unit}" if source.unit else "intervals"


def competing_note(record: Record) -> str | None:
    """What mean survival does with a competing event."""
    competing = record.settings["columns"].get("competing")
    return None if competing is None else f"those who had {competing!r} count as event-free"


def mean_survival(
    record: Record, time: int | None = None, reference: str | None = None, unit: str | None = None
) -> pd.DataFrame:
    time = record.horizons[-1] if time is None else whole_number(time, "time (in intervals)", 1, len(record.flow))
    if record.measure != "survival" or not set(range(1, time)) <= set(record.horizons):
        raise InputError(f"rmst needs survival at every time before {time}. Estimate it with horizons left out.")
    (widths, words), names = _widths(record, unit), list(record.estimands)
    # Survival at horizon h holds through interval h.
    matrix = np.kron(np.eye(len(names)), [widths[horizon] if horizon < time else 0 for horizon in record.horizons])
    if reference is None:
        summary = linear(np.arange(record.raw.size), matrix, widths[0])
    else:
        own = record.columns(reference)[0] // len(record.horizons)
        summary = linear(np.arange(record.raw.size), matrix - matrix[own], null=0)
    table = summary.table(record).assign(unit=words)
    if note := competing_note(record):
        table["note"] = note
    table = labelled(record, {"intervention": names, "time": time}, table)
    return table[table["intervention"] != reference].reset_index(drop=True)


def events(record: Record) -> pd.DataFrame:
    if record.events is None:
        raise InputError("This result has no counts of events: its outcome is continuous, or an old release saved it.")
    counts = record.events.ravel()
    table = pd.DataFrame({"events": counts.astype(int) if (counts == np.round(counts)).all() else counts})
    names, horizons = list(record.estimands), record.horizons
    return labelled(record, {"intervention": np.repeat(names, len(horizons)), "time": horizons * len(names)}, table)


def balance(record: Record) -> pd.DataFrame:
    if record.balance is None:
        if record.settings["estimator"] == "ice":
            raise InputError("ice has no weights, so there is no balance to check. Use another estimator.")
        raise InputError("This result holds no balance table: it is a subgroup's, or an old release saved it.")
    return record.balance.copy()


def worst_imbalance(record: Record, intervention: str | None = None) -> pd.DataFrame:
    """By intervention and covariate, the largest absolute imbalance over the intervals; where weights do anything."""
    names = (
        main_interventions(record) if intervention is None else [one_of(intervention, "intervention", record.estimands)]
    )
    table = balance(record)
    table = table[table["intervention"].isin(names)].astype({"before": float, "after": float})
    table[["before", "after"]] = table[["before", "after"]].abs()
    worst = table.groupby(["intervention", "covariate"], sort=False)[["before", "after"]].max().reset_index()
    largest = worst.groupby("intervention")[["before", "after"]].transform("max").max(axis=1)
    return worst[largest > 1e-9].reset_index(drop=True)


def characteristics(record: Record) -> pd.DataFrame:
    if record.source.characteristics is None:
        raise InputError("An old release saved this result, without baseline characteristics. Estimate it again.")
    return record.source.characteristics.copy()


def mean_ensemble_weights(record: Record) -> pd.DataFrame:
    """By model and learner, the weight averaged over every fit."""
    means = record.ensembles.groupby(["model", "learner"], sort=False)["weight"].mean()
    return means.unstack(sort=False).fillna(0)


def main_interventions(record: Record) -> list[str]:
    """All of them, but of each sensitivity grid only the member with the least confounding."""
    hidden = set()
    for members in record.sensitivity.values():
        hidden |= set(sorted(members, key=lambda name: abs(np.log(members[name])))[1:])
    return [name for name in record.estimands if name not in hidden]


def chosen_reference(record: Record, given: str | None = None) -> str:
    """What contrasts are against. A sensitivity grid stands for its member with the least confounding."""
    main = main_interventions(record)
    if given is not None and given not in record.estimands and given in record.sensitivity:
        return next((name for name in main if name in record.sensitivity[given]), main[0])
    if given is None:
        return record.reference if record.reference in main else main[0]
    record.columns(given)
    return given
