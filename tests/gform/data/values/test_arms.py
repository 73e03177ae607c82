"""An arm is a treatment that is decided once."""

import pytest

from gform import Cohort, InputError, MultiplicativeShift, Static
from tests.gform.cohorts import fit_one, last_survival, trial_of
from tests.shared import cohort1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.slow
@pytest.mark.parametrize("levels", [[0, 1], [1, 2], ["placebo", "drug"], ["a", "b", "c"], [10, 20, 40]])
@pytest.mark.parametrize("estimator", ["ipw", "ice", "wice"])
def test_an_arm_keeps_its_levels_and_is_decided_once(levels, estimator):
    table = trial_of(levels)
    cohort = Cohort.from_events(table, arm="trt", end="time", event={"status": 2})
    alive, options = (table.status == 1).groupby(table.trt).mean(), {"horizons": [4]}
    options |= {} if estimator == "ipw" else {"outcome_model": "C(trt)"}
    for level in levels:
        assert last_survival(cohort, Static(level), estimator, **options) == pytest.approx(alive[level], abs=1e-6)
    shifted = fit_one(cohort, MultiplicativeShift(0.5, toward=levels[-1]), estimator, **options)
    assert shifted.to_frame().survival.item() == pytest.approx((alive[levels[-1]] + alive.mean()) / 2, abs=1e-6)
    assert "at baseline" in shifted.estimands["x"] and not shifted.warnings


def test_one_treatment_column_in_a_wide_table_is_an_arm():
    table = trial_of(["placebo", "drug"])
    events = {f"Y{j}": (table.status == 2) & (table.time <= j) for j in range(1, 5)}
    cohort = Cohort.from_wide(table.assign(**events), treatment={"A": ["trt"]}, event=list(events))
    alive = (table.status == 1).groupby(table.trt).mean()
    shift = MultiplicativeShift(0.5, toward="drug")
    assert last_survival(cohort, shift, "ice") == pytest.approx(
        0.75 * alive["drug"] + 0.25 * alive["placebo"], abs=1e-6
    )
    with pytest.raises(InputError, match="decided once"):
        fit_one(cohort, Static("drug", at=2))


def test_shifting_a_treatment_that_never_changes_gets_a_warning():
    cohort = cohort1(study1().assign(A=lambda t: t.id % 2))
    assert any("give it as arm" in text for text in fit_one(cohort, MultiplicativeShift(0.5), "ice").warnings)
    assert not any("give it as arm" in text for text in fit_one(cohort, MultiplicativeShift(0.5, at=0), "ice").warnings)
    with pytest.raises(InputError, match="arm 'A' changes within a person"):
        cohort1(treatment=None, arm="A")
