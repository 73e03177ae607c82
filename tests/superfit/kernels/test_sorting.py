import numpy as np
import pytest

from superfit._data.design import Design, Variable

pytestmark = [pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning"), pytest.mark.slow]


def test_sorting_by_counting_is_the_stable_sort():
    random = np.random.default_rng(0)
    columns = np.array([random.normal(size=3000).round(d) for d in (0, 1, 9)] + [random.integers(2, size=3000)])
    design = Design(columns, [Variable(j) for j in range(4)])
    np.testing.assert_array_equal(design.order, np.argsort(columns, axis=1, kind="stable"))
    for count in (1, 2, 4, 16, 100):
        assert design.has_more_values_than(count).tolist() == [len(set(column)) > count for column in columns]
