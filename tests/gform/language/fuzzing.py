"""Random text for the parsers, which must give a result or an InputError.

The tests make a few trials of each. For a long run: python -m tests.gform.language.fuzzing PARSER SECONDS [FIRST_SEED]
"""

import contextlib
import functools
import inspect
import itertools
import json
import random
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from unittest import mock

import pandas as pd

import gform
from gform._data.time.dates import days, holds_dates, read_dates
from gform._estimate import prepare
from gform._files import delimited
from gform._language.calculator import FUNCTIONS
from gform._language.expression import Evaluator
from gform._spec.build import KINDS
from gform._spec.spec import SHAPES, read_spec
from tests.shared import cohort1, study1

ODD = [*"\0\x1a\x85\xa0\u2028\ufeff\u200b\u2212\u0301\u0663\u00b2\u212a\u017f\U0001f600\t\r\n \"'\\", "9" * 400]


def mutated(rng, text, pieces, most=4):
    for _ in range(rng.randint(0, most)):
        start = rng.randint(0, len(text))
        stop = start + rng.choice([0, 0, 1, 1, 2, 9])
        other = rng.randint(0, len(text))
        new = rng.choice([rng.choice(pieces), rng.choice(pieces), rng.choice(ODD), "", text[other : other + 12]])
        text = text[:start] + new + text[stop:]
    return text


def attempt(call, *arguments, **options):
    """The result, or the InputError."""
    try:
        return call(*arguments, **options)
    except gform.InputError as error:
        return error


CELLS = [
    ["0", "1", "-7", "12", "+3", "007", "12345678901234567", "-12345678901234567"],
    ["1.5", "0.25", "-3.", ".5", "1e3", "1.10", "1.1", "1E-400", "1e999", "Inf", "-0"],
    [
        "0.12345678901",
        "-1.23456789012e-3",
        "10.00000000000",
        "1.123456789012",
        " 2",
        "nan",
        "inf",
        "0x1p3",
        "1d3",
        "+1",
    ],
    ["0,12345678901", "-1,23456789012e-3", "10,00000000000", "1,123456789012", "2.5", "007"],
    ["1,5", "2,25", "1.234,5", "1.234", "1,234", "1\xa0234", "1'234.5"],
    ["north", "Zürich", "Zu\u0308rich", "a b", 'say "no"', "two\nlines", "a;b|c", "TRUE", "2020-01-31"],
]
BLANKS = ["", "", "NA", ".", " ", "n/a", ".a"]


def delimited_text(rng, folder):
    """Also, Arrow on small blocks must agree with Python's csv module on the whole."""
    delimiter, quoted = rng.choice(",,;\t| "), rng.choice([0, 0.2, 1])
    columns = [rng.sample(rng.choice(CELLS), rng.randint(1, 4)) for _ in range(rng.randint(1, 4))]
    rows = [[f"x{k}" for k in range(len(columns))]]
    for _ in range(rng.choice([0, 2, 30, 45, 60])):
        rows.append([rng.choice(column if rng.random() < 0.9 else BLANKS) for column in columns])

    def field(cell):
        needed = rng.random() < quoted or set(cell) & {delimiter, '"', "\n"}
        return '"{}"'.format(cell.replace('"', '""')) if needed else cell

    text = rng.choice(["\n", "\r\n", "\r"]).join(delimiter.join(map(field, row)) for row in rows)
    text = rng.choice(["", "", "", "Export, 2024\n\n", "sep=;\n"]) + text + rng.choice(["", "\n"])
    text = mutated(rng, text, [*'""",;|\n.e-', delimiter, '""', "\n\n", "\n \n", *BLANKS], rng.choice([0, 1, 4]))
    content = text.encode(rng.choice(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]), "replace")
    if rng.random() < 0.1:
        place = rng.randint(0, len(content))
        content = content[:place] + rng.randbytes(rng.randint(0, 3)) + content[place + rng.choice([0, 1, 10**6]) :]
    (path := folder / "table.csv").write_bytes(content)
    choices = {"header": [1, 2, 25], "delimiter": [",", "§", ""], "decimal": ".,", "encoding": ["utf-8", "utf-16"]}
    options = {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.07}
    with mock.patch.multiple(delimited, _SAMPLED_CHARACTERS=1, _BLOCK=rng.choice([2, 30]), _BLOCK_ROWS=1):
        found = attempt(gform.read_table, path, **options)
        with mock.patch.object(delimited, "_is_regular", return_value=False):
            expected = attempt(gform.read_table, path, **options)
    if isinstance(expected, gform.InputError):
        assert isinstance(found, gform.InputError)
        assert str(found) == str(expected) or " text" in str(found)  # reading ahead may meet a later fault first
        assert "damaged" not in str(expected)  # which is how read_table reports any other exception
        raise expected
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


