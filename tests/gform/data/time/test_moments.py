"""Everyone's covariates are read equally early."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import gform
from gform import Cohort, Natural, Static

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
EVENTS = {"treatment": "rx_day", "time_varying": ["ill_day"], "end": "end", "event": "died"}
SPANS = {"id": "id", "start": "start", "stop": "stop", "treatment": "A", "time_varying": ["ill"], "event": "died"}


def unrelated(people, seed=0, step=None):
    """Treatment starts at random and does nothing. An illness that is unrelated to it raises the hazard."""
    random = np.random.default_rng(seed)
    ill, start = (np.where(random.random(people) < 0.6, random.exponential(60, people), np.inf) for _ in range(2))
    death = np.minimum(ill + random.exponential(500, people), random.exponential(9000, people))
    if step:
        ill, start, death = (np.ceil(times / step) * step for times in (ill, start, death))
    end = np.minimum(death, 600)
    began = {name: np.where(day < end, day, np.nan) for name, day in (("rx_day", start), ("ill_day", ill))}
    return pd.DataFrame({"end": end, "died": (death <= 600) * 1, **began})


def switching(people, levels, seed=0):
    """Spans of 20 days in which treatment may change once, late if it was 0 and early if not, and illness may begin."""
    random = np.random.default_rng(seed)
    first, ill = random.integers(0, levels, people), random.uniform(0, 10, people)
    change = np.where(first == 0, random.uniform(7, 9, people), random.uniform(1, 3, people))
    then = np.where(random.random(people) < 0.4, (first + 1) % levels, first)
    edges = np.sort([np.zeros(people), ill, change, np.full(people, 20)], axis=0)
    parts = [
        pd.DataFrame({"id": range(people), "start": start, "stop": stop, "ill": (start >= ill) * 1, "died": 0}).assign(
            A=np.where(start >= change, then, first)
        )
        for start, stop in pairwise(edges)
    ]
    return pd.concat(parts)


@pytest.mark.slow
def test_a_treatment_that_does_nothing_shows_no_effect():
    table = unrelated(20_000)

    def effect(**options):
        cohort = Cohort.from_events(table, **EVENTS, breaks=[0, 60, 120, 180, 600], **options)
        result = gform.estimate(cohort, {"natural": Natural(), "never": Static(0)}, "wice", horizons=[4])
        row = result.contrast("never", "natural", of="risk").iloc[0]
        return row.estimate / row.se

    assert abs(effect()) < 3
    assert effect(rules_version=2) < -5


@pytest.mark.parametrize("levels", [2, 3])
def test_the_others_are_read_like_those_who_changed_from_the_same_treatment(levels):
    rows = Cohort.from_spans(switching(6000, levels), **SPANS, width=10).to_frame()
    before, after = (rows[rows.time == time].set_index("id") for time in (0, 1))
    stayed = after[after.A == before.A]
    np.testing.assert_allclose(stayed.groupby("A").ill.mean(), [0.8, 0.2, 0.2][:levels], atol=0.04)


def test_where_treatment_changes_at_visits_the_others_are_read_at_their_own():
    random = np.random.default_rng(1)
    people = pd.DataFrame({"id": range(300), "end": 200, "died": 0})
    later = people.assign(day=random.uniform(60, 90, 300), ill=random.integers(0, 2, 300), A=random.integers(0, 2, 300))
    table = pd.concat([people.assign(day=0, ill=0, A=0), later])
    roles = {"id": "id", "time": "day", "end": "end", "event": "died", "treatment": "A", "time_varying": ["ill"]}
    rows = Cohort.from_visits(table, **roles, width=100).to_frame()
    assert rows.query("time == 1").ill.tolist() == later.ill.tolist()


def histories(cohort):
    rows = cohort.to_frame().fillna(-1)
    return sorted(own.drop(columns="id").to_numpy().tolist() for _, own in rows.groupby("id"))


@pytest.mark.slow
@pytest.mark.parametrize("step", [None, 10])
def test_row_order_and_unit_change_nothing_even_without_ids(step):
    table = unrelated(400, step=step).assign(sex=np.tile(["f", "m"], 200))
    roles = EVENTS | {"baseline": ["sex"]}
    expected = histories(Cohort.from_events(table, **roles, width=70))
    shuffled = table.sample(frac=1, random_state=1)
    assert histories(Cohort.from_events(shuffled, **roles, width=70)) == expected
    shuffled[["end", "rx_day", "ill_day"]] /= 7
    assert histories(Cohort.from_events(shuffled, **roles, width=10)) == expected


def test_default_intervals_are_narrow_where_changes_are_dense():
    table = unrelated(3000)
    now, before = (Cohort.from_events(table, **EVENTS, rules_version=version).breaks for version in (3, 2))
    assert set(before) < set(now) and len(now) - 1 <= max(1.25 * (len(before) - 1), len(before) + 3)
    assert max(set(now) - set(before)) < 120 and now[1] < before[1]
    assert Cohort.from_events(table, **EVENTS | {"time_varying": []}).breaks == before
    imputed = table.assign(ill_day=np.random.default_rng(0).permutation(table.ill_day))
    assert Cohort.from_events(imputed, **EVENTS).breaks == now


def test_the_default_treatment_model_goes_by_the_width_in_which_the_change_was_made():
    random = np.random.default_rng(0)
    start = random.exponential(400, 20_000)
    table = pd.DataFrame({"rx_day": np.where(start < 300, start, np.nan), "end": 300, "died": 0, "ill_day": np.nan})
    cohort = Cohort.from_events(table, **EVENTS, breaks=[0, 10, 70, 80, 140, 150, 210, 300])
    factors = gform.estimate(cohort, Static(0), "ipw", variance="influence").diagnostics().weight_factor
    np.testing.assert_allclose(factors, 1, atol=0.01)
