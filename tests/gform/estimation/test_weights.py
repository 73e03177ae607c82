"""Weights and their truncation."""

import numpy as np
import pandas as pd
import pytest

import gform
from gform import SuperfitWarning
from tests.shared import cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_a_quantile_caps_each_intervals_positive_weights_and_counts_sampling_weights():
    plain, capped = (fit1("ipw", truncate=limit).weights()["halved"] for limit in (None, 0.9))
    expected = plain.groupby("interval").transform(lambda w: w.clip(upper=w[w > 0].quantile(0.9)))
    assert (expected < plain).any()
    np.testing.assert_allclose(capped, expected)

    table = study1().assign(w=lambda t: np.where(t.groupby("id").A.transform("first") == 1, 1, 5))
    copies = pd.concat([table[table.w > k].assign(id=table.id + 10_000 * k) for k in range(5)])
    weighted, repeated = (fit1("ipw", c, truncate=0.9) for c in (cohort1(table, weights="w"), cohort1(copies)))
    np.testing.assert_allclose(weighted.to_frame().survival, repeated.to_frame().survival, rtol=1e-9)
    whole = fit1("ipw", cohort1(copies)).weights().halved.loc[lambda w: w > 0].groupby("interval")
    np.testing.assert_allclose(repeated.weights().halved.groupby("interval").max(), whole.quantile(0.9))


def test_extreme_weights_are_shown_and_truncated_only_when_asked():
    always = {"always": gform.Static(1)}
    cohort = gform.simulate.cohort("study2", 1500)
    with pytest.warns(SuperfitWarning, match="Positivity looks violated for 'always'"):
        plain = gform.estimate(cohort, always, "ipw")
    capped = gform.estimate(cohort, always, "ipw", truncate=10)
    diagnostics = plain.diagnostics()
    assert diagnostics.at_risk.tolist() == cohort.summary().at_risk.tolist()
    assert diagnostics.weight_max.tolist() == plain.weights().groupby("interval").always.max().tolist()
    assert diagnostics.weight_max.max() > 10 == capped.diagnostics().weight_max.max()
    assert any("truncated at 10" in note for note in capped.notes) and not diagnostics.truncated.any()


def test_the_default_cap_grows_with_the_people_and_hides_nothing():
    always, cap = {"always": gform.Static(1)}, np.sqrt(300) * np.log(300) / 5
    cohort = cohort1(study1(300))
    capped, plain, same = (fit1("tmle", cohort, always, **own) for own in ({}, {"truncate": None}, {"truncate": cap}))
    touched = int((plain.weights() > cap).sum().item())
    assert touched and capped.diagnostics().truncated.sum() == touched
    assert any(f"changed {touched} of" in note for note in capped.notes)
    pd.testing.assert_frame_equal(capped.weights(), plain.weights().clip(upper=cap))
    pd.testing.assert_frame_equal(capped.to_frame(), same.to_frame())
    pd.testing.assert_frame_equal(*(own.diagnostics().drop(columns="truncated") for own in (capped, plain)))
    pd.testing.assert_frame_equal(capped.balance(), plain.balance())
    assert capped.warnings == plain.warnings


def test_the_cap_counts_people_whatever_the_scale_of_their_weights():
    table = study1(300).assign(w=lambda t: 1 + t.id % 3)
    small, large = (
        fit1("aipw", cohort1(table.assign(w=table.w * k), weights="w"), gform.Static(1)) for k in (1e-3, 1e4)
    )
    pd.testing.assert_frame_equal(small.to_frame(), large.to_frame())
    assert large.weights().max().item() == pytest.approx(np.sqrt(300) * np.log(300) / 5)


def test_ipw_has_no_cap_unless_it_is_asked_for_and_a_spec_can_say_none():
    cohort = cohort1(study1(300))
    plain, capped = (fit1("ipw", cohort, gform.Static(1), **own) for own in ({}, {"truncate": "auto"}))
    assert plain.weights().max().item() > capped.weights().max().item() == pytest.approx(np.sqrt(300) * np.log(300) / 5)
    pd.testing.assert_frame_equal(*(fit1("tmle", cohort, truncate=own).to_frame() for own in ("none", None)))
    with pytest.raises(gform.InputError, match="truncate"):
        fit1("tmle", cohort, truncate="yes")
