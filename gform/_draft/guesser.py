"""The choices that all shapes share: who plays which role, and which columns may be covariates."""

import re
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, some

from .._data.checks.codes import labels_of, zero_is_the_event
from .._data.checks.unusable import why_unusable
from .._data.time.event_times import holds_event_times
from .._data.values.columns import Level, find, holds, loose
from .facts import as_flag, count_values, is_blank, values_of
from .later import FollowUp
from .rules import EVENT_WORDS, NO_EVENT_WORDS, is_moment, named, suggests, why
from .timed import find_times

Setting: TypeAlias = "Level | bool | list[Setting] | list[str] | list[float] | list[Level] | dict[str, Setting]"
_MOST_CODES = 6
_MAY_SHARE = {"competing": "event", "start": "time"}  # flags that may name one column


@dataclass
class Guess:
    shape: str = "long"
    keys: dict[str, Setting] = field(default_factory=dict)  # of [data]; "" where the user must choose
    choices: dict[str, str] = field(default_factory=dict)  # for the keys left open, what to choose from
    trial: dict[str, Setting] = field(default_factory=dict)  # for those too: a value by which to size the analysis
    remarks: dict[str, str] = field(default_factory=dict)  # by key
    left_out: dict[str, str] = field(default_factory=dict)  # column -> why
    levels: list[Level] = field(default_factory=list)  # the treatment's, if it is known


def _column_and_codes(text: str, names: list[str]) -> tuple[str, list[Level]]:
    """From "status", "status=2" or "status=1,2"."""
    if "=" not in text or loose(text) in map(loose, names):
        return text, []
    name, _, codes = text.rpartition("=")
    return name, values_of(pd.Series(codes.split(",")))