DATE_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d%b%Y", "%A, %B %d, %Y", "%Y%m%d", "%Y %b %d"]
CLOCK_FORMS = ["", "", " %H:%M", "T%H:%M:%S.%fZ", " %I:%M %p", ":%H:%M:%S", " 24:00", " %H:%M:%S+01:00"]


def dates(rng, folder):
    form = rng.choice(DATE_FORMS) + rng.choice(CLOCK_FORMS)
    seconds = [rng.choice([rng.uniform(-3e9, 4e9), 253402300799, -3e10]) for _ in range(rng.randint(1, 4))]
    texts = [time.strftime(form.replace("%f", "25"), time.gmtime(max(second, 0))) for second in seconds]
    cells = [mutated(rng, text, [*"0123456789/.-: T", "00", "Sept", "pm", "31"], 2) for text in texts]
    cells += rng.choice([[], [], [None], [20240131], [1.5], [pd.Timestamp(0, tz="UTC")], [pd.NaT], [True]])
    column = pd.Series(cells, dtype=rng.choice([object, "string", "category"]))
    holds_dates(column)
    assert len(days(read_dates(column, "day", rng.choice([None, None, True, False])))) == len(cells)


@functools.cache
def table():
    rows = study1(16)
    return rows.assign(
        site=rows.id.map(lambda k: "ns"[k % 2]), stop=rows.time + 1, end=6, died=rows.id % 2, began=rows.id % 5
    )


@functools.cache
def cohort():
    return cohort1(table(), baseline=["site"])


ATOMS = ["A", "L1", "Lstar", "site", "time", "'n'", '"s"', "0", "1", "2", "2.5", "-1", "1e308", "TRUE", "`L2`"]
ATOMS += ["[1, 2]", "c(0, 1)", "k=2", "df=3", "NA", "."]
OPERATORS = [*"+++-*/^:%<>&|", "**", "==", "!=", ">=", " in ", " %in% ", " and ", " or "]


def expression(rng, depth=3):
    if not depth or rng.random() < 0.25:
        return rng.choice(ATOMS)
    if rng.random() < 0.5:
        return expression(rng, depth - 1) + rng.choice(OPERATORS) + expression(rng, depth - 1)
    parts = (expression(rng, rng.randrange(depth)) for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3])))
    return f"{rng.choice([*FUNCTIONS, *Evaluator.extra_functions, '', '', '!', '-'])}({', '.join(parts)})"


def expressions(rng, folder):
    text = mutated(rng, expression(rng), [*ATOMS, *OPERATORS, *"()[]`~,=."], rng.choice([0, 0, 2]))
    if rng.random() < 0.5:
        prepare(cohort(), gform.Static(1), "ice", outcome_model=text)
    else:
        prepare(cohort(), rng.choice([gform.Dynamic, gform.Stochastic])(text), "ice")


