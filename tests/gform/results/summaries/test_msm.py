"""The marginal structural model."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import gform
from gform._results.summaries.contrasts import Scale
from gform._results.summaries.msm import model_for, msm_summary
from tests.gform.population import Population
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"all": gform.Static(1), "none": gform.Static(0)}
DOSES = {"none": gform.Static(0), "half": gform.Stochastic(0.5), "all": gform.Static(1)}
DESIGN = {"none": {"dose": 0}, "half": {"dose": 0.5}, "all": {"dose": 1}}


@pytest.fixture(scope="module")
def doses():
    return fit1(interventions=DOSES, horizons=[1, 2, 3])


@pytest.mark.slow
def test_influence_values_of_the_summaries_are_the_numerical_derivative():
    population = Population(competing=True, loss=True)
    table = population.table()

    def run(table, estimator):
        models = {"treatment_model": population.models(False), "censoring_model": population.models(True)}
        models |= {"outcome_model": population.models(True)} if estimator == "wice" else {}
        return gform.estimate(population.cohort(table), DOSES, estimator, variance="influence", **models)

    def summaries(result):
        tables = [result.msm("dose * time", DESIGN, of=of) for of in ("risk", "hazard")]
        return pd.concat([result.contrast("all", "half", "hazard_ratio"), *tables])

    result = run(table, "wice")
    record = result._record
    parts = [Scale.checked(record, "hazard_ratio", None).summary(record, record.columns("all"), record.columns("half"))]
    for of in ("risk", "hazard"):
        parts.append(msm_summary(record, model_for(record, {"formula": "dose * time", "design": DESIGN, "of": of})))
    slopes = np.vstack([part.jacobian(record.raw.ravel()[part.columns]) @ np.eye(9)[part.columns] for part in parts])
    np.testing.assert_allclose(summaries(result).se ** 2, np.diag(slopes @ record.covariance @ slopes.T), rtol=1e-8)
    for person in np.random.default_rng(0).choice(table.id.unique(), 4, replace=False):
        step = 1e-4 * table.w[table.id == person].iloc[0] ** 0.5
        up, down = (
            summaries(run(table.assign(w=table.w * (1 - by) + by * (table.id == person)), "ipw")).estimate.to_numpy()
            for by in (step, -step)
        )
        np.testing.assert_allclose(slopes @ result.influence().loc[person], (up - down) / (2 * step), 1e-4, 1e-4)


@pytest.mark.r_packages()
def test_the_structural_model_is_rs_weighted_logistic_regression(doses, r):
    cells = doses.to_frame().assign(dose=np.repeat([0, 0.5, 1], 3), clock=[0, 0, 0, 0, 1, 3, 1, 2, 4.5])
    cells["entering"] = cells.groupby("intervention").survival.shift(fill_value=1)
    cells["intervention"] = pd.Categorical(cells.intervention, list(DOSES))
    design = {
        name: values | {"clock": cells.clock[cells.intervention == name].tolist()} for name, values in DESIGN.items()
    }
    formulas = [
        "dose + time",
        "dose * factor(time)",
        "intervention + clock",
        "intervention:time",
        "I(dose^2) + log(time)",
    ]
    code = """
        exact <- list(epsilon = 1e-14)
        fit <- function(f, y, w) coef(glm(reformulate(f, "y"), quasibinomial, cbind(d, y, w), w, control = exact))
        hazard <- 1 - d$survival / d$entering
        lapply(as.character(formulas), function(f) c(fit(f, d$risk, 1), fit(f, hazard, d$entering)))
    """
    for formula, theirs in zip(formulas, r.run(code, d=cells, formulas=formulas), strict=True):
        ours = pd.concat([doses.msm(formula, design, of=of) for of in ("risk", "hazard")])
        np.testing.assert_allclose(ours.estimate, theirs, atol=1e-8)


def test_a_saturated_structural_model_gives_the_estimates_back():
    for result in (fit1(interventions=ARMS, horizons=[2]), fit1(interventions=ARMS, horizons=[2], bootstrap=30)):
        table, model = result.to_frame(), result.msm("intervention")
        assert list(model) == ["term", "estimate", "se", "ci_low", "ci_high"]
        assert model.term.tolist() == ["(Intercept)", "intervention[none]"]
        np.testing.assert_allclose(model.estimate.cumsum(), logit(table.risk))
        np.testing.assert_allclose(
            [model.ci_low[0], model.ci_high[0]], -logit([table.ci_high[0], table.ci_low[0]]), 0.02
        )


def test_the_structural_model_of_a_continuous_outcome_is_linear():
    result = gform.estimate(Population(2, end_outcome=True).cohort(), ARMS, "wice")
    slope, difference = result.msm("a", {"all": {"a": 2}, "none": {"a": 0}}).iloc[1], result.contrast("all", "none")
    assert (2 * slope.estimate, 2 * slope.se) == pytest.approx((difference.estimate[0], difference.se[0]))
    with pytest.raises(gform.InputError, match="needs an event"):
        result.contrast("all", "none", "hazard_ratio")


@pytest.mark.parametrize(
    ("formula", "design", "message"),
    [
        ("doze", DESIGN, "Did you mean 'dose'"),
        ("dose", {"nome": {"dose": 0}}, "Did you mean 'none'"),
        ("dose", DESIGN | {"all": {}}, "gives 'all' no 'dose'"),
        ("dose", DESIGN | {"all": {"dose": "high"}}, "all finite numbers or all text"),
        ("dose", DESIGN | {"all": {"dose": [1, 2]}}, "each of 3 horizons"),
        ("dose + intervention", DESIGN, r"intervention\[all\] is constant, or follows"),
        ("cumsum(dose)", DESIGN, "cannot look back"),
        ("log(dose)", DESIGN, "none at time 1"),
        ("time", {"all": {"time": 1}}, "Name yours otherwise"),
        ("dose", [0, 1], "design must give"),
    ],
)
def test_a_structural_model_that_cannot_be_fitted_says_why(doses, formula, design, message):
    with pytest.raises(gform.InputError, match=message):
        doses.msm(formula, design)


def test_hazards_need_every_horizon_and_events_behind_each_term():
    with pytest.raises(gform.InputError, match="every time"):
        fit1(horizons=[1, 3]).msm("time", of="hazard")
    table = study1().query("time < 3")
    quiet = cohort1(table[~table.id.isin(table.id[(table.time == 0) & (table.event == 1)])])
    with pytest.raises(gform.InputError, match="no finite coefficients"):
        fit1(cohort=quiet).msm("C(time)", of="hazard")
