"""Generated studies, from raw records to an answer; and the generator's own parts."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gform
from benchmarks import studies
from benchmarks.studies import tally, verdicts
from benchmarks.studies.draw import draw, plan
from benchmarks.studies.features import FEATURES
from benchmarks.studies.slips import SLIPS
from benchmarks.studies.truth import Answer, Claim
from benchmarks.studies.verdicts import MISLEADING, NEEDLESS, RIGHT, SAID_SO, SILENTLY_WRONG, try_seed, verdict
from benchmarks.studies.world import PERIODS, People, draw_world, live

QUICK = range(8)


def first_with(slip):
    return next(seed for seed in range(10_000) if slip in plan(seed)[1])


@pytest.mark.parametrize("seed", QUICK)
def test_a_study_is_right_or_says_so(seed):
    run = try_seed(seed)
    assert run.verdict in (RIGHT, SAID_SO), str(run)


@pytest.mark.slow
@pytest.mark.parametrize("slip", SLIPS, ids=lambda slip: slip.name)
def test_each_slip_is_harmless_or_named(slip):
    run = try_seed(first_with(slip))
    assert run.verdict in (RIGHT, SAID_SO), str(run)


@pytest.mark.slow
def test_a_fault_in_gform_is_found_and_its_seed_is_printed(monkeypatch):
    """Here the rule for who is eligible is lost on the way in."""
    seed = next(seed for seed in range(1000) if [feature.name for feature in plan(seed)[1]] == ["eligibility"])
    design, _ = plan(seed)
    build = getattr(gform.Cohort, name := f"from_{design.shape}")
    monkeypatch.setattr(gform.Cohort, name, lambda table, eligible, **roles: build(table, **roles))
    run = try_seed(seed, "Python")
    assert run.verdict == SILENTLY_WRONG and f"--seed {seed} --route Python" in str(run)
    assert any("the cohort's size" in claim for claim in run.wrong)


@pytest.mark.parametrize(
    ("cause", "messages", "refused", "wrong", "expected"),
    [
        (None, [], False, False, RIGHT),
        (None, [], False, True, SILENTLY_WRONG),
        (None, ["Two units."], False, True, SILENTLY_WRONG),
        (None, ["Two units."], True, False, NEEDLESS),
        ("units", ["Two units."], False, True, SAID_SO),
        ("units", ["Large weights."], False, True, SILENTLY_WRONG),
        ("units", ["Large weights."], True, False, MISLEADING),
    ],
)
def test_only_a_message_that_names_the_cause_excuses_a_wrong_number(cause, messages, refused, wrong, expected):
    assert verdict(cause, messages, refused, wrong) == expected


@pytest.mark.parametrize(
    ("value", "error", "wrong"),
    [(0.309, 0.0, False), (0.34, 0.01, False), (0.35, 0.01, True), (0.32, np.nan, True), (np.nan, 1.0, True)],
)
def test_a_wrong_number_is_off_by_both_limits(value, error, wrong):
    assert Claim("a risk", Answer(value, error), Answer(0.3)).is_wrong == wrong


def test_the_worlds_times_are_those_of_its_hazard():
    random = np.random.default_rng(0)
    world = replace(draw_world("arm", False, False, random), rate=2.0, bend=0.6, effect=-0.6)
    people = People(world, 1000, random, sampled=False)
    event = live(world, people, lambda now: np.ones_like(now.natural)).event
    rate = 2 * np.exp(people.log_hazard + np.where(people.late, -0.6, -0.2))
    exact = PERIODS * (people.event_luck / rate) ** (1 / 0.6)
    np.testing.assert_allclose(event, np.where(exact < PERIODS, exact, np.inf), rtol=1e-9)


def test_a_seed_gives_the_same_records_again():
    assert draw(3).records.table.equals(draw(3).records.table)


def test_every_feature_and_slip_comes_up():
    seen = {feature.name for seed in range(500) for feature in plan(seed)[1]}
    assert seen == {feature.name for feature in (*FEATURES, *SLIPS)}
    assert all(set(feature.excludes) <= seen for feature in (*FEATURES, *SLIPS))


def test_only_the_routes_import_the_product():
    for file in Path(studies.__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        modules = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        assert any(module.startswith(("gform", "superfit")) for module in modules) == (file.name == "routes.py")


def test_a_killed_benchmark_resumes(tmp_path, monkeypatch):
    tried, log = [], tmp_path / "log.jsonl"
    monkeypatch.setattr(tally, "try_seed", lambda seed: tried.append(seed) or verdicts.Run(seed, "Python", "", None))
    first = list(tally.try_seeds(range(3), log))
    log.write_bytes(log.read_bytes()[:-9])
    assert list(tally.try_seeds(range(4), log))[:3] == first
    assert list(tally.try_seeds(range(4), log))[:3] == first
    assert tried == [0, 1, 2, 2, 3]
