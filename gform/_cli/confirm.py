"""The questions of `gform init` in a terminal: each guess is shown with its evidence, to accept or correct."""

from dataclasses import dataclass, field

import pandas as pd
import typer

from superfit import InputError
from superfit.engine import some

from .._data.values.columns import find, shown
from .._draft.facts import as_times, count_values, is_blank, is_mostly_dates, values_of
from .._draft.guess import SHAPES, guess_roles
from .._draft.guesser import Guess, Setting
from .._draft.rules import suggests
from .console import printable, tell

_NONE = "-"
_MOST_COUNTED = 6  # values of a column that are each shown with their count
_MEANINGS = {
    "imputation": "what numbers the imputed copies",
    "id": "who a row belongs to",
    "shape": f"the table's layout: one of {', '.join(SHAPES)}",
    "time": "the time of a row",
    "end": "when follow-up ended",
    "start": "when follow-up, or a span, began",
    "stop": "when a span ended",
    "event": "the event; for a status with codes, COLUMN=CODE",
    "outcome": "the outcome at the end of follow-up",
    "competing": "a competing event; for a status with codes, COLUMN=CODE",
    "censored": "who was lost to follow-up",
    "uncensored": "who was still followed",
    "arm": "the treatment, fixed at baseline",
    "treatment": "the treatment, or when it began",
    "weights": "each person's sampling weight",
    "counts": "how many people a row stands for",
    "eligible": "who is in the study",
}
_GROUPS = {"baseline": "known before treatment could start", "time_varying": "known before each interval's treatment"}
# The flag through which an answer acts, where it is not the role's own. As a treatment, a column may be fixed or not.
_FLAGS = {"arm": "treatment", "uncensored": "censored"}


def _values(column: pd.Series) -> str:
    """What a column holds, in a line."""
    blank, count = is_blank(column), count_values(column)
    given = column[~blank]
    if count <= _MOST_COUNTED:
        words = ", ".join(f"{shown(value)} in {rows:,} rows" for value, rows in given.value_counts().items() if rows)
    elif (times := as_times(given).reset_index(drop=True)).notna().all():
        least, most = (shown(given.iloc[position]) for position in (times.argmin(), times.argmax()))
        words = f"{count:,} {'dates' if is_mostly_dates(column) else 'values'} from {least} to {most}"
    else:
        words = f"{count:,} values, such as {some(given.unique(), 3)}"
    return "; ".join(filter(None, [words, f"empty in {blank.sum():,} rows" if blank.any() else ""]))


def _written(value: Setting) -> str:
    """A setting as one would type it."""
    if isinstance(value, dict):
        return ", ".join(f"{name}={_written(each)}" for name, each in value.items())
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _is_open(value: Setting) -> bool:
    return value == "" or (isinstance(value, dict) and "" in value.values())


def _prompt(text: str) -> str:
    return str(typer.prompt(printable(text), default="", show_default=False, err=True)).strip()


