"""The answers that release 0930a59 gave, each stored with the call that gave it."""

import gzip
import json

import pandas as pd

from tests.shared import HERE

FORMATS = HERE / "formats"


def unpacked(name):
    return gzip.decompress((FORMATS / f"{name}.gz").read_bytes())


def stored_answers(name):
    return json.loads(unpacked(f"{name}-v2-answers.json"))


def _as_plain_table(found):
    if not isinstance(found, pd.DataFrame):  # a tipping point
        return pd.DataFrame({"estimate": [found.estimate], "interval": [found.interval]})
    table = found.reset_index(drop=isinstance(found.index, pd.RangeIndex))
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else name for name in table]
    return table.set_axis(names, axis=1)


def _with_plain_types(table):
    """JSON has one kind of missing value, and no types for whole columns."""
    columns = {name: [float("nan") if pd.isna(cell) else cell for cell in table[name]] for name in table}
    return pd.DataFrame(columns)


def assert_gives(result, answers, tolerance, leaving_out=()):
    """A table may gain columns. Those that it had must hold what they held."""
    assert answers
    for answer in answers:
        own = result if answer["subgroup"] is None else result.subgroup(answer["subgroup"])
        found = _as_plain_table(getattr(own, answer["method"])(*answer["arguments"], **answer["options"]))
        expected = {name: values for name, values in answer["table"].items() if name not in leaving_out}
        pd.testing.assert_frame_equal(
            _with_plain_types(found[list(expected)]),
            _with_plain_types(expected),
            check_dtype=False,
            rtol=tolerance,
            atol=tolerance / 100,
            obj=str({key: value for key, value in answer.items() if key != "table"}),
        )
