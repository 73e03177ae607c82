"""A status that begins at the very time of treatment."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort
from tests.gform.messages import said


def warnings_of(step, share_caused, delay=0.0):
    random, people = np.random.default_rng(4), 2000
    start, rash = np.ceil(random.exponential(40, (2, people)) / step) * step
    rash = np.where(random.random(people) < share_caused, np.minimum(rash, start + delay), rash)
    table = pd.DataFrame({"drug_week": start, "rash_week": rash, "weeks": 400, "died": random.integers(0, 2, people)})
    table = table.mask(table > 400)
    roles = {"treatment": "drug_week", "time_varying": ["rash_week"], "end": "weeks", "event": "died"}
    return Cohort.from_events(table, **roles, width=100).warnings


def test_many_ties_get_a_warning_that_moving_the_times_cures():
    assert said(warnings_of(1, 0.3), "'rash_week' begins at that very time")
    assert not said(warnings_of(1, 0.3, delay=0.5), "very time")


@pytest.mark.parametrize("step", [1, 13, 52])
def test_ties_that_coarse_times_give_by_chance_get_none(step):
    assert not said(warnings_of(step, 0), "very time")
