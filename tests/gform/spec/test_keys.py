"""What a spec may hold, and the errors for what it may not."""

import pandas as pd
import pytest

import gform
from gform import InputError
from gform._data.time.units import remember_units
from gform._spec.data import build_cohort
from tests.gform.cli.commands import SPEC

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("estimator =", "estimater =", "Did you mean 'estimator'"),
        ("time_varying", "timevarying", "Did you mean 'time_varying'"),
        ("[estimate]", "[estimates]", "Did you mean 'estimate'"),
        ("delta =", "detla =", "Did you mean 'delta'"),
        ('"Natural"', '"natural"', "Did you mean 'Natural'"),
        ("delta = 0.5", "delta = 5", "from 0 to 1"),
        ("cohort.csv", "absent.csv", "no file"),
        ('"event"', "event", "not valid TOML"),
        ("[data]", "version = 2\n[data]", "version 2"),
        ('when = "Lstar"', "when = \"__import__('os').getcwd()\"", "Error"),
        ('"wice"', '"wice"\nbootstrap = 5\ncheckpoint = "../elsewhere"', "own folder"),
    ],
)
def test_mistakes_exit_2_with_one_message(command, old, new, message):
    code, out, error = command("run", "spec.toml", spec=SPEC.replace(old, new))
    assert (code, out) == (2, "") and message in error and "Traceback" not in error


@pytest.mark.slow
def test_a_spec_reaches_every_intervention_and_option(command):
    spec = SPEC[: SPEC.index("[estimate]")] + """
        [estimate]
        estimator = "aipw"
        horizons = [1, 2]
        folds = 2
        repeats = 2
        truncate = 0.99
        level = 0.9
        censoring_model = { learner = { library = ["SL.mean", ["SL.glm", "screen.corP"]], method = "CC_LS", cv = 2 } }
        treatment_model = { learner = { name = "SL.ranger", num_trees = 20, min_node_size = 50 } }
        outcome_model = { 0 = "A * Lstar", 1 = { learner = ["SL.glm"], history = 0 } }
        [interventions]
        a = { kind = "Natural" }
        b = { kind = "Static", level = 1, at = [0] }
        c = { kind = "Dynamic", rule = "L1 > 0" }
        d = { kind = "Stochastic", probabilities = { 0 = 0.3, 1 = 0.7 } }
        e = { kind = "MultiplicativeShift", delta = [0.2, 0.4], toward = 0 }
        f = { kind = "OddsShift", delta = 2 }
        g = { kind = "GracePeriod", when = "Lstar", length = 1, uniform = true }
        h = { kind = "Representative", at_least = 1 }
        i = { kind = "Threshold", at_most = 0 }
        j = { kind = "ModifiedPolicy", rule = "max(A, L1)" }
        k = { kind = "Mixture", set = 0.2, draw = 0.3, probabilities = 0.5 }
        [report]
        reference = "b"
    """  # fmt: skip
    code, _, error = command("run", "spec.toml", "--out", "out", spec=spec)
    assert code == 0, error
    assert gform.load("out").to_frame().dropna().intervention.nunique() == 12
    assert set(pd.read_csv("out/contrasts.csv").reference) == {"b"}


def test_several_ends_must_be_in_one_unit(command):
    table = pd.DataFrame({"A": [0, 1], "died": [1, 0], "death_days": [40, None], "last_months": [1, 3]})
    table.to_csv("ends.csv", index=False)
    data = '[data]\nfile = "ends.csv"\narm = "A"\nevent = "died"\nend = ["death_days", "last_months"]\n'
    code, _, error = command("check", "spec.toml", spec=data + '[interventions.natural]\nkind = "Natural"')
    assert code == 2 and "not in one unit" in error


def test_several_ends_keep_the_unit_of_their_file():
    table = pd.DataFrame({"A": [0, 1, 0], "died": [1, 0, 0], "death": [4, None, None], "last": [1, 6, 8]})
    keys = {"arm": "A", "event": "died", "end": ["death", "last"], "width": 2}
    remember_units(table, {"death": "weeks", "last": "weeks"})
    cohort = build_cohort("events", table, keys)
    assert cohort._rows.axis.unit == "weeks" and cohort.summary().events.tolist() == [0, 1, 0, 0]
    remember_units(table, {"last": "days"})
    with pytest.raises(InputError, match="not in one unit"):
        build_cohort("events", table, keys)


def test_a_spec_chooses_the_stacking(command):
    spec = SPEC.replace('"wice"', '"tmle"\nstacking = "short"\nfolds = 1')
    assert "stacking='short' weighs the learners on held-out folds" in command("check", "spec.toml", spec=spec)[2]