@dataclass
class Interview:
    """A corrected role acts as its flag would, so all that depends on it is guessed again."""

    table: pd.DataFrame
    flags: dict[str, str]
    guess: Guess
    copy: pd.DataFrame  # the table, or its first imputation
    settled: dict[str, str] = field(default_factory=dict)  # by role, what was accepted

    def run(self) -> bool:
        """Whether the user has confirmed every role."""
        tell(f"Press Enter to accept a guess, type another answer, or type {_NONE} if no column has that role.")
        try:
            while role := self._next_role():
                self._ask_role(role)
            for key in [key for key in self.guess.choices if key.startswith("positive.")]:
                self._ask_positive(key)
            self._ask_covariates()
            for role, remark in self.guess.remarks.items():
                if remark.startswith("WARNING"):  # an answer can bring one about
                    tell(f"\n{role}: {remark}.")
            return not self.guess.choices and typer.confirm("\nAre these roles right?", default=True, err=True)
        except typer.Abort:
            tell("\nThe questions were ended, so the draft is not confirmed.")
            return False

    def _settings(self) -> dict[str, Setting]:
        """The guesses, and the roles that no column was given but one may well have."""
        keys = self.guess.keys
        point = self.guess.shape == "long" and "time" not in keys
        event = keys.get("event")
        statuses = [name for name in event if name in self.copy] if isinstance(event, dict) else []
        possible = {
            "id": True,
            "end": point,
            "outcome": point and event == "",
            "competing": any(count_values(self.copy[name]) > 2 for name in statuses),
        }
        unfilled = {role: _NONE for role, asked in possible.items() if asked}
        return {"shape": "point" if point else self.guess.shape, **unfilled, **keys}

    def _next_role(self) -> str | None:
        """One that has not been put to the user as it stands now, and that no flag has settled."""
        settings = self._settings()
        for role in (role for role in _MEANINGS if role in settings):
            given = {role, _FLAGS.get(role)} & self.flags.keys() and role not in self.guess.choices
            if not given and self.settled.get(role) != _written(settings[role]):
                return role
        return None

    def _show(self, role: str, value: Setting) -> None:
        tell(f"\n{role}: {_MEANINGS[role]}")
        names = list(value) if isinstance(value, dict | list) else [value]
        for name in (str(name) for name in names if role != "shape" and name in self.table):
            reason = suggests(name, _FLAGS.get(role, role)) or "its values and its place in the table fit"
            tell(f"  {name}: {_values((self.table if role == 'imputation' else self.copy)[name])}")
            tell(f"  Why: {reason}.")
        if role == "competing" and value == _NONE and isinstance(event := self.guess.keys["event"], dict):
            tell(f"  Unless you name one, all but {_written(event)} count as censored.")
        if role in ("id", "shape"):
            tell(f"  The table has {len(self.copy):,} rows, and the columns {some(self.copy, 30)}.")
        if role in self.guess.remarks:
            tell(f"  Note: {self.guess.remarks[role]}.")
        if role in self.guess.choices:
            tell(f"  Choose: {self.guess.choices[role]}.")

    def _ask_role(self, role: str) -> None:
        value = self._settings()[role]
        self._show(role, value)
        answer = _prompt(f"{role} [{'' if _is_open(value) else _written(value)}]")
        if answer in ("", _written(value)):
            self.settled[role] = _written(value)
            if not _is_open(value):
                self.guess.choices.pop(role, None)
            return
        if isinstance(value, dict) and _is_open(value) and "=" not in answer and answer not in self.table:
            answer = f"{next(iter(value))}={answer}"  # only the code was typed
        flag = role if role in self.flags else _FLAGS.get(role, role)
        flags = self.flags | {flag: "" if answer == _NONE else answer}
        try:
            self.guess, self.copy = guess_roles(self.table, flags)
        except InputError as error:
            tell(f"  {error}")
            return
        self.flags, settings = flags, self._settings()
        self.settled.pop(role, None)
        for key, accepted in self.settled.items():
            if key in settings and accepted == _written(settings[key]) and not _is_open(settings[key]):
                self.guess.choices.pop(key, None)

    def _ask_positive(self, key: str) -> None:
        tell(f"\n{key}: {self.guess.choices[key]}")
        name = key.removeprefix("positive.")
        known = {str(value): value for value in values_of(self.copy[name])} if name in self.copy else {}
        while (answer := _prompt(f"{key} []")) and known and answer not in known:
            tell(f"  Type one of {some(known)}.")
        if answer:
            self.guess.keys[key] = known.get(answer, values_of(pd.Series([answer]))[0])
            self.guess.trial.pop(key, None)
            del self.guess.choices[key]

    def _pick(self, question: str, among: list[str]) -> list[str]:
        while True:
            typed = filter(None, map(str.strip, _prompt(f"{question} (names, with commas) [none]").split(",")))
            try:
                return [among[find(pd.DataFrame(columns=among), name, "one of those listed")] for name in typed]
            except InputError as error:
                tell(f"  {error}")

    def _ask_covariates(self) -> None:
        keys, left_out = self.guess.keys, self.guess.left_out
        earlier = [name for name in left_out if name in self.copy]
        for group, meaning in _GROUPS.items():
            if not isinstance(listed := keys.get(group), list | dict) or not listed:
                continue
            tell(f"\n{group}: each must be {meaning}")
            names = [str(name) for name in listed]
            for name in names:
                tell(f"  {name}: {_values(self.copy[name]) if name in self.copy else 'a column for each interval'}")
            left_out |= dict.fromkeys(self._pick("Take out", names), "you took it out")
            kept = [name for name in names if name not in left_out]
            keys[group] = {name: listed[name] for name in kept} if isinstance(listed, dict) else kept
        if earlier and isinstance(baseline := keys.get("baseline"), list):
            tell("\nLeft out:\n" + "\n".join(f"  {name}: {left_out[name]}" for name in earlier))
            restored = list(dict.fromkeys(self._pick("Put back in baseline", earlier)))
            keys["baseline"] = [*map(str, baseline), *restored]
            self.guess.left_out = {name: reason for name, reason in left_out.items() if name not in restored}
