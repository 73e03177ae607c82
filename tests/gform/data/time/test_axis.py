"""The times of a long table give its intervals."""

import numpy as np
import pandas as pd
import pytest

from gform import InputError
from tests.gform.cohorts import assert_same
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
START = pd.Timestamp("2020-01-31")


@pytest.mark.parametrize(
    ("time", "breaks"),
    [
        (lambda t: np.array([0, 3, 6, 12, 24])[t.time], [0, 3, 6, 12, 24, 36]),
        (lambda t: pd.to_timedelta(7 * t.time, "D"), [0, 7, 14, 21, 28, 35]),
        (lambda t: [pd.Period("2020-03", "M") + int(k) for k in t.time + t.id % 5], [0, 1, 2, 3, 4, 5]),
    ],
)
def test_shared_times_of_any_kind(time, breaks):
    cohort = cohort1(study1().assign(time=time))
    assert cohort.to_frame().equals(cohort1().to_frame()) and cohort.breaks == breaks


def test_breaks_say_where_the_last_interval_ends():
    table = study1().assign(time=lambda t: np.array([3, 6, 12, 24, 30])[t.time])
    assert cohort1(table, breaks=[0, 3, 6, 12, 24, 30]).breaks == [0, 3, 6, 12, 24, 30]
    with pytest.raises(InputError, match="6 boundaries"):
        cohort1(table, breaks=[0, 1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    "time",
    [
        lambda t: t.time + 1,
        lambda t: 30 * t.time + 30,
        lambda t: (t.time / 12).round(3),
        lambda t: START + pd.to_timedelta(t.id + 7 * t.time, "D"),
        lambda t: [START + pd.DateOffset(months=k) for k in t.time],
        lambda t: (START + pd.to_timedelta(7 * t.time, "D")).dt.strftime("%d.%m.%Y"),
    ],
)
def test_evenly_spaced_times(time):
    cohort = cohort1(study1().assign(time=time))
    assert_same(cohort)
    assert "numbered from 0" in cohort.notes[0]


def test_irregular_times_and_ambiguous_dates_are_refused():
    with pytest.raises(InputError, match="not evenly spaced.*from_visits"):
        cohort1(study1().assign(time=lambda t: t.time * (1 + t.id % 7 / 10)))
    ambiguous = study1().assign(time=lambda t: [f"0{k + 1}/02/2020" for k in t.time])
    with pytest.raises(InputError, match="day or the month"):
        cohort1(ambiguous)
    assert_same(cohort1(ambiguous, day_first=True))
