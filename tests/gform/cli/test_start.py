"""`gform demo` and `gform init` as commands."""

import pytest

import gform
from tests.shared import study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def wide_study():
    wide = study1().pivot(index="id", columns="time")
    return wide.set_axis([f"{name}_{time}" for name, time in wide], axis=1).reset_index()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (study1, [], "600 people over 5 intervals: treatment 'A'"),
        (wide_study, [], "600 people over 5 intervals: treatment 'A'"),
        (gform.datasets.bone_marrow, ["--treatment", "gvhd_day"], "137 people over 31 intervals: treatment 'gvhd'"),
    ],
)
def test_init_writes_a_spec_that_checks(command, table, options, expected):
    table().to_excel("export.xlsx", index=False, startrow=1)
    assert command("init", "export.xlsx", *options)[0] == 0
    code, out, error = command("check", "export.toml")
    assert code == 0 and expected in out, error
    assert command("init", "export.xlsx")[0] == 2


def test_init_does_not_guess_among_several_treatments(command):
    gform.datasets.bone_marrow().to_csv("export.csv", index=False)
    assert "CHOOSE" in command("init", "export.csv")[1]
    assert "treatment in [data] is empty" in command("check", "export.toml")[2]


@pytest.mark.slow
def test_demo(command, tmp_path):
    code, out, _ = command("demo")
    assert code == 0 and "survival difference" in out
    assert (tmp_path / "gform-demo" / "results" / "curves.png").exists()
    natural = gform.load("gform-demo/results").to_frame().query("intervention == 'natural' and time == 12").iloc[0]
    assert natural.elapsed == 720
    assert natural.ci_low < 1 - gform.datasets.bone_marrow_long().died.sum() / 137 < natural.ci_high
