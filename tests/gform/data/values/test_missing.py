"""Missing covariates."""

import numpy as np
import pandas as pd
import pytest

from gform import InputError
from tests.gform.cohorts import long_cohort
from tests.shared import cohort1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.parametrize(("missing", "filled"), [("carry_forward", 9), ("indicator", 4)])
def test_a_run_of_missing_values_gets_the_last_one_or_the_median(missing, filled):
    found = long_cohort({"time_varying": ["L"], "missing": missing}, L=[9, None, None, None, 1, 2, 4, 7])
    assert found.query("id == 1").L.tolist() == [9, filled, filled, filled]


def test_missing_covariates_by_explicit_choice():
    table = pd.DataFrame(
        {"id": [1, 1, 2, 2], "time": [0, 1, 0, 1], "A": [0, 1, 0, 0], "event": 0, "L": [5, np.nan, np.nan, 7]}
    )

    def filled(missing):
        return cohort1(table, censored=None, time_varying=["L"], missing=missing).to_frame()

    assert filled("indicator")[["L", "L_missing"]].T.to_numpy().tolist() == [[5, 5, 5, 7], [0, 1, 1, 0]]
    assert filled(["carry_forward", "indicator"]).L_missing.tolist() == [0, 0, 1, 0]
    with pytest.raises(InputError, match="Nothing earlier can be carried"):
        filled("carry_forward")
