"""Who enters the cohort."""

import pandas as pd
import pytest

from gform import Cohort, InputError
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
PEOPLE = pd.DataFrame(
    {
        "trt": [1, 2, None, 1, 2],
        "age": [17, 30, 40, None, 50],
        "sex": ["f", "m", "f", None, "f"],
        "entry": ["2019-05-01", "2020-01-01", "2020-06-01", "2021-01-01", "2018-01-01"],
        "time": 10,
        "died": 0,
    }
)


@pytest.mark.parametrize(
    ("eligible", "ids"),
    [
        ("!is.na(trt)", [1, 2, 4, 5]),
        ("trt in (1, 2) & age >= 18", [2, 5]),
        ("trt > 0 & (age >= 18 | trt == 1)", [1, 2, 4, 5]),
        ("not missing(trt) and sex != 'm'", [1, 5]),
        ("trt > 0 & entry >= '2020-01-01'", [2, 4]),
    ],
)
def test_eligible_picks_people_and_counts_the_others(eligible, ids):
    cohort = Cohort.from_events(PEOPLE, arm="trt", end="time", event="died", eligible=eligible)
    assert cohort.to_frame().id.unique().tolist() == ids
    assert cohort.notes[0].startswith(f"{5 - len(ids)} of 5 people do not meet")


def test_eligible_reads_baseline_values_only():
    table = study1().sample(frac=1, random_state=0)
    at_baseline = table.id[(table.time == 0) & (table.L1 == 1)]
    assert cohort1(table, eligible="L1 == 1").to_frame().equals(cohort1(table[table.id.isin(at_baseline)]).to_frame())
    for eligible, message in [("event == 0", "how follow-up ended"), ("L1 > 5", "Nobody meets"), ("L9", "no column")]:
        with pytest.raises(InputError, match=message):
            cohort1(table, eligible=eligible)
