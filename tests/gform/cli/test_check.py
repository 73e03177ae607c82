"""`gform check`, and the cohort in words."""

import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_check_describes_the_cohort(command):
    code, out, _ = command("check", "spec.toml")
    assert code == 0 and "600 people over 5 intervals" in out and "at_risk" in out


SMALL = """
[data]
file = "small.csv"
id = "id"
treatment = { drug = "drug_day" }
end = "last_day"
event = "died"
baseline = ["age"]
eligible = "age >= 18"
width = 10
[estimate]
estimator = "ipw"
[interventions.natural]
kind = "Natural"
"""


def test_check_reads_the_cohort_back(command):
    table = pd.DataFrame({"id": list("abcde"), "age": [50, 60, 70, 80, 9], "drug_day": [None, 10, None, 0, None]})
    table.assign(last_day=[15, 30, 20, 25, 5], died=[1, 0, 0, 1, 1], ward=7).to_csv("small.csv", index=False)
    code, out, error = command("check", "spec.toml", "--no-forecast", spec=SMALL)
    assert code == 0, error
    for words in (
        "People: 4, from a table of 5 rows, which is 1 a person",
        "shortest 20 days, longest 30 days",
        "2 (50.0%) had the event, 'died'; 1 (25.0%) were censored or lost before the end; 1 (25.0%) reached the end",
        "0.250 by 20 days and 0.625 by 30 days",  # 1 - 3/4 and 1 - 3/4 * 1/2
        "Left out: 1 not eligible; the columns ward.",
        "Person a began with drug = 0, age = 50. Had the event between 10 and 20 days.",
        "Person b began with drug = 0, age = 60. Then drug was 1 after 10 days. Reached 30 days without an event.",
        "Person c began with drug = 0, age = 70. Counted as followed to 20 days, then lost.",
    ):
        assert words in " ".join(out.split())
