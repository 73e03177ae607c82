"""Rows that stand for several people."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort, InputError, Static
from tests.gform.cohorts import fit_one

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_counts_are_people():
    people = pd.DataFrame(np.random.default_rng(0).binomial(1, [0.5, 0.4, 0.2], (900, 3)), columns=["L", "A", "Y"])
    cells, roles = people.value_counts().reset_index(name="n"), {"treatment": "A", "event": "Y", "baseline": ["L"]}
    found = fit_one(Cohort.from_long(cells, **roles, counts="n"), Static(1)).to_frame()
    pd.testing.assert_frame_equal(found, fit_one(Cohort.from_long(people, **roles), Static(1)).to_frame())
    assert "give it as counts" in Cohort.from_long(cells, **roles, weights="n").warnings[0]
    with pytest.raises(InputError, match="not a whole number"):
        Cohort.from_long(cells.assign(n=1.5), **roles, counts="n")
    with pytest.raises(InputError, match="for id 3\\."):
        Cohort.from_long(cells.assign(L=cells.L.mask(cells.index == 2)), **roles, counts="n")
