import numpy as np
import pytest

from superfit import Earth

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_earth_with_the_interface_of_py_earth():
    X = np.random.default_rng(0).uniform(-1, 1, (500, 3))
    y = 2 * np.maximum(X[:, 0] - 0.2, 0) + np.abs(X[:, 1])
    model = Earth(max_degree=2, max_terms=11, penalty=3).fit(X, y)
    np.testing.assert_allclose(model.transform(X) @ model.coef_[0], model.predict(X), atol=1e-12)
    assert model.score(X, y) == pytest.approx(model.rsq_) and model.rsq_ > 0.999
    assert "h(x0-" in model.summary() and "x2" not in model.summary()
