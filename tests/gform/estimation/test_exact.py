"""With every history weighted by its probability, estimators must return the g-formula itself."""

import numpy as np
import pandas as pd
import pytest

import gform
from tests.gform.oracles import BINARY, ODDS, ROBUST, SETTINGS
from tests.gform.population import Population
from tests.shared import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def run(population, interventions, estimator, process=lambda j: True, outcome=lambda j: True, table=None, **options):
    return gform.estimate(
        population.cohort(table), {name: pair[0] for name, pair in interventions.items()}, estimator,
        treatment_model=population.models(False, process), censoring_model=population.models(True, process),
        outcome_model=population.models(True, outcome), **{"folds": 1, "truncate": None} | options,
    )  # fmt: skip


def errors(population, interventions, *arguments, **options):
    table = run(population, interventions, *arguments, **options).to_frame(raw=True)
    truth = [
        population.truth(interventions[name][1], time)
        for name, time in zip(table.intervention, table.time, strict=True)
    ]
    return (table.raw - truth).abs().groupby(table.intervention).agg(lambda gaps: gaps.max(skipna=False))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.slow
def test_saturated_models_give_the_g_formula(setting, estimator):
    assert (errors(*SETTINGS[setting], estimator) < 1e-7).all()


@pytest.mark.parametrize("estimator", ROBUST)
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.slow
def test_each_of_the_robust_patterns(setting, estimator):
    for k in range(SETTINGS[setting][0].intervals + 1):
        assert (errors(*SETTINGS[setting], estimator, lambda j, k=k: j < k, lambda j, k=k: j >= k) < 1e-7).all()


def test_sdr_needs_just_one_right_model_in_each_interval():
    patterns = (lambda j: j != 1, lambda j: j == 1)
    assert (errors(Population(), BINARY, "sdr", *patterns) < 1e-7).all()
    assert errors(Population(), BINARY, "aipw", *patterns).max() > 1e-5


@pytest.mark.parametrize(
    ("estimator", "targeting"), [("tmle", "fold"), ("tmle", "pooled"), ("aipw", None), ("sdr", None)]
)
@pytest.mark.slow
def test_cross_fitting_on_two_copies_of_the_population(estimator, targeting):
    population = Population(loss=True)
    table = pd.concat([population.table().assign(id=lambda t, k=k: 2 * t.id + k) for k in (0, 1)])
    options = {"table": table, "folds": {i: i % 2 for i in table.id}, "targeting": targeting}
    for k in (0, 2, 3):
        assert (
            errors(population, BINARY, estimator, lambda j, k=k: j < k, lambda j, k=k: j >= k, **options) < 1e-7
        ).all()


@pytest.mark.parametrize("estimator", ROBUST)
def test_regressions_pooled_over_time_stay_robust(estimator):
    population = Population(loss=True)
    result = gform.estimate(
        population.cohort(), BINARY["shift"][0], estimator, folds=1, outcome_model=gform.Model("A + L", pool=True),
        treatment_model=population.models(False), censoring_model=population.models(True), truncate=None,
    )  # fmt: skip
    truth = [population.truth(BINARY["shift"][1], time) for time in (1, 2, 3)]
    np.testing.assert_allclose(result.to_frame().survival, truth, rtol=0, atol=1e-7)


@pytest.mark.parametrize("estimator", ["ipw", "ice", "aipw"])
@pytest.mark.parametrize("setting", ["binary", "absorbing", "stopped follow-up"])
def test_odds_shift(setting, estimator):
    assert errors(SETTINGS[setting][0], ODDS, estimator).max() < 1e-7


def test_singly_robust_cases_miss_when_their_model_is_wrong():
    wrong, right = (lambda j: False), (lambda j: True)
    assert (errors(Population(), BINARY, "ipw", wrong, right) > 1e-4).all()
    assert (errors(Population(), BINARY, "ice", right, wrong) > 1e-4).all()
    assert errors(Population(), ODDS, "aipw", wrong, right).max() > 1e-4
    assert errors(Population(), ODDS, "aipw", right, wrong).max() < 1e-7


@pytest.mark.parametrize(
    ("population", "interventions", "estimator"),
    [(*SETTINGS[s], e) for s in ("stopped follow-up", "three levels", "end outcome") for e in ROBUST]
    + [(Population(), ODDS, "aipw")],
)
@pytest.mark.slow
def test_influence_values_are_the_numerical_derivative(population, interventions, estimator):
    table, step = population.table(), 1e-4
    influence = run(population, interventions, estimator).influence()
    for person in np.random.default_rng(0).choice(table.id.unique(), 3, replace=False):
        change = step * table.w[table.id == person].iloc[0] ** 0.5

        def at(amount, person=person):
            shifted = table.assign(w=table.w * (1 - amount) + amount * (table.id == person))
            return run(population, interventions, "ipw", table=shifted).to_frame(raw=True).raw.to_numpy()

        np.testing.assert_allclose(
            influence.loc[person], (at(change) - at(-change)) / (2 * change), rtol=1e-4, atol=1e-4
        )
