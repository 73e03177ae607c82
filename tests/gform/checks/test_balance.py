"""Balance is perfect under right models, and names what a wrong one leaves out."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, Static, estimate
from tests.gform.messages import said
from tests.gform.oracles import ODDS, SETTINGS
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
LONG = {"id": "id", "time": "time", "treatment": "A", "event": "Y"}


@pytest.mark.slow
@pytest.mark.parametrize("setting", SETTINGS)
def test_right_weights_leave_no_imbalance(setting):
    population, pairs = SETTINGS[setting]
    arms = {name: pair[0] for name, pair in (pairs | (ODDS if population.levels == 2 else {})).items()}
    arms |= {"hidden": gform.Confounded(Static(1), 0.5)} if not population.end_outcome else {}
    models = {"treatment_model": population.models(False), "censoring_model": population.models(True)}
    result = estimate(population.cohort(), arms, "ipw", variance="influence", **models)
    worst = result.balance().groupby("intervention")[["before", "after"]].agg(lambda own: np.abs(own.to_numpy()).max())
    assert len(worst) == len(arms) and worst.after.max() < 1e-7 and worst.before.min() > 0.01
    assert not said(result.warnings, "balance") and not said(result.warnings, "weights for")


def test_a_wrong_model_of_loss_to_follow_up_shows_in_the_balance():
    """Nobody is censored within an interval, and half of those with L leave after the first."""
    first = pd.DataFrame({"id": range(800), "time": 0, "L": np.arange(800) % 2, "A": np.arange(800) // 400, "Y": 0})
    table = pd.concat([first, first[first.id % 4 != 1].assign(time=1, Y=lambda t: (t.id % 5 == 0) * 1)])
    cohort = Cohort.from_long(table, **LONG, time_varying=["L"])
    right, wrong = (estimate(cohort, gform.Natural(), "ipw", censoring_model=formula) for formula in ("L", "1"))
    assert right.balance().before[0] == pytest.approx(-1 / 3) and right.balance().after.abs().max() < 1e-7
    assert wrong.balance().after[0] == pytest.approx(-1 / 3) and said(wrong.warnings, "leaves L out of balance")


def test_a_confounder_that_is_left_out_is_named():
    result = fit1("ipw", cohort1(study1(5000)), {"never": Static(0)}, treatment_model="L1 + L2 + lag(A)")
    assert result.balance().groupby("covariate").after.mean().abs().idxmax() == "Lstar"
    assert said(result.warnings, "leaves Lstar", "out of balance")
