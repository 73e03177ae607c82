"""The `r-bridge` command."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

import superfit
from gform import read_table
from gform.engine import FAILED, Jobs, find_column, printable, read_column, read_spec, run_app, tell
from superfit import FitError, InputError, MissingPackageError

from . import _compare, _doctor
from ._requirements import INSTALL_R, find_r, install_package

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def doctor(
    calling_from: Annotated[
        str | None, typer.Option("--from", metavar="r|python", help="The caller. By default, each that is installed.")
    ] = None,
) -> None:
    """Say what was found for calling superfit from R, and R from Python, and give the fix for each gap."""
    table = _doctor.doctor(calling_from)
    for name, row in table.iterrows():
        typer.echo(f"{name:<13} {row['found'] or 'not found'}")
        if row["fix"]:
            typer.echo(f"{'':<13} Needed for {row['needed_for']}. {printable(row['fix'])}")
    verdicts = _doctor.verdicts(table)
    for purpose, works in verdicts.items():
        typer.echo(f"{'Ready' if works else 'Not ready'} for {purpose}.")
    if not all(verdicts.values()):
        raise typer.Exit(FAILED)


def _report(comparison: _compare.Comparison) -> None:
    typer.echo(printable(repr(comparison)))
    raise typer.Exit(0 if comparison.passed else FAILED)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


@app.command()
def compare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file, in any format that gform reads.")],
    outcome: Annotated[str, typer.Option(metavar="COLUMN")],
    predictors: Annotated[str | None, typer.Option(metavar="A,B", help="By default, all other columns.")] = None,
    library: Annotated[str | None, typer.Option(metavar="SL.glm,SL.gam", help="By default, the seven.")] = None,
    family: Annotated[str, typer.Option(metavar="gaussian|binomial")] = "gaussian",
    method: str = "NNLS",
    folds: int = 10,
    weights: Annotated[str | None, typer.Option(metavar="COLUMN")] = None,
    groups: Annotated[str | None, typer.Option("--id", metavar="COLUMN", help="Rows that share a fold.")] = None,
    seeds: Annotated[int, typer.Option(help="How many times R runs.")] = 5,
    seed: int = 0,
    jobs: Jobs = None,
) -> None:
    """Fit a library here and in R on the same folds. Exits 1 if a learner does not agree."""
    table = read_table(file)
    for note in table.attrs["notes"]:
        tell(f"Note: {note}")
    roles = {find_column(table, name, "an option") for name in (outcome, weights, groups) if name}
    names = _names(predictors) if predictors else [name for k, name in enumerate(table) if k not in roles]
    if find_column(table, outcome, "--outcome") in [find_column(table, name, "a predictor") for name in names]:
        raise InputError(f"The outcome {outcome!r} is among the predictors. Leave it out.")
    comparison = _compare.compare(
        pd.DataFrame({name: read_column(table, name) for name in names}),
        read_column(table, outcome),
        _names(library) if library else None,
        family=family,
        method=method,
        cv=folds,
        sample_weight=read_column(table, weights) if weights else None,
        groups=read_column(table, groups, as_labels=True) if groups else None,
        seeds=seeds,
        n_jobs=jobs or -1,
        random_state=seed,
    )
    _report(comparison)


@app.command()
def compare_estimate(spec: Annotated[Path, typer.Argument(metavar="SPEC")], jobs: Jobs = None) -> None:
    """Run a gform spec with our learners and with R's. Exits 1 if they differ by over half a standard error."""
    read = read_spec(spec)
    options = read.options.copy()
    options["n_jobs"] = jobs or options.get("n_jobs", -1)
    _report(_compare.compare_estimate(read.cohort(), read.interventions, **options))


@app.command()
def install(
    library: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, R's own.")] = None,
    compiles: Annotated[bool, typer.Option("--compile/--no-compile", help="Or leave it to each first fit.")] = True,
) -> None:
    """Install the R package superfitr, point it at this Python, and compile the learners."""
    executable = find_r()
    if executable is None:
        raise MissingPackageError(f"superfitr needs R, and none was found. {INSTALL_R}")
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "superfitr")
        shutil.copytree(Path(__file__).with_name("superfitr"), package, copy_function=shutil.copyfile)
        for path in (package, *package.rglob("*/")):
            path.chmod(0o755)  # the installed copy may be read-only
        (package / "inst").mkdir()
        (package / "inst" / "python").write_text(sys.executable + "\n", encoding="utf-8")
        if library:
            library.mkdir(parents=True, exist_ok=True)
        command = [executable, "CMD", "INSTALL", *([f"--library={library}"] if library else []), str(package)]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode and "reticulate" in done.stderr:
        raise MissingPackageError(f"superfitr needs the R package reticulate. {install_package('reticulate')}")
    if done.returncode:
        raise FitError(f"R could not install superfitr:\n{done.stderr}\nGive a writable R library with --library.")
    if compiles:
        superfit.compile()
    tell("Installed. In R: library(superfitr)")


def main() -> None:
    run_app(app, "r-bridge")
