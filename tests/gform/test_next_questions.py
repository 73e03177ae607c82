"""Unmeasured confounding, subgroups, known chances and continuous policies."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import gform
from tests.gform.population import Population
from tests.shared import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ROBUST = ["wice", "tmle", "aipw", "sdr"]
# Each strategy, with its kernel K(a | b, history).
KERNELS = {
    "all": (gform.Static(1), lambda a, b, h: a == 1),
    "shift": (gform.MultiplicativeShift(0.4, "L"), lambda a, b, h: 0.4 * (a == b) + 0.6 * a if h[-1] else a == b),
}
RATIOS = [0.5, 1.05]


def confounded_risk(population, kernel, ratio, horizon, history=()):
    if len(history) == 2 * horizon:
        return 0.0
    total, one = 0.0, population.chance("L", history)
    for covariate, share in enumerate([1 - one, one]):
        seen = (*history, covariate)
        for a in (0, 1):
            event, competing = population.endings((*seen, a))
            risk = event + (1 - event - competing) * confounded_risk(population, kernel, ratio, horizon, (*seen, a))
            for b, chance in enumerate(population.treatment(seen)):
                total += share * chance * kernel(a, b, seen) * (ratio if a != b else 1) * risk
    return total


def run(population, cohort, interventions, estimator, k=None, **options):
    """With `k`, the processes are right before it and the outcome regressions from it on."""
    process, outcome = (lambda j: k is None or j < k), (lambda j: k is None or j >= k)
    models = {"treatment_model": population.models(False, process), "censoring_model": population.models(True, process)}
    models["outcome_model"] = population.models(True, outcome)
    return gform.estimate(cohort, interventions, estimator, **models, folds=1, **options)


@pytest.mark.parametrize(
    ("estimator", "k"), [("ipw", None), ("ice", None), *((name, k) for name in ROBUST for k in range(4))]
)
@pytest.mark.slow
def test_confounded_is_the_sum_over_all_histories(estimator, k):
    population = Population(competing=True, loss=True)
    grids = {name: gform.Confounded(pair[0], RATIOS) for name, pair in KERNELS.items()}
    found = run(population, population.cohort(), grids, estimator, k).to_frame(raw=True).raw
    truth = [confounded_risk(population, K, g, t) for _, K in KERNELS.values() for g in RATIOS for t in (1, 2, 3)]
    np.testing.assert_allclose(1 - found, truth, rtol=0, atol=1e-7)


def with_baseline(table):
    table = table.assign(first=table.groupby("id").L.transform("first"))
    roles = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored", "weights": "w"}
    return gform.Cohort.from_long(table, **roles, time_varying=["L"], baseline=["first"])


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.slow
def test_subgroups_are_exact_and_leave_the_whole_alone(estimator):
    population, arms = (
        Population(2, loss=True),
        {"all": gform.Static(1), "hidden": gform.Confounded(gform.Static(0), 0.7)},
    )
    table = population.table()
    for k in range(3) if estimator in ROBUST else [None]:
        result = run(population, with_baseline(table), arms, estimator, k, by="first")
        assert result.to_frame().equals(run(population, with_baseline(table), arms, estimator, k).to_frame())
        for level, own in table.groupby(table.groupby("id").L.transform("first")):
            alone = run(population, with_baseline(own), arms, "ipw")
            found = result.subgroup(level)
            np.testing.assert_allclose(found.to_frame(raw=True).raw, alone.to_frame(raw=True).raw, rtol=0, atol=1e-7)
            assert found.events().equals(alone.events())
            assert found.diagnostics().at_risk.equals(alone.diagnostics().at_risk)


@pytest.mark.parametrize("estimator", ROBUST)
@pytest.mark.slow
def test_influence_values_are_the_numerical_derivative(estimator):
    population, table = Population(2, loss=True), Population(2, loss=True).table()
    arms = {name: gform.Confounded(pair[0], 0.6) for name, pair in KERNELS.items()}
    result = run(population, with_baseline(table), arms, estimator, by="first")
    people = table.groupby("id")[["L", "w"]].first()
    for person in np.random.default_rng(0).choice(people.index, 3, replace=False):
        level, step = people.L[person], 1e-4 * people.w[person]
        ends = [
            run(population, with_baseline(table.assign(w=table.w + by * (table.id == person))), arms, "ipw", by="first")
            for by in (step, -step)
        ]
        for view, mass in ((lambda r: r, 1), (lambda r, s=level: r.subgroup(s), people.w[level == people.L].sum())):
            up, down = (view(end).to_frame(raw=True).raw for end in ends)
            np.testing.assert_allclose(
                view(result).influence().loc[person], mass * (up - down) / (2 * step), 1e-4, 1e-4
            )


@pytest.mark.parametrize("estimator", ["ipw", "ice"])
def test_a_subgroups_sandwich_is_its_influence_function_under_saturated_models(estimator):
    population = Population(2)
    arms = {"all": gform.Static(1), "none": gform.Confounded(gform.Static(0), 0.7 if estimator == "ice" else 1)}
    ours, theirs = (
        run(population, with_baseline(population.table()), arms, e, by="first") for e in (estimator, "wice")
    )
    np.testing.assert_allclose(*(result._record.subgroups.covariance for result in (ours, theirs)), atol=1e-7)


def test_a_hidden_confounder_is_corrected_by_its_true_ratio():
    """U triples the risk, and is in 20% of the treated and 60% of the others."""
    random, n = np.random.default_rng(0), 40_000
    A, L = random.integers(2, size=(2, n))
    U = random.random(n) < 0.6 - 0.4 * A
    table = pd.DataFrame({"A": A, "L": L, "Y": (random.random(n) < 0.1 * (1 + L) * (1 + 2 * U)) * 1})
    for ending in ("event", "outcome"):
        cohort = gform.Cohort.from_long(table, treatment="A", baseline=["L"], **{ending: "Y"})
        arms = {"natural": gform.Natural(), "all": gform.Confounded(gform.Static(1), [1, 1.3, 2.2 / 1.4, 2])}
        result = gform.estimate(cohort, arms, "wice")
        rows = result.sensitivity()
        assert abs(rows.estimate[0]) > 10 * rows.se[0] and abs(rows.estimate[2]) < 3 * rows.se[2]
        assert result.tipping_point().estimate == pytest.approx(2.2 / 1.4, abs=0.07)
        assert not result.warnings
    extreme = gform.estimate(cohort, gform.Confounded(gform.Static(1), 100), "ice")
    assert any("past 1" in text for text in extreme.warnings)
    treated = table[table.A == 1].groupby("L").Y.mean()
    assert extreme.to_frame()["mean"][0] == pytest.approx(np.where(A, treated[L], 1).mean())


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


def doses(n, seed, shift=0.0, censor=True):
    """Two intervals. The dose is normal given the history, so a main-terms classifier is right for a shift."""
    random, rows = np.random.default_rng(seed), []
    A, alive = np.zeros(n), np.ones(n, dtype=bool)
    for time in range(2):
        L = (random.random(n) < expit(0.6 * A)) * 1.0
        A = random.normal(0.8 * L + 0.3 * A) + shift
        lost = (random.random(n) < expit(-2.2 + 0.4 * A)) & censor
        event = random.random(n) < expit(-1.4 + 1.2 * L - 0.7 * A)
        columns = {"id": range(n), "time": time, "L": L, "A": A, "censored": lost * 1, "event": event * ~lost * 1}
        rows.append(pd.DataFrame(columns)[alive])
        alive &= ~lost & ~event
    return pd.concat(rows)


def dose_cohort(table):
    roles = {"id": "id", "time": "time", "treatment": "A", "event": "event", "censored": "censored"}
    return gform.Cohort.from_long(table, **roles, time_varying=["L"])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_shift_of_a_continuous_treatment(estimator):
    truth = 1 - doses(400_000, 1, 0.5, censor=False).event.sum() / 400_000
    models = {"treatment_model": "A + L + lag(A)", "censoring_model": "A"} if estimator != "ice" else {}
    models |= {"outcome_model": "L * ns(A, 3)" if estimator == "ice" else "L"} if estimator != "ipw" else {}
    arms = {"natural": gform.Natural(), "more": gform.ModifiedPolicy("A + 0.5")}
    result = gform.estimate(dose_cohort(doses(20_000, 0)), arms, estimator, horizons=[2], **models)
    natural, more = result.to_frame().survival
    assert abs(more - truth) < 0.015 and more - natural > 0.05
    rows = result.diagnostics().query("intervention == 'more'").iloc[0]
    assert rows.dose_intervention - rows.dose_observed == pytest.approx(0.5)


def test_what_a_continuous_policy_cannot_do_is_explained():
    cohort = dose_cohort(doses(600, 0))
    for policy in (gform.Threshold(at_least=0), gform.ModifiedPolicy("max(A, 0)"), gform.ModifiedPolicy("0.3 + L")):
        with pytest.raises(gform.InputError, match="no density ratio.*Representative"):
            gform.estimate(cohort, policy, "wice")
    arms = {"a": gform.Threshold(at_least=0), "b": gform.ModifiedPolicy(lambda dose, table: np.maximum(dose, 0))}
    assert gform.estimate(cohort, arms, "ice").contrast("a", "b").estimate.abs().max() < 1e-12
    with pytest.raises(gform.InputError, match="must read 'A' too"):
        gform.estimate(cohort, gform.ModifiedPolicy("A + 1"), "ipw", treatment_model="L")
    with pytest.raises(gform.InputError, match="whose treatment the strategy changes"):
        gform.estimate(cohort, gform.Confounded(gform.ModifiedPolicy("A + 1"), 2), "ice")
    far = gform.estimate(cohort, gform.ModifiedPolicy("A + 2"), "ice")
    assert any("outside the observed range" in text for text in far.warnings)