PERSON = {"id": "id", "event": "died", "end": "end", "width": 2}
DATA = {
    "long": {"id": "id", "time": "time", "event": "event", "censored": "censored", "time_varying": ["Lstar", "L1"]},
    "wide": {"file": "people.csv", "treatment": ["A"], "event": ["died"]},
    "events": PERSON | {"file": "people.csv", "treatment": "began"},
    "spans": {"id": "id", "start": "time", "stop": "stop", "event": "event", "width": 1, "file": "seen.csv"},
    "visits": PERSON | {"time": "time", "time_varying": ["L1"]},
}
STRATEGIES = [{"kind": "Natural"}, {"kind": "Static", "level": 1}, {"kind": "MultiplicativeShift", "delta": 0.5}]
VALUES = [True, False, 0, 1, -1, 2, 3, 0.5, 10**18, 10**30, 1e308, 1e-300, float("nan"), float("inf"), "", "\0"]
VALUES += ["A", "L1", "site", "id", "time", "died", "n", "SL.glm", "SL.ranger", "tmle", "ipw", "indicator", *KINDS]
KEYS = ["formula", "learner", "name", "library", "cv", "method", "kind", "A", "L1", "died", "0"]


def value(rng, depth=2):
    form = rng.randrange(8) if depth else 0
    if form == 7:
        return {rng.choice(KEYS): value(rng, depth - 1) for _ in range(rng.randrange(3))}
    if form == 6:
        return [value(rng, depth - 1) for _ in range(rng.randrange(4))]
    return expression(rng, 1) if form == 5 else rng.choice(VALUES)


def as_toml(item):
    if isinstance(item, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(part)}" for key, part in item.items()) + "}"
    if isinstance(item, list):
        return "[" + ", ".join(map(as_toml, item)) + "]"
    return repr(item) if isinstance(item, float) else json.dumps(item)


def specs(rng, folder):
    """A sound spec of each shape, with any parameter set to any value, and at times its text damaged."""
    if not (folder / "cohort.csv").exists():
        table().to_csv(folder / "cohort.csv", index=False)
        table().dropna().to_csv(folder / "seen.csv", index=False)
        table().drop_duplicates("id").to_csv(folder / "people.csv", index=False)
    shape = rng.choice(list(DATA))
    data = {"file": "cohort.csv", "shape": shape, "treatment": "A", "baseline": ["site"]} | DATA[shape]
    strategy = dict(rng.choice([*STRATEGIES, *STRATEGIES, {"kind": rng.choice(list(KINDS))}]))
    model = {"formula": "A + site"}
    options = {"estimator": "tmle", "outcome_model": model}
    spec = {"data": data, "estimate": options, "interventions": {"one": strategy}, "report": {}}
    targets = [(data, SHAPES[shape]), (data, SHAPES[shape]), (data, gform.read_table), (options, gform.estimate)]
    targets += [(model, gform.Model), (strategy, KINDS[strategy["kind"]]), (spec, lambda version, report, data: None)]
    for section, function in rng.sample(targets, rng.choice([1, 1, 2])):
        section[rng.choice([*inspect.signature(function).parameters] or ["kind"])] = value(rng)
    text = "\n".join(f"{name} = {as_toml(part)}" for name, part in spec.items())
    text = mutated(rng, text, [*"[]{}=,.#", "2020-01-01", "1e9"], rng.choice([0, 0, 0, 2]))
    (folder / "spec.toml").write_text(text, encoding="utf-8")
    read = read_spec(folder / "spec.toml")
    read.plan(read.cohort())


PARSERS = {"delimited": delimited_text, "dates": dates, "expressions": expressions, "specs": specs}


def trial(parser, seed, folder):
    """Whether the text was accepted."""
    with contextlib.suppress(gform.InputError):
        PARSERS[parser](random.Random(seed), folder)
        return True
    return False


def main(parser, seconds, first_seed=0):
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    deadline, accepted, faults = time.monotonic() + float(seconds), 0, set()
    with tempfile.TemporaryDirectory() as folder:
        for count, seed in enumerate(itertools.count(int(first_seed)), 1):  # noqa: B007
            try:
                accepted += trial(parser, seed, Path(folder))
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                if (fault := (type(error), place.filename, place.lineno)) not in faults:
                    faults.add(fault)
                    print(f"Seed {seed}:", traceback.format_exc(), flush=True)
            if time.monotonic() > deadline:
                break
    print(f"{count:,} trials in {time.process_time():.0f} CPU seconds: {accepted:,} accepted, {len(faults)} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
