"""Validate a table with one row a person and interval, and build its risk sets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, some, suggest

from .. import _limits
from .columns import find, get, read_binary, read_number, read_values
from .intervals import number_intervals
from .missing import handle_missing
from .rows import Rows, locate

_CENSORING_WORDS = {"censored": 1.0, "uncensored": 0.0}  # ltmle's coding


@dataclass
class Layout:
    """Which column plays which role, and how its values are coded."""

    roles: dict[str, str]
    baseline: list[str]
    time_varying: list[str]
    absorbing: bool
    positive: Mapping[str, Any]
    factors: list[str]
    missing: Any
    day_first: bool | None

    def check(self, table: pd.DataFrame) -> None:
        if ("event" in self.roles) == ("outcome" in self.roles):
            raise InputError("Give either event (for survival) or outcome (measured at the end of follow-up).")
        if "competing" in self.roles and "event" not in self.roles:
            raise InputError("competing needs an event of interest. Give event in place of outcome.")
        if not isinstance(self.absorbing, bool | np.bool_) or self.day_first not in (None, True, False):
            raise InputError("absorbing and day_first must each be true or false.")
        if not isinstance(self.positive, Mapping):
            raise InputError("positive must map a column's name to the value that means 1.")
        uses = [*self.roles.items(), *(("baseline", c) for c in self.baseline)]
        uses += [("time_varying", name) for name in self.time_varying]
        taken: dict[int, str] = {}
        for role, name in uses:
            position = find(table, name, role)
            if position in taken and {role, taken[position]} != {"id", "cluster"}:
                raise InputError(
                    f"Column {name!r} has two roles, {taken[position]} and {role}. Give each its own column."
                )
            taken[position] = role
        valued = [*self.baseline, *self.time_varying, self.roles["treatment"]]
        flags = [self.roles[role] for role in ("event", "censored", "competing", "outcome") if role in self.roles]
        for option, names, allowed in (("factors", self.factors, valued), ("positive", self.positive, valued + flags)):
            for name in names:
                if name not in allowed:
                    raise InputError(f"{option} names {name!r}, which it cannot apply to. {suggest(name, allowed)}")


def _number(column: pd.Series, name: str) -> tuple[Array, Array]:
    """Number labels in sorted order, so that nothing depends on the order of the rows."""
    if not pd.api.types.is_numeric_dtype(column):
        column = column.astype(object).map(lambda value: (value.strip() or None) if isinstance(value, str) else value)
    codes, labels = pd.factorize(column, sort=True)
    if (codes < 0).any():
        raise InputError(f"Column {name!r} is missing in row {some(np.flatnonzero(codes < 0) + 1)} of the table.")
    labels = np.asarray(labels)
    whole = labels.dtype.kind in "if" and (np.abs(labels) < 2**53).all() and (labels % 1 == 0).all()
    return codes, labels.astype(np.int64) if whole else labels


class _Reader:
    """The table's rows, in an order that narrows as validation goes on."""

    def __init__(self, table: pd.DataFrame, layout: Layout) -> None:
        self.table, self.layout, self.notes = table, layout, []  # type: ignore[var-annotated]
        roles, count = layout.roles, len(table)
        self.person, self.ids = np.arange(count), np.arange(1, count + 1)
        self.interval = np.zeros(count, dtype=np.int64)
        if "id" in roles:
            self.person, self.ids = _number(get(table, roles["id"], "id"), roles["id"])
        if "time" in roles:
            column = get(table, roles["time"], "time")
            self.interval, note = number_intervals(column, roles["time"], self.person, self.ids, layout.day_first)
            self.notes += [note] if note else []
        self.source = np.arange(count)
        self.keep(np.lexsort((self.interval, self.person)))

    def keep(self, rows: Array) -> None:
        self.source, self.person, self.interval = self.source[rows], self.person[rows], self.interval[rows]

    def column(self, name: str) -> pd.Series:
        return get(self.table, name, name).take(self.source).reset_index(drop=True)

    def where(self, marked: Array) -> str:
        return locate(self.ids[self.person[marked]], self.interval[marked])

    def refuse(self, marked: Array, problem: str, fix: str) -> None:
        if marked.any():
            raise InputError(f"{problem} {self.where(marked)}. {fix}")

    def flag(self, role: str) -> Array:
        name = self.layout.roles.get(role)
        if name is None:
            return np.zeros(len(self.source))
        words = _CENSORING_WORDS if role == "censored" else None
        return read_binary(self.column(name), name, self.layout.positive.get(name), self.where, words)

    def values(self, name: str) -> Any:
        layout = self.layout
        values = read_values(self.column(name), name, self.where, layout.positive.get(name), name in layout.factors)
        if not isinstance(values, pd.Categorical):
            self.refuse(np.isinf(values), f"Column {name!r} is infinite", "Correct it.")
        return values

    def by_person(self, values: Any, name: str, fix: str) -> Any:
        """One value a person, from rows sorted by interval."""
        self.refuse(pd.isna(values), f"Column {name!r} is missing", "Fill it in.")
        first = values[: len(self.ids)]
        self.refuse(np.asarray(values != first[self.person]), f"Column {name!r} changes within a person", fix)
        return first


