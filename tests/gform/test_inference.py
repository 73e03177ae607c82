import json

import numpy as np
import pandas as pd
import pytest

import gform
from gform._spec.spec import read_spec
from tests.shared import ESTIMATORS, HALVED, HERE, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
GRID = {"shift": gform.MultiplicativeShift([0.25, 0.5, 1], when="Lstar")}


@pytest.fixture(scope="module")
def result():
    return fit1(variance="influence")


def by_arm(result):
    table, influence = result.to_frame(), result.influence()
    return [
        (table.survival[table.intervention == k].to_numpy(), influence[k].to_numpy()) for k in ("halved", "natural")
    ]


def standard_error(influence):
    return np.sqrt((influence**2).sum(axis=0)) / len(influence)


def test_differences_and_ratios_use_the_joint_influence_function(result):
    (a, phi_a), (b, phi_b) = by_arm(result)
    for kind, of, estimate, influence in (
        ("difference", "survival", a - b, phi_a - phi_b),
        ("difference", "risk", b - a, phi_b - phi_a),
        ("ratio", "survival", a / b, a / b * (phi_a / a - phi_b / b)),
        ("ratio", "risk", (1 - a) / (1 - b), (1 - a) / (1 - b) * (phi_a / (1 - a) - phi_b / (1 - b))),
    ):
        table = result.contrast("halved", "natural", kind, of=of)
        np.testing.assert_allclose(table[["estimate", "se"]].T, [estimate, standard_error(influence)])


def test_e_values(result):
    table = result.contrast("halved", "natural", "ratio", of="risk")
    for ratio, value in ((1 / table.estimate, table.e_value), (1 / table.ci_high, table.e_value_ci)):
        np.testing.assert_allclose(value**2 / (2 * value - 1), ratio)  # the bias that such confounding can cause


def test_restricted_mean_survival_time(result):
    (a, phi_a), (b, phi_b) = by_arm(result)
    assert result.rmst(3).set_index("intervention").estimate["halved"] == pytest.approx(1 + a[:2].sum())
    row = result.rmst(reference="natural").iloc[0]
    assert (row.estimate, row.se) == pytest.approx(((a - b)[:4].sum(), standard_error((phi_a - phi_b)[:, :4].sum(1))))


def test_bands_lie_between_pointwise_and_bonferroni_limits(result):
    table = result.contrast("halved", "natural", bands=True)
    assert ((table.band_high - table.estimate) / table.se).between(1.97, 2.576).all()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_grid_of_deltas_equals_separate_calls(estimator):
    curve = fit1(estimator, interventions=GRID).delta_curve()
    alone = fit1(estimator).to_frame().query("time == 5").survival
    np.testing.assert_allclose(curve.survival[[2, 1]], alone, atol=1e-9)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_influence_function(estimator, result):
    found = fit1(estimator, bootstrap=100, horizons=[2], **{"folds": 2} if estimator in ("tmle", "aipw", "sdr") else {})
    table = found.to_frame()
    np.testing.assert_allclose(table.se, result.to_frame().query("time == 2").se, rtol=0.3)  # 4 Monte Carlo errors
    assert ((table.ci_low < table.survival) & (table.survival < table.ci_high)).all()


@pytest.mark.slow
def test_repeats_average_over_splits():
    once, often = ([fit1("aipw", horizons=[5], repeats=r, random_state=s).to_frame().survival[1] for s in range(8)]
                   for r in (1, 12))  # fmt: skip
    assert np.std(often) < np.std(once)


def test_a_continuous_treatment_under_a_representative_intervention():
    random = np.random.default_rng(0)
    L = random.integers(2, size=500)
    table = pd.DataFrame({"L": L, "dose": random.normal(L)}).assign(Y=lambda t: t.dose + t.L)
    truth = table[table.dose >= 0.5].groupby("L").Y.mean() @ table.L.value_counts(normalize=True).sort_index()
    cohort = gform.Cohort.from_long(table, treatment="dose", outcome="Y", baseline=["L"])
    for estimator in ("ipw", "wice"):
        found = gform.estimate(cohort, gform.Representative(at_least=0.5), estimator).to_frame()
        assert found["mean"][0] == pytest.approx(truth, abs=1e-7)


def test_every_plot_and_the_ensemble_weights():
    learned = gform.Model("A + Lstar + L1", ["SL.mean", "SL.glm"])
    result = fit1("tmle", interventions=GRID, outcome_model=learned, folds=2, horizons=[1, 2])
    fits = result.ensemble_weights().groupby(["model", "intervention", "fold", "interval"], dropna=False)
    np.testing.assert_allclose(fits.weight.sum(), 1)
    assert all(result.plot(kind).has_data() for kind in ("curves", "delta", "weights", "ensemble"))


def test_a_log_axis_of_weights_has_labels_between_the_powers_of_ten():
    ax = fit1(interventions=GRID).plot("weights")
    assert ax.get_yscale() == "log" and {0.5, 1, 2, 5} <= set(ax.get_yticks())


@pytest.mark.parametrize("options", [{}, {"estimator": "ice"}, {"estimator": "ipw", "bootstrap": 20}])
def test_a_saved_result_reads_back_whole(options, tmp_path):
    result = fit1(interventions=GRID, **options)
    result.save(tmp_path / "r.json", individual=True)
    loaded = gform.load(tmp_path / "r.json")
    assert str(loaded) == str(result)
    for view in (lambda r: r.to_frame(bands=True, raw=True), gform.Result.delta_curve, gform.Result.diagnostics):
        pd.testing.assert_frame_equal(view(loaded), view(result))
    if not options:
        pd.testing.assert_frame_equal(loaded.influence(), result.influence())
    with pytest.raises(gform.InputError, match="exists already"):
        result.save(tmp_path / "r.json")


def test_sorting_the_keys_of_a_saved_result_relabels_nothing(result, tmp_path):
    result.save(path := tmp_path / "r.json")
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert gform.load(path).to_frame().equals(result.to_frame())


def test_stored_formats_of_version_1_still_open(tmp_path):
    stored = HERE / "formats" / "result-v1.json"
    expected = pd.DataFrame(json.loads(stored.read_text())["estimates"])
    pd.testing.assert_frame_equal(gform.load(stored).to_frame().drop(columns="elapsed"), expected)
    gform.load(stored).write(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").exists()
    spec = read_spec(HERE / "formats" / "spec-v1.toml")
    assert list(spec.request(spec.cohort(HERE / "data" / "bone_marrow_long.csv")).interventions) == [
        "natural",
        "halved",
    ]
    checkpoint = tmp_path / "checkpoint.jsonl"
    checkpoint.write_bytes(content := (HERE / "formats" / "checkpoint-v1.jsonl").read_bytes())
    fit1(cohort=cohort1(study1(200)), interventions={"halved": HALVED}, bootstrap=4, checkpoint=checkpoint)
    assert checkpoint.read_bytes() == content


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x80\x04K\x01.", "not a whole"), (b'{"format": "gform-result", "version": 9}', "Upgrade"), (b"[]", "another")],
)
def test_other_files_do_not_load(content, message, tmp_path):
    (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(gform.InputError, match=message):
        gform.load(tmp_path / "r.json")
