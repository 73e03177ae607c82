"""Names, ids and codings of columns."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort, InputError
from tests.gform.cohorts import assert_same
from tests.gform.past_limits import assert_refused
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.parametrize("widened", [False, True])
def test_single_precision_numbers_are_their_decimals(widened):
    values = np.float32([5.6, 5.7, 5.8, 0.1] * 5)
    table = pd.DataFrame({"x": values.astype(float) if widened else values, "A": [0, 1] * 10, "Y": 0})
    cohort = Cohort.from_long(table, treatment="A", event="Y", baseline=["x"], eligible="x >= 5.7")
    assert cohort.to_frame().x.tolist() == [5.7, 5.8] * 5


def test_text_ids_and_loose_names():
    table = study1().assign(id=lambda t: t.id.map("p{:04}".format)).rename(columns={"event": " EVENT ", "L1": "l1"})
    assert_same(cohort1(table), ignore=["id"])
    with pytest.raises(InputError, match="differ only by letter case"):
        cohort1(table.assign(Event=0))


@pytest.mark.parametrize(("no", "yes"), [(False, True), ("FALSE", "TRUE"), ("no", "Yes"), ("NO ", " yes"), ("0", "1")])
def test_binary_codings(no, yes):
    table = study1()
    assert_same(cohort1(table.assign(**{c: table[c].map({0: no, 1: yes}) for c in ("A", "event", "censored", "L1")})))


@pytest.mark.parametrize(("no", "yes"), [(1, 2), ("placebo", "drug")])
@pytest.mark.parametrize("column", ["A", "event"])
def test_any_other_coding_needs_its_level_named(column, no, yes):
    table = study1().assign(**{column: lambda t: t[column].map({0: no, 1: yes})})
    with pytest.raises(InputError, match="positive="):
        cohort1(table)
    assert_same(cohort1(table, positive={column: yes}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["FACTOR_LEVELS", "TREATMENT_LEVELS"])
def test_a_column_just_past_a_limit_is_refused(name):
    assert_refused(name)
