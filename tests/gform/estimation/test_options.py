"""Arguments that are wrong, or that would have no effect."""

import pytest

import gform
from gform import InputError, Model, SuperfitWarning
from tests.gform.past_limits import assert_refused
from tests.shared import fit1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gform.MultiplicativeShift(1.5), "from 0 to 1"),
        (lambda: gform.OddsShift(0), "delta of an OddsShift"),
        (lambda: fit1("tmle", interventions={"odds": gform.OddsShift(2)}), "estimator='aipw'"),
        (lambda: fit1("wice", outcome_model=Model(learner="SL.ranger")), "estimator='tmle'"),
        (lambda: fit1("tmel"), "Did you mean 'tmle'"),
        (lambda: fit1(interventions={"x": gform.Static(2)}), "no level 2"),
        (lambda: fit1(interventions={"x": gform.Dynamic("Lstr")}), "Did you mean 'Lstar'"),
        (lambda: fit1(interventions={"x": gform.Static(1, at=9)}), "interval 9"),
        (lambda: fit1(horizons=[6]), "horizon"),
        (lambda: fit1(outcome_model="A + event"), "'event'"),
        (lambda: fit1(treatment_model="A + L1"), "lag"),
        (lambda: fit1(outcome_model="A + log(L1)"), "missing or infinite"),
        (lambda: fit1("tmle", folds={1: 0, 2: 1}), "no entry for id"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_an_argument_without_effect_and_a_formula_without_the_indication_warn():
    with pytest.warns(SuperfitWarning, match="wice does not use folds"):
        fit1("wice", folds=3)
    with pytest.warns(SuperfitWarning, match="Lstar"):
        fit1("wice", outcome_model="A + L1")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["INTERVENTIONS", "BOOTSTRAP", "REPEATS"])
def test_an_option_just_past_a_limit_is_refused(name):
    assert_refused(name)
