"""Few events, old confounders, switching and balance: data on which the released defaults were silently wrong."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import beta

import gform
from gform import Cohort, Model, Static, estimate
from gform._estimate import prepare
from gform._estimation.crossfit import estimate_arm
from gform._inference.bootstrap import bootstrap_sample
from gform._models.context import Log
from gform._runs.driver import fit_folds
from tests.gform.test_exact import ODDS, SETTINGS
from tests.shared import HALVED, HERE, cohort1, fit1, models_for, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
ARMS = {"treated": Static(1), "untreated": Static(0)}
LONG = {"id": "id", "time": "time", "treatment": "A", "event": "Y"}


def said(messages, *words):
    return any(all(word in message for word in words) for message in messages)


@pytest.mark.parametrize(("estimator", "bootstrap"), [("wice", 0), ("ipw", 0), ("ice", 0), ("wice", 50)])
def test_an_arm_without_events_has_the_exact_limit(estimator, bootstrap):
    table = pd.DataFrame({"A": np.arange(400) % 2, "Y": np.isin(np.arange(400), [0, 2, 4, 6]) * 1})
    result = estimate(Cohort.from_long(table, treatment="A", event="Y"), ARMS, estimator, bootstrap=bootstrap)
    assert 1 - result.to_frame().ci_low[0] == pytest.approx(beta.ppf(0.975, 1, 200), rel=1e-4)
    for kind, null in (("difference", 0), ("ratio", 1)):
        for pair in (("treated", "untreated"), ("untreated", "treated")):
            row = result.contrast(*pair, kind, of="risk").iloc[0]
            assert row.ci_low < null < row.ci_high and 0.05 < row.p_value < 0.25  # Fisher's test gives 0.12
    assert result.diagnostics().events.tolist() == [0, 4] and said(result.warnings, "Nobody who followed 'treated'")


def test_a_strategy_differs_from_itself_by_nothing_however_few_the_events():
    result = fit1(cohort=cohort1(study1(25)), interventions={"a": HALVED, "b": HALVED})
    np.testing.assert_allclose(result.contrast("a", "b")[["ci_low", "ci_high"]], 0, atol=1e-5)


def test_robust_errors_are_never_the_smaller_and_grow_where_weights_are_large():
    robust, plain = (fit1(interventions=ARMS, variance=variance) for variance in ("robust", "influence"))
    ratio = robust.contrast(*ARMS).se / plain.contrast(*ARMS).se
    assert ratio.min() >= 1 and ratio.max() > 1.05


def early_confounder():
    random, n = np.random.default_rng(0), 8_000
    L = random.integers(2, size=(n, 3))
    A = (random.random((n, 3)) < expit(2 * L[:, :1] - 1)) * 1
    table = pd.DataFrame(
        np.c_[L, A, L[:, 0] + random.normal(size=n)], columns=["L0", "L1", "L2", "A0", "A1", "A2", "Y"]
    )
    return Cohort.from_wide(table, treatment=["A0", "A1", "A2"], time_varying={"L": ["L0", "L1", "L2"]}, outcome="Y")


def test_an_early_confounder_is_added_or_else_named():
    def fit(**history):
        model = Model(learner="SL.glm", **history)
        return estimate(early_confounder(), ARMS, treatment_model=model, outcome_model=model)

    auto, fixed = fit(), fit(history=1)
    row = auto.contrast(*ARMS).iloc[0]
    assert abs(row.estimate) < 3 * row.se and said(auto.notes, "treatment model", "baseline(L)")
    assert fixed.contrast(*ARMS).ci_low[0] > 0.5 and said(fixed.warnings, "lack", "baseline(L)")


def test_an_early_treatment_is_added():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.integers(4, size=(3000, 3)), columns=["A0", "A1", "A2"])
    cohort = Cohort.from_wide(
        table.assign(Y=table.A0 + random.normal(0, 0.01, 3000)), treatment=list(table), outcome="Y"
    )
    found = estimate(cohort, gform.ModifiedPolicy("min(A + 1, 3)"), "ice").to_frame()["mean"][0]
    assert found == pytest.approx(np.minimum(table.A0 + 1, 3).mean(), abs=0.003)


def test_history_that_does_not_matter_changes_nothing():
    fixed = dict.fromkeys(("treatment_model", "censoring_model", "outcome_model"), Model(history=1))
    auto, released = (estimate(cohort1(), HALVED, "wice", **models) for models in ({}, fixed))
    pd.testing.assert_frame_equal(auto.to_frame(), released.to_frame())
    assert not said(released.warnings, "lack")


def test_randomisation_and_then_switching():
    random, n = np.random.default_rng(0), 20_000
    W, A, alive, rows = random.normal(size=n), np.zeros(n), np.ones(n, bool), []
    for j in range(6):
        L = random.normal(0.7 * W - 0.5 * A)
        A = random.binomial(1, expit(-3 + 5.5 * A + 0.8 * L) if j else 0.5, n)
        Y = random.binomial(1, expit(-2.8 + 0.7 * L + 0.3 * W - 0.5 * A))
        rows.append(pd.DataFrame({"id": range(n), "time": j, "W": W, "L": L, "A": A, "Y": Y})[alive])
        alive &= Y == 0
    cohort = Cohort.from_long(pd.concat(rows), **LONG, baseline=["W"], time_varying=["L"])
    auto, fixed = (estimate(cohort, ARMS, "ipw", horizons=[6], treatment_model=Model(history=h)) for h in ("auto", 1))
    assert auto.contrast(*ARMS).estimate[0] == pytest.approx(0.160, abs=0.015) and not auto.warnings
    assert auto.diagnostics().weight_mean[0] == pytest.approx(1, abs=0.01)
    assert said(fixed.warnings, "weights for", "average") and said(fixed.warnings, "I(interval == 0)")


@pytest.mark.parametrize("setting", SETTINGS)
def test_right_weights_leave_no_imbalance(setting):
    population, pairs = SETTINGS[setting]
    arms = {name: pair[0] for name, pair in (pairs | (ODDS if population.levels == 2 else {})).items()}
    arms |= {"hidden": gform.Confounded(Static(1), 0.5)} if not population.end_outcome else {}
    models = {"treatment_model": population.models(False), "censoring_model": population.models(True)}
    result = estimate(population.cohort(), arms, "ipw", variance="influence", **models)
    worst = result.balance().groupby("intervention")[["before", "after"]].agg(lambda own: np.abs(own.to_numpy()).max())
    assert len(worst) == len(arms) and worst.after.max() < 1e-7 and worst.before.min() > 0.01
    assert not said(result.warnings, "balance") and not said(result.warnings, "average")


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


def test_a_quantile_caps_the_weights_and_counts_sampling_weights():
    table = study1().assign(w=lambda t: np.where(t.groupby("id").A.transform("first") == 1, 1, 5))
    copies = pd.concat([table[table.w > k].assign(id=table.id + 10_000 * k) for k in range(5)])
    weighted, repeated = (fit1("ipw", c, truncate=0.9) for c in (cohort1(table, weights="w"), cohort1(copies)))
    np.testing.assert_allclose(weighted.to_frame().survival, repeated.to_frame().survival, rtol=1e-9)
    whole = fit1("ipw", cohort1(copies)).weights().halved.loc[lambda w: w > 0].groupby("interval")
    np.testing.assert_allclose(repeated.weights().halved.groupby("interval").max(), whole.quantile(0.9))


def test_the_bootstrap_draws_clusters_and_keeps_sampling_weights():
    table = pd.DataFrame({"site": [0, 0, 1, 1], "A": [0, 1, 0, 1], "Y": [1, 0, 0, 0], "w": [3, 1, 1, 1]})
    cohort = Cohort.from_long(table, treatment="A", event="Y", cluster="site", weights="w")
    plan = prepare(cohort, gform.Natural(), "ipw").plan
    assert {round(bootstrap_sample(plan, number)[0], 9) for number in range(40)} == {0.25, 0.5, 1}


def test_repeats_average_the_influence_values():
    options = {"horizons": [2], "repeats": 3, "folds": 2}
    plan = prepare(cohort1(), HALVED, "aipw", **models_for("aipw", **options)).plan
    ones = plan.analysis.rows.weights
    each = [estimate_arm(plan, fits, 0, ones, Log()).influence[0] for fits in fit_folds(plan, ones, Log())]
    np.testing.assert_allclose(fit1("aipw", interventions=HALVED, **options).influence().iloc[:, 0], np.mean(each, 0))


def test_a_released_checkpoint_survives_other_rounding_but_not_other_models(tmp_path):
    header, *lines = (HERE / "formats" / "checkpoint-v1.jsonl").read_text().splitlines()
    path = tmp_path / "checkpoint.jsonl"
    path.write_text("\n".join([json.dumps(json.loads(header) | {"identity": "0" * 64}), *lines, ""]))
    call = {"cohort": cohort1(study1(200)), "interventions": {"halved": HALVED}, "bootstrap": 6}
    with pytest.raises(gform.InputError, match="belongs to other"):
        fit1(**call, checkpoint=path, outcome_model="A + Lstar")
    resumed = fit1(**call, checkpoint=path)
    pd.testing.assert_frame_equal(resumed.to_frame(), fit1(**call, variance="influence").to_frame())
    assert said(resumed.notes, "release 0.1.0")


def test_a_checkpoint_knows_its_rules_and_models(tmp_path):
    call = {"cohort": cohort1(study1(200)), "bootstrap": 2, "checkpoint": tmp_path / "checkpoint.jsonl"}
    fit1(**call, interventions={"it": gform.Dynamic(lambda rows: rows["L1"])})
    for rule, more in (("L2", {}), ("L1", {"outcome_model": "A"})):
        with pytest.raises(gform.InputError, match="belongs to other"):
            fit1(**call, interventions={"it": gform.Dynamic(rule)}, **more)


def test_survivors_who_are_all_marked_censored_end_the_curve():
    table = study1()
    table.loc[(table.time == 4) & (table.event == 0), "censored"] = 1
    found, shorter = (fit1(cohort=cohort1(rows)) for rows in (table, study1().query("time < 4")))
    np.testing.assert_allclose(found.to_frame().survival[:4], shorter.to_frame().survival[:4], atol=1e-9)
    with pytest.raises(gform.InputError, match="set censored to 0"):
        fit1(cohort=cohort1(table), horizons=[5])


def models_of(people, intervals, columns, **options):
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(people, columns))).add_prefix("x")
    names = list(table)
    table = table.assign(arm=random.integers(3, size=people), day=random.uniform(0, intervals, people), died=1)
    breaks = [0, *np.arange(2, intervals + 1)]
    cohort = Cohort.from_events(table, end="day", event="died", arm="arm", baseline=names, breaks=breaks)
    analysis = prepare(cohort, Static(2), **options).plan.analysis
    return {own.role: own.describe() for own in analysis.schedules if own.regressions}, list(analysis.log.notes)


def test_an_arm_is_modelled_once_and_unequal_widths_enter_pooled_models():
    models, _ = models_of(100, 5, 1, estimator="wice", outcome_model=Model(pool=True))
    assert models["treatment"] == "logistic regression on x0"
    assert "log(width)" in models["outcome"] and "lag" not in models["outcome"]


def test_the_automatic_learner_scales_down_by_shape_and_says_so():
    for shape, changed in (((300, 5, 3), []), ((300, 30, 3), ["outcome"]), ((3000, 5, 50), ["hazard", "outcome"])):
        models, notes = models_of(*shape)
        assert [role for role in ("hazard", "outcome") if "SL.ranger" not in models[role]] == changed
        assert all(said(notes, f"scaled the {role} model down") for role in changed)
    assert "SL.ranger" in models_of(3000, 5, 50, outcome_model=Model(learner="paper"))[0]["outcome"]


def test_a_few_censored_people_do_not_give_huge_weights():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(120, 6))).add_prefix("x")
    roles = {"baseline": list(table), "treatment": "A", "event": "Y", "censored": "C"}
    table = table.assign(A=np.arange(120) % 2, Y=(np.arange(120) % 3 == 1) & (np.arange(120) > 3), C=np.arange(120) < 4)
    result = estimate(Cohort.from_long(table, **roles), gform.Natural(), outcome_model="A")
    assert result.diagnostics().weight_max.max() < 2 and said(result.notes, "only SL.mean and SL.bayesglm")
