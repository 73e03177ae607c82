"""A run that was stopped and resumed must equal an unbroken one, and no other run may use its checkpoint."""

import pytest

import gform
from superfit import SuperLearner
from tests.gform.runs.watching import SAMPLES, Probe, saved_samples, start_run, unbroken, wait_until
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.slow
def test_a_run_killed_and_resumed(tmp_path):
    run = start_run(tmp_path, "--jobs", "1")
    wait_until(lambda: saved_samples(tmp_path), run)
    run.kill()
    run.wait()
    assert 0 < saved_samples(tmp_path) < SAMPLES
    with (tmp_path / "saved").open("a") as file:
        file.write("[599,[0.1")  # as if the kill had cut a line short
    assert start_run(tmp_path).wait(300) == 0
    assert saved_samples(tmp_path) == SAMPLES
    assert gform.load(tmp_path / "out").to_frame().equals(unbroken())
    with pytest.raises(gform.InputError, match="belongs to other data"):
        fit1(bootstrap=SAMPLES, horizons=[3], random_state=1, checkpoint=tmp_path / "saved")


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["tmle", "sdr"])
def test_an_interrupted_fit_goes_on_from_its_finished_folds(estimator, tmp_path):
    def fits():
        return len(list(tmp_path.glob("*.fit")))

    model = gform.Model(learner=SuperLearner(["SL.glm", Probe(str(tmp_path))], cv=2))
    call = {"outcome_model": model, "folds": 3, "horizons": [1, 3], "repeats": 2}
    call["treatment_model"] = gform.Model("Lstar + L1", "SL.glm")  # it lacks terms, which the log must keep
    unbroken, whole = fit1(estimator, **call), fits()
    (tmp_path / "limit").write_text(str(whole + whole * 3 // 4))
    with pytest.raises(KeyboardInterrupt):
        fit1(estimator, checkpoint=tmp_path / "saved", **call)
    (tmp_path / "limit").unlink()
    before = fits()
    resumed = fit1(estimator, checkpoint=tmp_path / "saved", n_jobs=2, **call)
    assert whole // 4 <= fits() - before < whole // 2
    before = fits()
    for result in (resumed, fit1(estimator, checkpoint=tmp_path / "saved", **call)):
        assert result.to_frame().equals(unbroken.to_frame())
        assert result.ensemble_weights().equals(unbroken.ensemble_weights())
        assert (result.notes, result.warnings) == (unbroken.notes, unbroken.warnings)
    assert fits() == before
    assert any("lag(A)" in warning for warning in unbroken.warnings)


@pytest.mark.parametrize("change", [{"folds": 3}, {"horizons": [1]}, {"outcome_model": "A"}, {"repeats": 2}])
def test_folds_of_another_analysis_are_refused(change, tmp_path):
    call = {"folds": 2, "horizons": [2], "checkpoint": tmp_path / "saved"}
    fit1("tmle", **call)
    with pytest.raises(gform.InputError, match="belongs to other data"):
        fit1("tmle", **call | change)


@pytest.mark.slow
def test_a_damaged_fold_is_an_error(tmp_path):
    fit1(horizons=[2], checkpoint=(path := tmp_path / "saved"))
    path.write_text(path.read_text().replace('],"eA', '],"xx'))
    with pytest.raises(gform.InputError, match="damaged"):
        fit1(horizons=[2], checkpoint=path)


def test_a_checkpoint_knows_its_rules_and_models(tmp_path):
    call = {"cohort": cohort1(study1(200)), "bootstrap": 2, "checkpoint": tmp_path / "checkpoint.jsonl"}
    fit1(**call, interventions={"it": gform.Dynamic(lambda rows: rows["L1"])})
    for rule, more in (("L2", {}), ("L1", {"outcome_model": "A"})):
        with pytest.raises(gform.InputError, match="belongs to other"):
            fit1(**call, interventions={"it": gform.Dynamic(rule)}, **more)
