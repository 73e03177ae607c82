"""The chances of treatment, fitted or known."""

import numpy as np
import pandas as pd
import pytest

import gform
from tests.gform.cohorts import point_cohort

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_a_level_that_a_fold_never_saw_gets_half_a_rows_chance():
    models = {"treatment_model": "1", "outcome_model": "1"}
    result = gform.estimate(point_cohort([1] + [0] * 39), gform.Static(1), "aipw", folds=2, truncate=None, **models)
    assert result.weights().to_numpy().max() == pytest.approx(2 * (20 + 1))


def test_known_chances_are_used_as_given():
    random, n = np.random.default_rng(0), 500
    table = pd.DataFrame({"p": random.choice([0.2, 0.7], n), "Y": random.integers(2, size=n)})
    table["A"] = (random.random(n) < table.p) * 1
    cohort = gform.Cohort.from_long(table, treatment="A", outcome="Y", baseline=["p"])
    for known, chance in (("p", table.p), (0.4, 0.4), ({0: "1 - p / 2", 1: "p / 2"}, table.p / 2)):
        result = gform.estimate(cohort, gform.Static(1), "ipw", treatment_model=gform.Model(known=known))
        np.testing.assert_allclose(result.weights().iloc[:, 0], table.A / chance)
        assert "The treatment model was known" in result.methods and result.to_frame().se.notna().all()
    for options, message in (
        ({"treatment_model": gform.Model(known=1)}, "no chance to the treatment"),
        ({"treatment_model": gform.Model(known=1.5)}, "from 0 to 1"),
        ({"censoring_model": gform.Model(known=0.5)}, "cannot have it"),
        ({"by": "Y"}, "baseline covariate"),
    ):
        with pytest.raises(gform.InputError, match=message):
            gform.estimate(cohort, gform.Static(1), "ipw", **options)
