"""A checkpoint of an earlier release resumes under the defaults that began it."""

import json

import pandas as pd
import pytest

import gform
from tests.gform.formats.answers import FORMATS, assert_gives, stored_answers, unpacked
from tests.gform.messages import said
from tests.shared import HALVED, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
FORMULAS = {"treatment_model": "L + lag(A)", "censoring_model": "L", "outcome_model": "A + L + W"}
# The calls that began the checkpoints of version 2. In each, a cap of sqrt(n) ln(n) / 5 would change the answer.
BEGUN = {
    "tmle": FORMULAS,
    "sdr": FORMULAS | {"estimator": "sdr", "folds": 2, "horizons": [3]},
    "bootstrap": FORMULAS | {"folds": 2, "horizons": [3], "bootstrap": 10},
    "wice": {"estimator": "wice", "bootstrap": 10},
    "ensemble": {"folds": 2, "horizons": [2]},
}


def test_a_released_checkpoint_survives_other_rounding_but_not_other_models(tmp_path):
    header, *lines = (FORMATS / "checkpoint-v1.jsonl").read_text().splitlines()
    path = tmp_path / "checkpoint.jsonl"
    path.write_text("\n".join([json.dumps(json.loads(header) | {"identity": "0" * 64}), *lines, ""]))
    call = {"cohort": cohort1(study1(200)), "interventions": {"halved": HALVED}, "bootstrap": 6}
    with pytest.raises(gform.InputError, match="belongs to other"):
        fit1(**call, checkpoint=path, outcome_model="A + Lstar")
    resumed = fit1(**call, checkpoint=path)
    pd.testing.assert_frame_equal(resumed.to_frame(), fit1(**call, variance="influence").to_frame())
    assert said(resumed.notes, "release 0.1.0")


def stopped(name, share, folder):
    """The checkpoint as it stood when that share of its lines had been written. Lines are only ever appended."""
    header, *lines = unpacked(f"checkpoint-v2-{name}.jsonl").splitlines(keepends=True)
    path = folder / "checkpoint.jsonl"
    path.write_bytes(b"".join([header, *lines[: int(share * len(lines))]]))
    return path


# That release's robust variance is corrected. Nothing else may change.
FROM_THE_VARIANCE = ("se", "ci_low", "ci_high", "band_low", "band_high", "p_value", "e_value_ci")


def resume(name, path, **changes):
    roles = {"id": "id", "time": "month", "treatment": "A", "event": "Y", "censored": "lost"}
    table = pd.read_csv(FORMATS / "checkpoints-v2.csv")
    cohort = gform.Cohort.from_long(table, **roles, baseline=["W"], time_varying=["L"])
    arms = {"all": gform.Static(1), "none": gform.Static(0)}
    return gform.estimate(cohort, arms, checkpoint=path, **BEGUN[name] | changes)


@pytest.mark.parametrize("share", [0, 0.7])
@pytest.mark.parametrize("name", ["tmle", "sdr", "bootstrap", "wice"])
def test_version_2_ends_with_the_released_answers(name, share, tmp_path):
    path, then = stopped(name, share, tmp_path), stored_answers("checkpoints")[name]
    begun = path.read_bytes()
    assert_gives(resume(name, path), then, 1e-6, FROM_THE_VARIANCE)
    finished = path.read_bytes()
    assert finished.startswith(begun) and len(finished) > len(begun)

    assert_gives(resume(name, path), then, 1e-6, FROM_THE_VARIANCE)  # from the lines of both releases
    assert path.read_bytes() == finished


@pytest.mark.slow
def test_version_2_of_the_default_ensemble_goes_on_with_the_released_library_and_inner_folds(tmp_path):
    """A network's fit depends on the processor's rounding, so the estimates are held to a fiftieth of their error."""
    result = resume("ensemble", stopped("ensemble", 0.5, tmp_path))
    then = {answer["method"]: pd.DataFrame(answer["table"]) for answer in stored_answers("checkpoints")["ensemble"]}
    members, estimates = then["ensemble_weights"], then["to_frame"]
    assert result.ensemble_weights().learner.tolist() == members.learner.tolist()
    exact = members.learner.str.startswith("SL.bayesglm") & (members.model != "outcome")
    assert exact.any()
    assert result.ensemble_weights().cv_risk[exact].tolist() == pytest.approx(members.cv_risk[exact].tolist(), rel=1e-6)
    assert ((result.to_frame().survival - estimates.survival).abs() < estimates.se / 50).all()


@pytest.mark.parametrize("change", [{"truncate": 10}, {"outcome_model": "A + L"}, {"random_state": 1}])
def test_version_2_is_refused_by_another_analysis(change, tmp_path):
    path = stopped("tmle", 0.5, tmp_path)
    begun = path.read_bytes()
    with pytest.raises(gform.InputError, match="belongs to other"):
        resume("tmle", path, **change)
    assert path.read_bytes() == begun
