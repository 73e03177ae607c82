"""The examples of the README, the manual and the vignettes must run."""

import re
import runpy
import shutil

import matplotlib.pyplot as plt
import pytest

import gform
from tests.shared import ROOT, run_command, study1

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning")]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [
        pytest.param(page, id=page.name, marks=[pytest.mark.r] * (language == "r" or page.name == "r.md"))
        for page in PAGES
        if blocks(page, language)
    ]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_python(examples):
    names = {}
    for example in examples:
        exec(example, names)
    return names


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples(page):
    assert len(run_python(block for block in blocks(page, "python") if "needs R's SuperLearner" not in block)) > 1


@pytest.mark.r
@pytest.mark.superlearner
def test_python_examples_with_rs_superlearner():
    assert run_python(blocks(ROOT / "docs" / "r.md", "python"))["check"].passed


@pytest.mark.parametrize("page", pages_with("r"))
def test_r_examples(page, rscript, tmp_path):
    assert rscript("\n".join(blocks(page, "r")), tmp_path)


def test_from_excel_to_a_report_as_the_readme_says(tmp_path, monkeypatch):
    study1(150).query("time < 2").to_excel("export.xlsx", index=False, startrow=2)
    for line in next(block for block in blocks(ROOT / "README.md", "sh") if "gform init" in block).splitlines():
        run_command(line, monkeypatch)
    assert (tmp_path / "results" / "report.html").exists()


def test_the_manuals_spec(tmp_path, monkeypatch):
    study1().to_csv("cohort.csv", index=False)
    (tmp_path / "spec.toml").write_text(blocks(ROOT / "docs" / "command-line.md", "toml")[0])
    run_command("gform run spec.toml --out results", monkeypatch)
    assert len(gform.load("results").estimands) == 4


@pytest.mark.parametrize("path", sorted((ROOT / "vignettes").glob("*.py")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_vignettes(path):
    runpy.run_path(path)
    assert plt.get_fignums()


@pytest.mark.r
def test_the_r_markdown_vignette(rscript, tmp_path):
    shutil.copy(ROOT / "vignettes" / "6_r.Rmd", tmp_path)
    rscript('knitr::opts_chunk$set(error = FALSE); knitr::knit("6_r.Rmd", quiet = TRUE)', tmp_path)
    assert "SL.gam_All" in (tmp_path / "6_r.md").read_text() and list(tmp_path.glob("figure/*"))


def test_the_api_reference_is_current():
    reference = runpy.run_path(ROOT / "docs" / "write_api.py")["reference"]()
    assert (ROOT / "docs" / "api.md").read_text(encoding="utf-8") == reference, "Run python docs/write_api.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
