"""Write a commented spec to start from."""

from collections.abc import Mapping

from superfit.engine import some

from .._spec.spec import VERSION
from .._spec.writing import as_comment, as_key, as_value
from .guesser import Guess, Setting
from .sizing import Size

_MOST_ARMS = 6
_SHAPES = {
    "long": "a row for each person and interval",
    "wide": "a row a person, and a column an interval",
    "events": "a row a person, with the times when things happened",
    "spans": "rows from a start to a stop",
    "visits": "a row for each visit, at any time",
}
_COMMENTS = {
    "arm": "a treatment fixed at baseline",
    "censored": "1 when someone is lost before the interval's outcome is seen",
    "uncensored": "1 while someone is still followed",
    "outcome": "measured at the end of follow-up",
    "imputation": "numbers the imputed copies; each is analysed, and the results are pooled",
    "counts": "how many people each row stands for",
    "absorbing": "whether treatment, once started, never stops",
    "baseline": "keep only what was known before treatment could start",
    "time_varying": "keep only what is known before each interval's treatment",
    "end": "when follow-up ended",
    "width": "the length of an interval, in days or the columns' unit",
    "breaks": "the intervals' boundaries, in days or the columns' unit",
}
_OPTIONAL = {
    "missing": '["carry_forward", "indicator"]  # without this, a missing covariate is an error',
    "eligible": '"age >= 18"',
    "factors": "[]  # columns of numbers that stand for categories",
    "cluster": '""',
}
_SHIFT = """
# Halve the chance of going untreated. With toward = 0, halve the chance of being treated.
[interventions.shifted]
kind = "MultiplicativeShift"
delta = 0.5  # a list, such as [0.25, 0.5, 0.75], gives a curve over delta
toward = 1
# when = "indicated == 1"  # only where this holds
"""
_EXAMPLE = '\n# [interventions.treated]\n# kind = "Static"\n# level = 1  # as the table has it\n'


def strategies(guess: Guess) -> list[str]:
    """Their tables, beside that of the natural course."""
    levels = guess.levels if guess.keys.get("arm") and len(guess.levels) <= _MOST_ARMS else []
    named = {as_key(f"{guess.keys['arm']}_{level}"): as_value(level) for level in levels}
    arms = [f'\n[interventions.{name}]\nkind = "Static"\nlevel = {level}\n' for name, level in named.items()]
    return arms or ([_SHIFT] if guess.levels == [0, 1] else [])


def data_lines(guess: Guess, reading: Mapping[str, Setting]) -> list[str]:
    """`reading` holds the keys that locate and read the file."""
    lines = ["[data]"]
    comments = _COMMENTS | {"shape": _SHAPES[guess.shape]} | guess.remarks
    comments |= {key: f"CHOOSE: {choices}" for key, choices in guess.choices.items()}
    for key, value in {**reading, "shape": guess.shape, **guess.keys}.items():
        name = f"positive.{as_key(key.removeprefix('positive.'))}" if key.startswith("positive.") else key
        lines.append(f"{name} = {as_value(value)}" + (f"  {as_comment(comments[key])}" if key in comments else ""))
    by_reason: dict[str, list[str]] = {}
    for name, why in guess.left_out.items():
        by_reason.setdefault(why, []).append(name)
    return lines + [as_comment(f"Left out: {some(names, 60)} ({why})") for why, names in by_reason.items()]


def _estimate_lines(guess: Guess, size: Size) -> list[str]:
    lines = ["[estimate]", 'estimator = "tmle"  # or "wice", "ice", "ipw", "aipw", "sdr"']
    if size.horizons:
        times = ", ".join(f"{time:g}" for time in size.horizons.values())
        lines.append(f"horizons = {list(size.horizons)}  {as_comment(f'in intervals, so at {times} {size.words}')}")
    elif "outcome" not in guess.keys:
        lines.append("# horizons = [5]  # in intervals; by default, the whole curve")
    if size.thin:
        lines.append('targeting = "pooled"  # too few are left at the end to target within each fold')
    lines += [
        "# A model with no learner is a super learner, sized to the data. A formula alone is a logistic regression:",
        '# treatment_model = { formula = "age + lag(x)" }',
    ]
    learner: dict[str, object] = {"learner": {"library": size.library, "cv": 3}} if size.library else {}
    if size.library:
        learner = learner if len(size.library) > 1 else {"learner": size.library[0]}
        lines.append("# These few learners keep the run short. For a final analysis, remove learner from these lines.")
        lines += [f"{role}_model = {as_value(learner)}" for role in ("treatment", "censoring")]
    if "outcome" not in guess.keys:
        lines.append(f"outcome_model = {as_value({'pool': True} | learner)}  # pooling steadies fits to few events")
    elif learner:
        lines.append(f"outcome_model = {as_value(learner)}")
    return [*lines, "# bootstrap = 1000"]


def draft_spec(guess: Guess, size: Size, reading: Mapping[str, Setting], confirmed: bool) -> str:
    lines = [
        f"version = {VERSION}",
        "# The roles below began as guesses. Read them, and what `gform check` makes of them; then write true here.",
        f"confirmed = {as_value(confirmed)}",
        "",
        *data_lines(guess, reading),
        *(f"# {key} = {example}" for key, example in _OPTIONAL.items() if key not in guess.keys),
        "",
        *_estimate_lines(guess, size),
        "",
        '[interventions.natural]\nkind = "Natural"\n',
    ]
    return "\n".join(lines) + "".join(strategies(guess) or [_EXAMPLE])