def _keep_rows_at_risk(reader: _Reader) -> list[Array]:
    """Narrow to the rows at risk, sorted by interval; return whether each is censored, an event, a competing one."""
    roles = reader.layout.roles
    time = f"Column {roles['time']!r}" if "time" in roles else f"With no time column, {roles.get('id')!r}"
    same_person = np.r_[False, reader.person[1:] == reader.person[:-1]]
    repeated = same_person & np.r_[False, reader.interval[1:] == reader.interval[:-1]]
    reader.refuse(repeated, f"{time} repeats: there is more than one row", "Keep one row a person and interval.")

    flags = np.array([reader.flag(role) for role in ("censored", "event", "competing")])
    ends = (flags == 1).any(axis=0)
    start = np.maximum.accumulate(np.where(same_person, 0, np.arange(len(ends))))
    ended_before = np.cumsum(ends) - ends
    at_risk = ended_before == ended_before[start]
    if not at_risk.all():
        reader.notes.append(
            f"{(~at_risk).sum()} rows after a person's event or censoring are not at risk, and are not used."
        )
    expected = np.arange(len(ends)) - start
    if (gap := at_risk & (reader.interval != expected)).any():
        gap &= ~(same_person & np.r_[False, gap[:-1]])
        raise InputError(
            f"{time} has a gap: there is no row {locate(reader.ids[reader.person[gap]], expected[gap])}. Add the "
            "missing rows; if people enter at different times, count time from each one's entry."
        )
    order = np.flatnonzero(at_risk)
    order = order[np.argsort(reader.interval[order], kind="stable")]
    reader.keep(order)
    flags = flags[:, order]
    named = [
        (role, flag) for role, flag in zip(("censored", "event", "competing"), flags, strict=True) if role in roles
    ]
    for role, flag in named:
        reader.refuse(
            np.isnan(flag) & (flags[0] != 1),
            f"Column {roles[role]!r} is missing while at risk",
            "Fill it in, or mark the row as censored.",
        )
    reader.refuse(
        (flags == 1).sum(axis=0) > 1,
        f"More than one of {some(repr(roles[role]) for role, _ in named)} is 1",
        "Keep the one that happened first; a censored row has no known event.",
    )
    return list(flags == 1)


def _read_treatment(reader: _Reader) -> Any:
    layout, name = reader.layout, reader.layout.roles["treatment"]
    values = reader.values(name)
    reader.refuse(
        pd.isna(values), f"Column {name!r} is missing while at risk", "Fill it in, or censor the person earlier."
    )
    is_factor = isinstance(values, pd.Categorical)
    levels = values.categories if is_factor else pd.unique(values)
    if len(levels) <= 2 or layout.absorbing:
        if len(levels) > 2:
            raise InputError(f"absorbing=True needs a 0/1 treatment, and {name!r} holds {some(levels)}.")
        return read_binary(reader.column(name), name, layout.positive.get(name), reader.where)
    if is_factor:
        _limits.within(len(levels), _limits.TREATMENT_LEVELS, f"levels of the treatment {name!r}", "Group them.")
    return values


def _read_outcome(reader: _Reader, censored: Array) -> Array:
    name = reader.layout.roles["outcome"]
    values = reader.values(name)
    if isinstance(values, pd.Categorical):
        values = read_binary(reader.column(name), name, None, reader.where)
    seen = ~censored & (reader.interval == reader.interval[-1])
    problem = f"Column {name!r} is missing at the end of follow-up"
    reader.refuse(seen & np.isnan(values), problem, "Fill it in, or mark those rows in a censored column.")
    outcome = np.full(len(reader.ids), np.nan)
    outcome[reader.person[seen]] = values[seen]
    return outcome


def _read_sampling(reader: _Reader) -> tuple[Array, Array]:
    roles, people = reader.layout.roles, len(reader.ids)
    weights, clusters = np.ones(people), np.arange(people)
    if name := roles.get("weights"):
        values = read_number(reader.column(name), name, reader.where)
        reader.refuse((values < 0) | np.isinf(values), f"Column {name!r} is negative or infinite", "Correct it.")
        weights = reader.by_person(values, name, "A sampling weight belongs to a person; give one value each.").copy()
        if not weights.any():
            raise InputError(f"Every weight in column {name!r} is zero.")
    if name := roles.get("cluster"):
        reader.refuse(reader.column(name).isna().to_numpy(), f"Column {name!r} is missing", "Fill it in.")
        codes = _number(reader.column(name), name)[0]
        clusters = reader.by_person(codes, name, "A person must stay in one cluster.").copy()
        if not clusters.any():
            raise InputError(f"Column {name!r} has a single cluster, which gives no variance. Leave cluster out.")
    return weights, clusters


def read_long(table: pd.DataFrame, layout: Layout) -> tuple[Rows, list[str]]:
    """The risk sets, and notes on what was done to get them."""
    layout.check(table)
    _limits.within(len(table), _limits.ROWS, "rows", "Use wider intervals or a sample.")
    reader, roles = _Reader(table, layout), layout.roles
    censored, event, competing = _keep_rows_at_risk(reader)
    columns = {name: reader.values(name) for name in layout.baseline + layout.time_varying}
    columns[roles["treatment"]] = _read_treatment(reader)
    if "time" in roles:
        columns[roles["time"]] = reader.interval.astype(float)
    rows = Rows(
        reader.ids, *_read_sampling(reader), reader.person, reader.interval, censored, event, competing,
        _read_outcome(reader, censored) if "outcome" in roles else None,
        columns, dict(roles), list(layout.baseline), list(layout.time_varying), bool(layout.absorbing),
    )  # fmt: skip
    reader.notes += handle_missing(rows, layout.missing)
    for name in rows.baseline:
        reader.by_person(columns[name], name, "List it in time_varying, not in baseline.")
    problem = f"Column {rows.treatment!r} is absorbing, but treatment stops"
    reader.refuse(~rows.free & (rows.codes == 0), problem, "Correct it, or set absorbing=False.")
    if rows.lost.any():
        reader.notes.append(
            f"Follow-up stops with no event or censoring for {rows.lost.sum()} people, first after the row "
            f"{rows.locate(rows.lost)}. That row's outcome counts, and the loss after it is adjusted for as censoring."
        )
    return rows, reader.notes
