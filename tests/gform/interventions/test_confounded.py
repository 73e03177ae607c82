"""Sensitivity to unmeasured confounding."""

import numpy as np
import pandas as pd
import pytest

import gform
from tests.gform.oracles import ROBUST, fit_exactly, with_baseline
from tests.gform.population import Population

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
RATIOS = [0.5, 1.05]


# Each strategy, with its kernel K(a | b, history).
KERNELS = {
    "all": (gform.Static(1), lambda a, b, h: a == 1),
    "shift": (gform.MultiplicativeShift(0.4, "L"), lambda a, b, h: 0.4 * (a == b) + 0.6 * a if h[-1] else a == b),
}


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


@pytest.mark.parametrize(
    ("estimator", "k"), [("ipw", None), ("ice", None), *((name, k) for name in ROBUST for k in range(4))]
)
@pytest.mark.slow
def test_confounded_is_the_sum_over_all_histories(estimator, k):
    population = Population(competing=True, loss=True)
    grids = {name: gform.Confounded(pair[0], RATIOS) for name, pair in KERNELS.items()}
    found = fit_exactly(population, population.cohort(), grids, estimator, k).to_frame(raw=True).raw
    truth = [confounded_risk(population, K, g, t) for _, K in KERNELS.values() for g in RATIOS for t in (1, 2, 3)]
    np.testing.assert_allclose(1 - found, truth, rtol=0, atol=1e-7)


@pytest.mark.parametrize("estimator", ROBUST)
@pytest.mark.slow
def test_influence_values_are_the_numerical_derivative(estimator):
    population, table = Population(2, loss=True), Population(2, loss=True).table()
    arms = {name: gform.Confounded(pair[0], 0.6) for name, pair in KERNELS.items()}
    result = fit_exactly(population, with_baseline(table), arms, estimator, by="first")
    people = table.groupby("id")[["L", "w"]].first()
    for person in np.random.default_rng(0).choice(people.index, 3, replace=False):
        level, step = people.L[person], 1e-4 * people.w[person]
        ends = [
            fit_exactly(
                population, with_baseline(table.assign(w=table.w + by * (table.id == person))), arms, "ipw", by="first"
            )
            for by in (step, -step)
        ]
        for view, mass in ((lambda r: r, 1), (lambda r, s=level: r.subgroup(s), people.w[level == people.L].sum())):
            up, down = (view(end).to_frame(raw=True).raw for end in ends)
            np.testing.assert_allclose(
                view(result).influence().loc[person], mass * (up - down) / (2 * step), 1e-4, 1e-4
            )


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
