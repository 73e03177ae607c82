"""The manual's tables come from the kept samples, and today's code still draws those samples."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from gform._cli import app
from gform._replicate.studies import STUDIES
from tests.shared import ROOT

SAMPLES = ROOT / "benchmarks" / "samples"


def kept(name):
    """The estimates and standard errors by sample, then by label."""
    header, *lines = map(json.loads, (SAMPLES / f"{name}-seed0.jsonl").read_text(encoding="utf-8").splitlines())
    labels = list(map(tuple, header["identity"]["columns"]))
    return {number: dict(zip(labels, values, strict=True)) for number, values in lines}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@pytest.mark.parametrize(
    ("study", "people", "file", "tolerance"),
    [("rare", 1103, "rare-n1103", 2e-6), ("study2", 500, "study2-variants-n500", 0.003)],
)
def test_a_kept_sample_is_drawn_again(study, people, file, tolerance):
    """The wider tolerance is for the seven learners, where SL.nnet magnifies rounding."""
    then = [kept(file)[0][label] for label in STUDIES[study].labels()]
    now = STUDIES[study].sample(0, people, 0)
    np.testing.assert_allclose(np.array(now, float), np.array(then, float), rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ("study2 --variants", ""),
        ("study2 --sizes 1000,2500", ""),
        ("study2 --sizes 250 --folds 5 --repeats 2 --variants", ""),
        ("study2 --sizes 500 --folds 10", ""),
        ("study2 --sizes 500 --folds 5 --variants --samples 1000", "fold targeting$"),
    ],
)
def test_the_kept_samples_give_the_manuals_figures(options, method, tmp_path, monkeypatch):
    monkeypatch.setattr("gform._replicate.studies.Study.sample", lambda *_: pytest.fail("a sample was drawn again"))
    folder = shutil.copytree(SAMPLES, tmp_path / "kept")
    done = CliRunner().invoke(
        app, ["replicate", *options.split(), "--out", str(folder), "--jobs", "1", "--format", "csv"]
    )
    table = pd.read_csv(io.StringIO(done.stdout)).dropna(subset="method")
    table, manual = table[table["method"].str.contains(method)], (ROOT / "docs" / "replication.md").read_text("utf-8")
    assert len(table) and all(f"{row.rmse:.2f} ({row.rmse_mc:.2f})" in manual for row in table.itertuples())
