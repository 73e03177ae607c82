"""A cohort, a model and a result that release 0930a59 pickled."""

import pickle

import numpy as np
import pandas as pd
import pytest

import gform
from tests.gform.formats.answers import unpacked


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(unpacked("gform-v2.pickle"))


def test_a_result_gives_the_numbers_that_it_gave(stored, tmp_path):
    stored["result"].save(tmp_path / "result.json")
    for result in (stored["result"], gform.load(tmp_path / "result.json")):
        found = result.contrast("yes", "no")[list(stored["contrast"])]
        pd.testing.assert_frame_equal(found, pd.DataFrame(stored["contrast"]), rtol=1e-9)


def test_a_cohort_and_a_model_give_the_same_estimates_again(stored):
    again = gform.estimate(stored["cohort"], stored["strategies"], "wice", outcome_model=stored["model"])
    np.testing.assert_allclose(again.contrast("yes", "no").estimate, stored["contrast"]["estimate"], atol=1e-9)
