"""A first guess at a table's shape and at the role of each column."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError

from .._data.columns import find, loose, read_binary, read_number, read_values
from .._data.dates import days, holds_dates, read_dates

_NAMES = {
    "id": r"(.*_)?(id|pid|seqn)|(u?subj(ect)?|pat(ient)?|person|participant|record)_?(id|no|nr|number)?",
    "time": r"t|t0|(.*_)?(time|interval|period|visit|wave|week|month|year|day|date)(_(no|number|index))?",
    "treatment": r"a|tx|rx|(.*_)?(trt|treat|expos|drug|therapy|medication|vaccin).*",
    "event": r"y|(.*_)?(event|death|died|dead|outcome|status|fail(ed|ure)?)",
    "censored": r"c|(.*_)?(cens(or|ored|oring)?|lost|ltfu|dropout)",
    "competing": r"compet.*",
    "weights": r"(sampl(e|ing)|survey)_?(weights?|wt)",
    "start": r"(date_(of_)?)?(start|entry|index|enrol+(ment|ed)?|baseline)(_(date|dt))?",
    "end": r"(date_(of_)?)?(last|end|exit|futime|follow_?up|fu)(_.*)?|time|days|surv.*",
}
_MOMENT = r".+_(days?|date|dt|time)|(days?|date|time)_.+"
_MOST_LEVELS = 30
_INTERVALS = 12


@dataclass
class Guess:
    shape: str = "long"
    keys: dict[str, Any] = field(default_factory=dict)  # of [data]; "" where the user must choose
    choices: dict[str, list[str]] = field(default_factory=dict)  # for the keys left open
    left_out: dict[str, str] = field(default_factory=dict)  # column -> why
    binary_treatment: bool = True


def _attempt(read: Any, *arguments: Any) -> Any:
    try:
        return read(*arguments, lambda marked: "")
    except InputError:
        return None


class _Guesser:
    def __init__(self, table: pd.DataFrame, given: dict[str, str]) -> None:
        self.table, self.given, self.guess = table, given, Guess()
        if table.columns.has_duplicates:
            find(table, table.columns[table.columns.duplicated()][0], "a column")
        self.free = {name: table[name] for name in table}  # the variables that have no role yet

    def named(self, role: str, among: Any) -> list[str]:
        return [name for name in among if re.fullmatch(_NAMES[role], loose(name))]

    def take(self, role: str, among: Any, required: bool = False) -> Any:
        """Give a role to the column that the user named, or else to the one that fits it."""
        among = [name for name in among if name in self.free and loose(name) not in map(loose, self.given.values())]
        if role in self.given:
            names = [list(self.free)[find(pd.DataFrame(columns=list(self.free)), self.given[role], f"--{role}")]]
        else:
            names = self.named(role, among) or (among if required else [])
        if len(names) == 1:
            self.guess.keys[role] = names[0]
            return self.free.pop(names[0])
        if required:
            self.guess.keys[role], self.guess.choices[role] = "", among
        return None

    def binary(self) -> list[str]:
        return [name for name, column in self.free.items() if 0 < column.nunique() <= 2 or self.is_flag(column)]

    def is_flag(self, column: pd.Series) -> bool:
        return _attempt(read_binary, column, "", None) is not None and column.notna().any()

    def take_roles(self, candidates: list[str]) -> pd.Series | None:
        """The event, its neighbours and the treatment; return the last."""
        binary = [name for name in candidates if name in self.binary()]
        flags = {role: self.take(role, binary) for role in ("censored", "competing")}
        outcome = self.take("outcome", []) if "outcome" in self.given else None
        if outcome is None:
            flags["event"] = self.take("event", binary, True)
        flags["treatment"] = self.take("treatment", self.named("treatment", candidates) or binary, True)
        for role, column in flags.items():
            if column is not None and column.nunique() == 2 and not self.is_flag(column):
                self.guess.choices[f"positive.{self.guess.keys[role]}"] = sorted(map(str, column.dropna().unique()))
        treatment = flags["treatment"]
        self.guess.binary_treatment = treatment is None or treatment.nunique() <= 2 or self.is_flag(treatment)
        return treatment

    def covariates(self, names: Any) -> list[str]:
        usable = []
        for name in [name for name in names if name in self.free]:
            column = self.free.pop(name)
            values = _attempt(read_values, column, name)
            if holds_dates(column):
                self.guess.left_out[name] = "dates"
            elif column.nunique() < 2:
                self.guess.left_out[name] = "it does not vary"
            elif isinstance(values, pd.Categorical) and len(values.categories) > _MOST_LEVELS:
                self.guess.left_out[name] = f"text with {len(values.categories)} values"
            else:
                usable.append(name)  # with a stray word too: checking the spec then shows it
        return usable

    def long(self, ids: pd.Series) -> None:
        distinct = [n for n, c in self.free.items() if not pd.DataFrame({"a": ids, "b": c}).duplicated().any()]
        times = self.take("time", self.named("time", distinct)[:1] or distinct or list(self.free), True)
        varying = [name for name, column in self.free.items() if column.groupby(ids).nunique().max() > 1]
        treatment = self.take_roles(list(self.free))
        if treatment is not None and times is not None and self.is_flag(treatment):
            flag = pd.Series(_attempt(read_binary, treatment, "", None))
            order = _moments(times).sort_values(kind="stable").index
            self.guess.keys["absorbing"] = not (flag[order].groupby(ids[order]).diff() < 0).any()
        self.guess.keys["baseline"] = self.covariates([name for name in self.free if name not in varying])
        self.guess.keys["time_varying"] = self.covariates(varying)

    def wide(self, series: dict[str, list[str]]) -> None:
        self.guess.shape, keys = "wide", self.guess.keys
        for stem, names in series.items():
            self.free[stem] = pd.concat([self.free.pop(name) for name in names], ignore_index=True)
        self.take_roles(list(dict.fromkeys([*series, *self.named("treatment", self.free)])))
        for role in ("treatment", "event", "censored", "competing"):
            if keys.get(role) in series:
                keys[role] = {keys[role]: series[keys[role]]}
        keys["baseline"] = self.covariates([name for name in self.free if name not in series])
        keys["time_varying"] = {stem: series[stem] for stem in self.covariates(series)}

    def events(self, moments: list[str]) -> None:
        self.guess.shape, keys = "events", self.guess.keys
        start = self.take("start", moments, any(holds_dates(self.free[name]) for name in moments))
        end = self.take("end", [name for name in moments if name in self.free and self.free[name].notna().all()], True)
        self.take("competing", self.binary())
        self.take("event", self.binary(), True)
        # A column with no blanks is more likely a duration known at baseline than a status.
        statuses = [name for name in moments if name in self.free and self.free[name].isna().any()]
        self.take("treatment", statuses, True)
        keys["time_varying"] = [name for name in statuses if self.free.pop(name, None) is not None]
        keys["baseline"] = self.covariates(list(self.free))
        followed = pd.Series([1.0]) if end is None else _moments(end) - (0 if start is None else _moments(start))
        keys["width"] = float(f"{np.nanmax([followed.median() / _INTERVALS, 1e-3]):.2g}")
        keys["intervals"] = int(np.nanmin([_INTERVALS, np.ceil(followed.max() / keys["width"])]))


def _moments(column: pd.Series) -> pd.Series:
    """Days, or plain numbers; NaN if they cannot be read."""
    try:
        dated = holds_dates(column)
        return pd.Series(days(read_dates(column, "", None)) if dated else read_number(column, "", str))
    except InputError:
        return pd.Series(np.nan, column.index)


def _series(names: Any) -> dict[str, list[str]]:
    """Columns such as A_0, A_1, ... by their stem, if they are as many as the longest such run."""
    found: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for name in names:
        if match := re.fullmatch(r"(.+?)(?:[\s._]+t?)?(\d{1,4})", name):
            found[match[1]].append((int(match[2]), name))
    longest = max(map(len, found.values()), default=0)
    return {s: [n for _, n in sorted(run)] for s, run in found.items() if len(run) == longest > 1 and s not in names}


def guess_roles(table: pd.DataFrame, given: dict[str, str]) -> Guess:
    """`given` maps roles to the columns that the user named."""
    guesser = _Guesser(table, given)
    ids = guesser.take("id", guesser.named("id", table.columns)[:1])
    guesser.take("weights", table.columns)
    series = _series(guesser.free)
    moments = [
        name
        for name, column in guesser.free.items()
        if column.nunique() > 2
        and (holds_dates(column) or re.fullmatch(_MOMENT, loose(name)) or guesser.named("end", [name]))
    ]
    if ids is not None and ids.duplicated().any():
        guesser.long(ids)
    elif guesser.named("event", series) or guesser.named("treatment", series) or set(given.values()) & set(series):
        guesser.wide(series)
    elif len(moments) > 1 and "outcome" not in given:
        guesser.events(moments)
    else:
        guesser.take_roles(list(guesser.free))
        guesser.guess.keys["baseline"] = guesser.covariates(list(guesser.free))
    return guesser.guess
