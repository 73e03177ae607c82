"""A result that is saved today reads back whole, and other files are refused."""

import json

import pandas as pd
import pytest

import gform
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
GRID = {"shift": gform.MultiplicativeShift([0.25, 0.5, 1], when="Lstar")}


@pytest.fixture(scope="module")
def result():
    return fit1(variance="influence")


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


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x80\x04K\x01.", "not a whole"), (b'{"format": "gform-result", "version": 9}', "Upgrade"), (b"[]", "another")],
)
def test_other_files_do_not_load(content, message, tmp_path):
    (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(gform.InputError, match=message):
        gform.load(tmp_path / "r.json")


@pytest.mark.parametrize(
    ("key", "value"),
    [("source", {"breaks": [0, 1]}), ("events", [[1]]), ("sensitivity", {"a": {"b": 1}}), ("subgroups", {"by": "x"})],
)
def test_a_damaged_file_is_refused(key, value, tmp_path):
    fit1(cohort=cohort1(study1(100))).save(path := tmp_path / "r.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))
    with pytest.raises(gform.InputError, match="not a whole gform result"):
        gform.load(path)
