"""A rule on a column that the cohort has recoded means what it says, or gets a warning."""

import numpy as np
import pandas as pd
import pytest

from gform import Cohort, Dynamic, InputError, Static, Stochastic
from tests.gform.cohorts import fit_one
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def recoded():
    cells = [(a, sex, k < {1: 4, 2: 1}[a]) for a in (1, 2) for sex in (1, 2) for k in range(10)]
    table = pd.DataFrame(cells * 5, columns=["A", "sex", "Y"])
    return Cohort.from_long(table, treatment="A", event="Y", baseline=["sex"], positive={"A": 2, "sex": 2})


@pytest.mark.parametrize(
    ("strategy", "expected", "warns"),
    [
        (Static(2), 0.9, False),
        (Static(1), 0.9, True),
        (Static(0), 0.6, False),
        (Stochastic({1: 0.25, 2: 0.75}), 0.825, False),
        (Dynamic("sex == 2"), 0.75, False),
        (Dynamic("sex > 1"), 0.75, False),
        (Dynamic("sex in (1, 2)"), 0.9, True),  # it gives the level 1
        (Dynamic("ifelse(sex == 2, 2, 1)"), 0.75, False),
        (Dynamic("sex == 1"), 0.75, True),
        (Stochastic("sex / 2"), 0.675, True),
        (Dynamic(lambda table: table.sex == 2), 0.6, True),
    ],
)
def test_a_recoded_column_means_what_it_says_or_gets_a_warning(strategy, expected, warns):
    result = fit_one(recoded(), strategy)
    assert result.to_frame().survival.item() == pytest.approx(expected, abs=1e-6)
    assert any("has recoded" in text for text in result.warnings) == warns


def test_the_estimand_names_the_tables_value():
    assert "A were set to 2" in fit_one(recoded(), Static(1)).estimands["x"]
    assert "A were set to 1" in fit_one(recoded(), Static(0)).estimands["x"]
    with pytest.raises(InputError, match="no level 3"):
        fit_one(recoded(), Dynamic("sex == 3"))


def test_a_rule_on_the_renumbered_time():
    cohort = cohort1(study1().assign(time=lambda t: 30 * t.time))
    with pytest.raises(InputError, match="Write elapsed"):
        fit_one(cohort, Dynamic("time >= 60"))
    counted, timed = fit_one(cohort, Dynamic("time >= 2")), fit_one(cohort, Dynamic("elapsed >= 60"))
    np.testing.assert_allclose(counted.to_frame().survival, timed.to_frame().survival)
    assert [any("counts the intervals" in text for text in r.warnings) for r in (counted, timed)] == [True, False]
