"""The sandwich of ipw and ice is the derivative of the estimate by each person's weight."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import gform
from gform import Model
from gform._estimate import _fit, prepare
from gform._models.context import FitLog

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
PEOPLE = 500


def table(levels=2, end_outcome=False, discrete=False):
    """Three intervals, with censoring, loss, a competing event and sampling weights. The first L keeps mattering."""
    random, parts, ids = np.random.default_rng(0), [], np.arange(PEOPLE)
    weights, first = random.uniform(0.5, 2, PEOPLE), random.normal(size=PEOPLE)
    for j in range(3):
        L = first[ids] if j == 0 else random.normal(size=len(ids))
        L = (L > 0) * 1 if discrete else L
        A = random.binomial(levels - 1, expit(0.4 * L + first[ids]))
        censored, event, competing, lost = random.random((4, len(ids))) < [[0.12], [0], [0.08], [0.1]]
        event = random.random(len(ids)) < expit(-1.5 + 0.4 * L - 0.4 * A) * (not end_outcome)
        competing &= ~event & (not end_outcome)
        Y = np.where(censored | (j < 2), np.nan, 3 * first[ids] + A + random.normal(size=len(ids)))
        ends = {"censored": censored * 1, "event": 1 * (event & ~censored), "competing": 1 * (competing & ~censored)}
        parts.append(pd.DataFrame({"id": ids, "time": j, "L": L, "A": A, "Y": Y, "w": weights[ids], **ends}))
        ids = ids[~(censored | event | competing | lost)]
    return pd.concat(parts, ignore_index=True)


def cohort(rows):
    ends = (
        {"outcome": "Y"}
        if rows.Y.notna().any() and not rows.event.any()
        else {"event": "event", "competing": "competing"}
    )
    roles = {"id": "id", "time": "time", "treatment": "A", "censored": "censored", "weights": "w"}
    return gform.Cohort.from_long(rows, **roles, time_varying=["L"], **ends)


SHIFT = gform.MultiplicativeShift(0.5, when="L > 0")
POOLED, PLAIN = Model("A + L + time", pool=True), Model("A + L")
CASES = {
    "ipw": ("ipw", SHIFT, {}, {}),
    "ipw, patterns": ("ipw", gform.Static(1), {"discrete": True}, {"treatment_model": "L", "censoring_model": "A"}),
    "ipw, capped": ("ipw", gform.Static(0), {}, {"truncate": 4}),
    "ipw, odds": ("ipw", gform.OddsShift(2), {}, {"treatment_model": Model(pool=False)}),
    "ipw, levels": ("ipw", gform.ModifiedPolicy("min(A + 1, 2)"), {"levels": 3, "end_outcome": True}, {}),
    "ipw, range": ("ipw", gform.Representative(at_least=1), {"levels": 3}, {"horizons": [2]}),
    "ice": ("ice", SHIFT, {}, {}),
    "ice, patterns": ("ice", SHIFT, {"discrete": True}, {"outcome_model": PLAIN}),
    "ice, pooled": ("ice", gform.Static(1), {}, {"outcome_model": POOLED, "horizons": [2, 3]}),
    "ice, pooled hazard": ("ice", SHIFT, {}, {"outcome_model": PLAIN, "hazard_model": POOLED, "horizons": [2]}),
    "ice, odds": ("ice", gform.OddsShift(2), {}, {}),
    "ice, linear": ("ice", SHIFT, {"end_outcome": True}, {"outcome_model": Model(family="gaussian")}),
    "ice, range": ("ice", gform.Representative(at_least=1), {"levels": 3}, {"outcome_model": POOLED}),
    "ice, SL.glm": ("ice", gform.Natural(), {}, {"outcome_model": Model("A + L", "SL.glm")}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_sandwich_is_the_numerical_derivative(case):
    estimator, strategy, design, options = CASES[case]
    rows, direction = table(**design), np.random.default_rng(1).normal(size=PEOPLE)

    def fit(step):
        moved = rows.assign(w=rows.w * (1 + step * direction[rows.id]))
        return _fit(prepare(cohort(moved), {"other": gform.Natural(), "it": strategy}, estimator, **options), FitLog())[
            1
        ]

    weights = rows.groupby("id").w.first().to_numpy()
    expected = (fit(1e-4).estimates - fit(-1e-4).estimates) / 2e-4
    np.testing.assert_allclose(fit(0).influence @ (direction * weights) / weights.sum(), expected, rtol=1e-4)


@pytest.mark.parametrize("estimator", ["ipw", "ice"])
def test_intervals_come_unasked_with_regressions_only(estimator):
    data, role = cohort(table()), "treatment_model" if estimator == "ipw" else "outcome_model"
    found = gform.estimate(data, SHIFT, estimator).to_frame()
    assert ((found.ci_low < found.survival) & (found.survival < found.ci_high)).all()
    for options in ({role: Model(learner="SL.gam")}, {"variance": "influence"}):
        result = gform.estimate(data, SHIFT, estimator, horizons=[1], **options)
        assert result.to_frame().se.isna().all() and any("bootstrap=1000" in note for note in result.notes)
