"""Plots of a result."""

import numpy as np
import pytest

import gform
from tests.shared import fit1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
GRID = {"shift": gform.MultiplicativeShift([0.25, 0.5, 1], when="Lstar")}


def test_every_plot_and_the_ensemble_weights():
    learned = gform.Model("A + Lstar + L1", ["SL.mean", "SL.glm"])
    result = fit1("tmle", interventions=GRID, outcome_model=learned, folds=2, horizons=[1, 2])
    fits = result.ensemble_weights().groupby(["model", "intervention", "fold", "interval"], dropna=False)
    np.testing.assert_allclose(fits.weight.sum(), 1)
    assert all(result.plot(kind).has_data() for kind in ("curves", "delta", "weights", "ensemble"))


def test_a_log_axis_of_weights_has_labels_between_the_powers_of_ten():
    ax = fit1(interventions=GRID).plot("weights")
    assert ax.get_yscale() == "log" and {0.5, 1, 2, 5} <= set(ax.get_yticks())


def test_a_plot_refuses_what_it_would_ignore():
    result = fit1(horizons=[1])
    for kind, options, message in (
        ("weights", {"time": 1}, "every interval"),
        ("curves", {"reference": "natural"}, "no use for `reference`"),
        ("forest", {}, "no subgroups"),
        ("sensitivity", {}, "Confounded"),
    ):
        with pytest.raises(gform.InputError, match=message):
            result.plot(kind, **options)
