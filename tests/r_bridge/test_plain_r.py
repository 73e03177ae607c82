"""The tests' own door to R must lose nothing, or the comparisons made through it mean nothing."""

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.r_packages("survival", "mlbench")


def test_values_cross_exactly(r):
    numbers = np.r_[np.random.default_rng(0).normal(size=3) * [1e-300, 1, 1e300], np.nan, -np.inf]
    table = pd.DataFrame({"a b": numbers, "f": pd.Categorical(["z", "ä", None, "z", "z"], ["z", "ä", "unused"])})
    matrix = np.arange(6.0).reshape(2, 3)
    code = "list(d = d, row = m[1, ], m = m, k = k + 1, s = s, none = NULL)"
    back = r.run(code, d=table, m=matrix, k=2, s="text")
    pd.testing.assert_frame_equal(back["d"], table, check_exact=True)
    np.testing.assert_array_equal(back["m"], matrix)
    assert [back[key].tolist() for key in ("row", "k", "s", "none")] == [[0, 1, 2], [3], ["text"], []]


def test_data_sets_keep_their_factors_and_dates(r):
    assert list(r.data("Servo", "mlbench").Motor.cat.categories) == list("ABCDE")
    assert r.data("jasa", "survival")["accept.dt"][0] == pd.Timestamp("1967-11-15")
