"""Write a commented spec to start from."""

import json
import re
from typing import Any

from superfit.engine import some

from .guess import Guess
from .spec import VERSION

_COMMENTS = {
    "shape": '"long": a row an interval; "wide": a column an interval; "events": the days things began',
    "censored": "1 when someone is lost before the interval's outcome is seen",
    "absorbing": "whether treatment, once started, never stops",
    "baseline": "keep only what was known before treatment could start",
    "time_varying": "keep only what is known before each interval's treatment",
    "end": "when follow-up ended",
    "width": "the length of an interval, in days or the columns' unit",
}
_AFTER_DATA = """\
# missing = ["carry_forward", "indicator"]  # without this, a missing covariate is an error
# factors = []  # columns of numbers that stand for categories
# cluster = ""

[estimate]
estimator = "tmle"  # or "wice", "ice", "ipw", "aipw", "sdr"
# Models left out are super learners of seven learners. A formula alone is a logistic regression:
# treatment_model = { formula = "age + lag(x)" }
outcome_model = { pool = true }  # one fit for all intervals: quicker, and steadier with few events
# horizons = [5]  # by default, the whole curve
# bootstrap = 1000

[interventions.natural]
kind = "Natural"
"""
_SHIFT = """
# Halve the chance of going untreated. With toward = 0, halve the chance of being treated.
[interventions.shifted]
kind = "MultiplicativeShift"
delta = 0.5  # a list, such as [0.25, 0.5, 0.75], gives a curve over delta
toward = 1
# when = "indicated == 1"  # only where this holds
"""
_RANGE = """
# [interventions.raised]
# kind = "Representative"
# at_least = 1
"""


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def draft_spec(guess: Guess, reading: dict[str, Any]) -> str:
    """`reading` holds the keys that locate and read the file."""
    lines = [
        "# The roles below are guesses from the columns' names and values. Read them before you run this.",
        f"version = {VERSION}",
        "",
        "[data]",
    ]
    after = re.sub(r"(?m)^outcome_model.*\n", "", _AFTER_DATA) if "outcome" in guess.keys else _AFTER_DATA
    for key, value in (reading | {"shape": guess.shape} | guess.keys).items():
        comment = f"CHOOSE: {some(guess.choices[key], 20)}" if key in guess.choices else _COMMENTS.get(key)
        lines.append(f"{key} = {_toml(value)}" + (f"  {_comment(comment)}" if comment else ""))
    for key, values in guess.choices.items():
        if key.startswith("positive."):
            column = _toml(key.removeprefix("positive."))
            lines.append(f'positive.{column} = ""  {_comment(f"CHOOSE the value that means 1: {some(values)}")}')
    lines += [_comment(f"Left out: {name} ({why})") for name, why in guess.left_out.items()]
    return "\n".join(lines) + "\n" + after + (_SHIFT if guess.binary_treatment else _RANGE)
