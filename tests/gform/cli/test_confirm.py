"""The questions of `gform init`, through a pseudo-terminal."""

import os
import select
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from gform._cli import main
from gform._spec.spec import read_spec
from tests.gform.draft.tables import trial, two_ends
from tests.shared import study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
END_OF_INPUT = "\x04"
PATIENCE = 60  # seconds


def converse(terminal, answers):
    """Answer each prompt by how it begins, or else with Enter. Returns all that was shown."""
    shown, start = "", 0
    with suppress(OSError):  # the command has ended
        while True:
            if not select.select([terminal], [], [], PATIENCE)[0]:
                os.write(terminal, END_OF_INPUT.encode())  # an unknown prompt fails the test, and does not hang it
            if not (chunk := os.read(terminal, 4096)):
                break
            shown += chunk.decode(errors="replace")
            line = shown[start:].rpartition("\n")[2]
            if line.endswith("]: "):
                start = len(shown)
                waiting = next((own for key, own in answers.items() if line.startswith(key) and own), [""])
                answer = waiting.pop(0)
                os.write(terminal, (answer if answer == END_OF_INPUT else answer + "\n").encode())
    return shown


@pytest.fixture
def init(tmp_path, monkeypatch):
    pty = pytest.importorskip("pty")
    monkeypatch.chdir(tmp_path)

    def run(table, answers=None, *flags, redirected=None):
        table.to_csv("table.csv", index=False)
        terminal, device = pty.openpty()
        with ThreadPoolExecutor(1) as pool:
            shown = pool.submit(converse, terminal, answers or {})
            with open(device, "w", buffering=1) as out, open(os.dup(device)) as keys, monkeypatch.context() as patch:
                for name, stream in {"stdin": keys, "stdout": out, "stderr": out}.items():
                    if name != redirected:
                        patch.setattr(sys, name, stream)
                patch.setattr(sys, "argv", ["gform", "init", "table.csv", *flags])
                with pytest.raises(SystemExit) as stop:
                    main()
        os.close(terminal)
        assert stop.value.code == 0, shown.result()
        return tomllib.loads(Path("table.toml").read_text(encoding="utf-8")), shown.result()

    return run


def test_each_role_is_shown_with_its_evidence_and_accepting_all_confirms(init):
    table = trial()
    spec, shown = init(table)
    assert spec["confirmed"] is True
    for words in ("shape [events]", "end [time]", "event [status]", "arm [trt]", "it is named like a treatment"):
        assert words in shown
    assert f"1 in {table.status.sum()} rows" in shown and "values from 40 to 79" in shown


def test_answers_correct_the_guesses(init):
    table = trial().assign(status=lambda t: t.status + 1, group=lambda t: t.age % 2, response=lambda t: t.age % 3)
    answers = {"event": ["2"], "arm": ["gruop", "group"], "Take out": ["trt"], "Put back": ["nothing", "response"]}
    spec, shown = init(table, answers)
    assert [spec["data"][key] for key in ("event", "arm", "baseline")] == [{"status": 2}, "group", ["age", "response"]]
    assert spec["confirmed"] is True and "Did you mean 'group'" in shown
    assert read_spec(Path("table.toml")).cohort().summary().events.sum() == (table.status == 2).sum()


def test_a_role_can_be_declined_and_a_code_chosen(init):
    table = study1(100).query("censored == 0").assign(A=lambda t: t.A.map({0: "off", 1: "on"}))
    spec, _ = init(table, {"censored": ["-"], "positive": ["yes", "on"]})
    assert "censored" not in spec["data"] and spec["data"]["positive"] == {"A": "on"} and spec["confirmed"] is True


def test_an_end_that_was_not_recognised_can_be_given(init):
    spec, _ = init(trial().rename(columns={"time": "ttr", "status": "y"}), {"end": ["ttr"]})
    assert [spec["data"][key] for key in ("shape", "end", "baseline")] == ["events", "ttr", ["age"]]


def test_two_ends_can_be_accepted(init):
    spec, shown = init(two_ends())
    assert "Choose: days_to_death, days_to_last_follow_up" in shown and spec["confirmed"] is True


@pytest.mark.parametrize(
    ("table", "answers"),
    [(trial(), {"Are these": ["n"]}), (trial(), {"event": [END_OF_INPUT]}), (trial().rename(columns={"trt": "x"}), {})],
)
def test_a_refusal_an_interruption_or_an_open_choice_leaves_a_draft(init, table, answers):
    assert init(table, answers)[0]["confirmed"] is False


@pytest.mark.parametrize(("flags", "redirected"), [(["--no-ask"], None), ([], "stdin"), ([], "stdout"), ([], "stderr")])
def test_without_a_terminal_nothing_is_asked(init, flags, redirected):
    spec, shown = init(trial(), {}, *flags, redirected=redirected)
    assert spec["confirmed"] is False and "]: " not in shown


def test_another_code_of_the_status_is_offered_as_the_competing_event(init):
    table = trial().assign(status=lambda t: t.status * (1 + t.age % 2))
    spec, shown = init(table, {"event": ["2"], "competing": ["status=1"]})
    assert "all but status=2 count as censored" in shown
    assert [spec["data"][key] for key in ("event", "competing")] == [{"status": 2}, {"status": 1}]


def test_a_measured_outcome_can_take_the_place_of_the_event(init):
    spec, _ = init(trial()[["age", "trt"]].assign(gfr=lambda t: 120 - t.age + t.index % 9), {"outcome": ["gfr"]})
    assert spec["data"]["outcome"] == "gfr" and "event" not in spec["data"] and spec["confirmed"] is True


def test_late_entry_and_eligibility_can_be_declined(init):
    table = trial().assign(entry=lambda t: (t.time // 2) * (t.age % 2), trt=lambda t: t.trt.mask(t.age > 75))
    spec, shown = init(table, {"start": ["-"], "eligible": ["-"]})
    assert not {"start", "eligible"} & spec["data"].keys()
    assert "do not give a cohort yet" in shown and spec["confirmed"] is False


def test_a_doubt_that_an_answer_raises_is_shown_before_the_last_question(init):
    spec, shown = init(two_ends(), {"end": ["days_to_last_follow_up"]})
    assert spec["data"]["end"] == "days_to_last_follow_up"
    assert "WARNING: 'days_to_death' is sometimes later" in shown.partition("Are these roles right?")[0]
