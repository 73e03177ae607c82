"""Estimates within subgroups, against the sum over all histories."""

import numpy as np
import pytest

import gform
from tests.gform.oracles import ROBUST, fit_exactly, with_baseline
from tests.gform.population import Population
from tests.shared import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.slow
def test_subgroups_are_exact_and_leave_the_whole_alone(estimator):
    population, arms = (
        Population(2, loss=True),
        {"all": gform.Static(1), "hidden": gform.Confounded(gform.Static(0), 0.7)},
    )
    table = population.table()
    for k in range(3) if estimator in ROBUST else [None]:
        result = fit_exactly(population, with_baseline(table), arms, estimator, k, by="first")
        assert result.to_frame().equals(fit_exactly(population, with_baseline(table), arms, estimator, k).to_frame())
        for level, own in table.groupby(table.groupby("id").L.transform("first")):
            alone = fit_exactly(population, with_baseline(own), arms, "ipw")
            found = result.subgroup(level)
            np.testing.assert_allclose(found.to_frame(raw=True).raw, alone.to_frame(raw=True).raw, rtol=0, atol=1e-7)
            assert found.events().equals(alone.events())
            assert found.diagnostics().at_risk.equals(alone.diagnostics().at_risk)


@pytest.mark.parametrize("estimator", ["ipw", "ice"])
def test_a_subgroups_sandwich_is_its_influence_function_under_saturated_models(estimator):
    population = Population(2)
    arms = {"all": gform.Static(1), "none": gform.Confounded(gform.Static(0), 0.7 if estimator == "ice" else 1)}
    ours, theirs = (
        fit_exactly(population, with_baseline(population.table()), arms, e, by="first") for e in (estimator, "wice")
    )
    np.testing.assert_allclose(*(result._record.subgroups.covariance for result in (ours, theirs)), atol=1e-7)