class Guesser:
    def __init__(self, table: pd.DataFrame, flags: dict[str, str]) -> None:
        self.guess = Guess()
        if table.columns.has_duplicates:
            find(table, table.columns[table.columns.duplicated()][0], "a column")
        self.guess.left_out = {name: "it cannot be read" for name in table if why_unusable(table[name])}
        self.table = table.drop(columns=list(self.guess.left_out)).reset_index(drop=True)
        self.free: dict[str, pd.Series] = dict(self.table.items())  # the variables that have no role yet
        self.flags, self.codes = {role: text for role, text in flags.items() if text}, {}
        self.declined = flags.keys() - self.flags.keys()  # the roles that the user says no column has
        for role in {"event", "competing"} & self.flags.keys():
            self.flags[role], self.codes[role] = _column_and_codes(flags[role], list(table))
        names = [name for role, name in self.flags.items() if name != self.flags.get(_MAY_SHARE.get(role, ""))]
        if twice := [name for name in names if list(map(loose, names)).count(loose(name)) > 1]:
            raise InputError(f"Column {twice[0]!r} is given two roles. Name another column for one of them.")
        self.honoured: set[str] = set()
        self.taken: dict[str, pd.Series] = {}
        self.possible_events: dict[str, Array] = {}  # the rows with each code that the user may yet choose
        self.timed = find_times(self.table)  # whatever their names say, each with its status if it has one

    def is_time(self, name: str) -> bool:
        return is_moment(name, (self.free | self.taken)[name]) or name in self.timed

    def is_event_time(self, name: str) -> bool:
        """Whether a cohort would read it as the time of an event."""
        end = self.taken.get(str(self.guess.keys.get("end")))
        return self.guess.shape == "events" and holds_event_times(self.table[name], name, end)

    def _suspect(self, name: str) -> None:
        if name in self.table and not self.is_event_time(name):
            column, codes = self.table[name], values_of(self.table[name])[:_MOST_CODES]
            labels = {name: codes[-1]} if len(codes) == 2 else {f"{name} = {code}": code for code in codes}
            self.possible_events |= {label: holds(column, code) for label, code in labels.items()}

    def flagged(self, role: str) -> str | None:
        """The variable that a flag names."""
        if role not in self.flags:
            return None
        names = list(self.free | self.taken)
        return names[find(pd.DataFrame(columns=names), self.flags[role], f"--{role}")]

    def open(self) -> list[str]:
        """The variables with no role, that no flag names."""
        return [name for name in self.free if loose(name) not in map(loose, self.flags.values())]

    def give(self, key: str, name: str) -> str:
        if name not in self.free:
            raise InputError(f"Column {name!r} cannot be the {key}, since it has another role. Check the flags.")
        self.guess.keys[key], self.taken[name] = name, self.free.pop(name)
        return name

    def ask(self, key: str, among: list[str], hint: str = "") -> None:
        self.guess.keys[key] = ""
        self.guess.choices[key] = "; ".join(filter(None, [some(among, 20) or "no column seems to fit", hint]))
        self.guess.trial |= {key: among[0]} if among else {}

    def take(self, role: str, among: list[str], otherwise: list[str] | None = None) -> str | None:
        """Give a role to the flagged column or to the only candidate. If `otherwise` is given, the role is needed."""
        self.honoured.add(role)
        among = [name for name in among if name in self.open() and role not in self.declined]
        if name := self.flagged(role) or (among[0] if len(among) == 1 else None):
            return self.give(role, name)
        if otherwise is not None:
            self.ask(role, among or [name for name in otherwise if name in self.open()])
        return None

    def coded(self, most: int = _MOST_CODES) -> list[str]:
        """The open variables with few values."""
        at_first = [name for name in self.open() if count_values(self.free[name].iloc[:1000]) <= most]  # to save time
        few = [name for name in at_first if 0 < count_values(self.free[name]) <= most]
        return [name for name in few if not is_moment(name, self.free[name])]

    def _event_codes(self, name: str, role: str) -> list[Level] | None:
        """Empty for a plain 0/1 column, and None if only the user can tell."""
        column = self.taken[name]
        if self.codes.get(role):
            return self.codes[role]
        if role == "event" and count_values(column) == 2 and zero_is_the_event(labels_of(self.table, name)):
            return [0] if holds(column, 0).any() else None
        if role == "event" and suggests(name, "censored"):
            return None  # cens = 1 stands for an event as often as not
        if as_flag(column) is not None:
            return []
        others = [value for value in values_of(column) if not re.fullmatch(NO_EVENT_WORDS, str(value).casefold())]
        is_plain = len(others) == 1 and (count_values(column) == 2 or re.fullmatch(EVENT_WORDS, str(others[0]).lower()))
        return others if is_plain and role == "event" else None

    def read_status(self, role: str, name: str) -> Array | None:
        """Write a status column's codes where they are needed. Returns who had it, if that is known."""
        if not self.codes.get(role) and self.is_event_time(name):
            self.guess.remarks[role] = "when it happened; empty if never"
            return ~is_blank(self.taken[name])
        column, codes = self.taken[name], self._event_codes(name, role)
        if codes is None:
            values = values_of(column)
            self._suspect(name)
            self.guess.keys[role], self.guess.trial[role] = {name: ""}, {name: values[-1]}
            self.guess.choices[role] = f"the code for the {'competing ' * (role != 'event')}event: {some(values, 12)}"
            if len(values) > 2 and "competing" not in self.flags:
                self.guess.choices[role] += f"; others are censored, unless you add competing = {{ {name} = ... }}"
            return None
        if not codes:
            return np.asarray(as_flag(column) == 1)
        self.guess.keys[role] = {name: codes[0] if len(codes) == 1 else codes}
        return np.any([holds(column, code) for code in codes], axis=0)

    def take_endings(self, candidates: list[str], otherwise: list[str]) -> Array | None:
        """The event and the competing event. Returns the rows with the first, if they are known."""
        event = self.take("event", candidates, [name for name in otherwise if not suggests(name, "treatment")])
        for name in candidates if event is None else ():
            self.leave_out(name, "it may be the event")
            self._suspect(name)
        if event is not None and self.flagged("competing") == event:
            self.honoured.add("competing")
            competing: str | None = event
        else:
            flags = [name for name in self.coded(2) if as_flag(self.free[name]) is not None]
            competing = self.take("competing", [n for n in named("competing", flags) if self._competes(n, event)])
        had = None if event is None else self.read_status("event", event)
        if competing is not None:
            self.read_status("competing", competing)
        return had

    def _competes(self, name: str, event: str | None) -> bool:
        """A lone "D" does only as in gfoRmula, where it never coincides with the event."""
        if loose(name) != "d":
            return True
        flag = None if event is None else as_flag(self.taken[event])
        return flag is not None and not (flag[as_flag(self.free[name]) == 1] == 1).any()

    def treat(self, name: str, fixed: bool) -> None:
        """Settle a treatment that is given by its value."""
        self.guess.keys.pop("treatment", None)
        self.guess.keys["arm" if fixed else "treatment"] = name
        column = self.taken[name]
        self.guess.levels = [0, 1] if as_flag(column) is not None else values_of(column)
        if len(self.guess.levels) == 2 and as_flag(column) is None and not fixed:
            key = f"positive.{name}"
            self.guess.keys[key], self.guess.trial[key] = "", self.guess.levels[-1]
            self.guess.choices[key], self.guess.levels = f"the value that means 1: {some(self.guess.levels)}", [0, 1]

    def leave_out(self, name: str, reason: str) -> None:
        if self.free.pop(name, None) is not None:
            self.guess.left_out[name] = reason

    def covariates(self, names: list[str]) -> list[str]:
        for name in names:
            alone = FollowUp(self.free[name].to_frame(name), pd.Series()) if name in self.free else None
            if alone and (reason := why("unfit", alone, name)):
                self.leave_out(name, reason)
        return [name for name in names if name in self.free]

    def baseline(self, follow_up: FollowUp) -> None:
        names = [name for name in follow_up.table if name in self.free]
        for name in names:
            if reason := follow_up.reason(name):
                self.leave_out(name, reason)
        self.guess.keys["baseline"] = list(self.covariates(names))
        if unknown := [key for key in ("start", "stop", "end", "event") if self.guess.keys.get(key) == ""]:
            flags = " and ".join(f"--{key}" for key in unknown)
            self.guess.remarks["baseline"] = f"take out all that was learned later; with {flags}, init finds more of it"

    def beside(self, name: str | None, among: list[str]) -> list[str]:
        """Those that stand next to a column in the table, as a time and its status do."""
        order = list(self.table)
        if name is None or name not in order:
            return []
        if partners := [other for other in among if self.timed.get(name) == other or self.timed.get(other) == name]:
            return partners
        return [other for other in among if other in order and abs(order.index(other) - order.index(name)) == 1]

    def has_blanks(self, name: str) -> bool:
        return bool(is_blank((self.free | self.taken)[name]).any())
