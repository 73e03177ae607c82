"""`gform replicate`."""

import io

import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


@pytest.mark.parametrize("study", ["study1", "study2", "rare"])
@pytest.mark.slow
def test_replicate_resumes_and_adds_samples(command, study):
    size = ["--sizes", "60"] if study == "study2" else ["--sizes", "300"]
    quick = ["replicate", study, "--quick", "--jobs", "1", "--format", "csv", *size]
    assert command(*quick, "--samples", "2")[0] == 0
    _, added, _ = command(*quick, "--samples", "3")
    assert set(pd.read_csv(io.StringIO(added)).samples) == {3}
    if study == "study1":
        assert added == command(*quick, "--samples", "3", "--out", "afresh", "--jobs", "2")[1]


@pytest.mark.slow
def test_replicate_with_other_folds_uses_the_same_samples(command):
    quick = ["replicate", "study2", "--quick", "--sizes", "60", "--jobs", "1", "--format", "csv"]
    every, alone, varied = (
        command(*quick, *more.split())[1].splitlines() for more in ("", "--folds 2", "--folds 2 --variants")
    )
    assert alone == [every[0], every[-1]] == varied[:2]
    assert "pooled" in varied[2] and "truncated" in varied[3]
    for wrong in ("study1 --folds 5", "rare --folds 1", "rare --repeats 2"):
        code, _, message = command("replicate", *wrong.split())
        assert code == 2 and "--folds" in message
