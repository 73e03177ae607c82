"""Whatever text arrives, the readers give a result or an InputError."""

import contextlib
import json
import tomllib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gform
from gform._estimate import prepare
from gform._language.calculator import FUNCTIONS
from gform._language.expression import Evaluator
from gform._language.formula import parse_formula
from gform._language.syntax import parse
from gform._spec.spec import read_spec
from tests.gform.cli.commands import SPEC
from tests.gform.language.fuzzing import PARSERS, trial
from tests.gform.past_limits import assert_refused
from tests.shared import cohort1, study1

TABLE = study1(30).assign(site=lambda t: np.where(t.id % 2, "north", "south"))
ATOMS = ["A", "L1", "Lstar", "site", "time", "'north'", "0", "1", "2.5", "1e999", "TRUE", "`L2`", "absent", "[1, 2]"]
OPERATORS = ["+", "-", "*", "/", "^", "**", ":", "%", "==", "!=", "<", ">=", "&", "|", " in ", " and ", ",", "="]
SECTIONS = {
    "data": "file id time treatment event baseline time_varying positive missing factors shape absorbing weights "
    "header encoding delimiter day_first",
    "estimate": "estimator horizons folds repeats truncate bootstrap level targeting n_jobs random_state outcome_model",
    "model": "formula learner pool history family",
    "halved": "kind delta when toward at",
}
KEYS = ["formula", "learner", "name", "library", "cv", "method", "A", "0"]


COHORT = cohort1(TABLE, baseline=["site"])


expressions = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(OPERATORS), inner).map("".join),
        st.tuples(
            st.sampled_from([*FUNCTIONS, *Evaluator.extra_functions, "", "!", "-"]),
            st.lists(inner, max_size=3).map(",".join),
        ).map(lambda call: "{}({})".format(*call)),
    ),
    max_leaves=8,
)


texts = expressions | st.lists(st.sampled_from([*ATOMS, *OPERATORS, *"()[]'`~.\\\0"])).map("".join) | st.text()


many = settings(max_examples=400, suppress_health_check=list(HealthCheck))


values = st.recursive(
    st.sampled_from([True, 0, 1, -1, 2, 0.5, 10**18, 1e308, "", "A", "L1", "SL.glm", "tmle", "wide", "Static", "\0"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=2),
    max_leaves=4,
)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(as_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


places = st.sampled_from([(section, key) for section, keys in SECTIONS.items() for key in keys.split()])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("parser", PARSERS)
def test_random_text_gives_a_result_or_an_input_error(parser, tmp_path):
    assert 0 < sum(trial(parser, seed, tmp_path) for seed in range(150)) < 150


@pytest.mark.slow
@many
@given(texts)
def test_expressions(text):
    with contextlib.suppress(gform.InputError):
        assert len(Evaluator(COHORT._rows)(parse(text))) == len(TABLE)
    with contextlib.suppress(gform.InputError):
        assert prepare(COHORT, gform.Dynamic(text), "ice").strategies.estimands


@pytest.mark.slow
@many
@given(texts)
def test_formulas(text):
    with contextlib.suppress(gform.InputError):
        assert prepare(COHORT, gform.Static(1), "ice", outcome_model=text).strategies.estimands


@settings(many, max_examples=800)
@given(place=places, value=values)
@pytest.mark.slow
def test_specs(place, value, tmp_path):
    spec, (section, key) = tomllib.loads(SPEC.replace("wice", "tmle")), place
    sections = spec | spec["interventions"] | {"model": spec["estimate"]["outcome_model"]}
    sections[section][key] = value
    if not (tmp_path / "cohort.csv").exists():
        TABLE.to_csv(tmp_path / "cohort.csv", index=False)
    (tmp_path / "spec.toml").write_text("\n".join(f"{name} = {as_toml(part)}" for name, part in spec.items()))
    with contextlib.suppress(gform.InputError):
        read = read_spec(tmp_path / "spec.toml")
        assert read.plan(read.cohort()).strategies.estimands


@pytest.mark.parametrize(
    "text",
    [
        "open('{}', 'w')",
        "__import__('pathlib').Path('{}').touch()",
        "I(L1.to_csv('{}'))",
        "{{open('{}', 'w')}}",
        "(lambda: open('{}', 'w'))()",
    ],
)
def test_code_is_never_run(text, tmp_path):
    text = text.format(tmp_path / "mark")
    for options in ({"interventions": gform.Dynamic(text)}, {"interventions": gform.Natural(), "outcome_model": text}):
        with pytest.raises(gform.InputError):
            gform.estimate(COHORT, estimator="ice", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    ["(" * 5000 + "A" + ")" * 5000, "-" * 5000 + "A", "A + " * 9000 + "A", "*".join(f"x{k}" for k in range(40))],
    ids=["nesting", "signs", "length", "terms"],
)
def test_text_past_the_limits_is_refused(text):
    with pytest.raises(gform.InputError, match="limit"):
        parse_formula(text)


def test_formulas_expand_by_rs_rules():
    def expanded(formula):
        return [":".join(map(str, term)) for term in parse_formula(formula)]

    assert expanded("~ (a + b + c)^2 - a:b") == ["a", "b", "c", "a:c", "b:c"]
    assert expanded("a * (b + a)") == ["a", "b", "a:b"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["TEXT_LENGTH", "NESTING", "TERMS", "MODEL_COLUMNS"])
def test_a_formula_just_past_a_limit_is_refused(name):
    assert_refused(name)
