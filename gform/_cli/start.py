"""`gform demo` and `gform init`: two ways to a first spec."""

import itertools
import os
import sys
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.models import OptionInfo

from superfit import InputError

from .. import datasets
from .._draft.guess import SHAPES, guess_roles
from .._draft.sizing import size_up
from .._draft.text import data_lines, draft_spec, strategies
from .._files.table import read_table
from .._report.folder import FILES
from .._runs.files import check_folder, write_file, write_folder
from .analyse import run
from .confirm import Interview
from .console import Jobs, Overwrite, tell


def _unused_folder() -> Path:
    names = (f"gform-demo-{number}" if number > 1 else "gform-demo" for number in itertools.count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))


def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, a new folder gform-demo.")] = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
) -> None:
    """Estimate survival after bone-marrow transplant had the chance of graft-versus-host disease been halved."""
    folder = out or (Path("gform-demo") if overwrite else _unused_folder())
    files = {
        "spec.toml": resources.files(__package__).joinpath("demo.toml").read_bytes(),
        "bone_marrow.csv": datasets.bone_marrow().to_csv(index=False).encode(),
    }
    check_folder(folder / "results", FILES, overwrite)
    write_folder(folder, files, list(files), overwrite)
    tell(f"Running: gform run {folder / 'spec.toml'} --out {folder / 'results'}")
    run(folder / "spec.toml", out=folder / "results", overwrite=overwrite, jobs=jobs)


def _column(what: str) -> OptionInfo:
    return typer.Option(metavar="COLUMN", help=f"{what}, if the guess is wrong.")


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, Excel, Parquet, Stata, SAS, SPSS or RDS.")],
    out: Annotated[Path | None, typer.Option(metavar="SPEC", help="By default, FILE with the suffix .toml.")] = None,
    id_column: Annotated[str | None, typer.Option("--id", metavar="COLUMN", help="Who a row belongs to.")] = None,
    time: Annotated[str | None, _column("The time of a row, in long data or visits")] = None,
    treatment: Annotated[str | None, _column("The treatment, or the day it began")] = None,
    event: Annotated[str | None, _column("The event; for a status with codes, COLUMN=CODE")] = None,
    outcome: Annotated[str | None, typer.Option(metavar="COLUMN", help="An end outcome, in place of an event.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    header: Annotated[int | None, typer.Option(help="The line that holds the column names.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None,
    delimiter: Annotated[str | None, typer.Option(help="Such as ';'.")] = None,
    decimal: Annotated[str | None, typer.Option(help="'.' or ','.")] = None,
    overwrite: Overwrite = False,
    shape: Annotated[str | None, typer.Option(help=f"One of {', '.join(SHAPES)}.")] = None,
    arm: Annotated[str | None, _column("A treatment fixed at baseline")] = None,
    end: Annotated[str | None, _column("When follow-up ended")] = None,
    start: Annotated[str | None, _column("The start of a span, or of follow-up")] = None,
    stop: Annotated[str | None, _column("The end of a span")] = None,
    competing: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="A competing event, given as --event.")
    ] = None,
    eligible: Annotated[str | None, typer.Option(metavar="EXPRESSION", help="Who is in the study.")] = None,
    imputation: Annotated[str | None, _column("What numbers stacked imputations")] = None,
    ask: Annotated[bool, typer.Option(help="In a terminal, ask about each role.")] = True,
) -> None:
    """Look at a data file, and write a commented spec to start from."""
    options: dict[str, Any] = {
        "sheet": sheet,
        "header": header,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
    }
    options = {key: value for key, value in options.items() if value is not None}
    flags = {"shape": shape, "id": id_column, "time": time, "start": start, "stop": stop, "end": end}
    flags |= {"treatment": treatment, "arm": arm, "event": event, "competing": competing, "outcome": outcome}
    flags |= {"eligible": eligible, "imputation": imputation}
    given = {flag: text for flag, text in flags.items() if text}
    table = read_table(file, **options)
    guess, copy = guess_roles(table, given)
    out, confirmed = out or file.with_suffix(".toml"), False
    overwrite = overwrite and out.resolve() != file.resolve()
    if ask and all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        if out.exists() and not overwrite:  # said now, so that no answers are lost
            raise InputError(f"{out} exists. Give --overwrite, or another --out.")
        interview = Interview(table, given, guess, copy)
        confirmed = interview.run()
        guess, copy = interview.guess, interview.copy
    size = size_up(guess, copy, 1 + len(strategies(guess)))
    try:
        location = Path(os.path.relpath(file, out.parent)).as_posix()
    except ValueError:  # on another drive
        location = file.resolve().as_posix()
    reading = {"file": location} | options
    write_file(out, draft_spec(guess, size, reading, confirmed and not size.problem).encode(), overwrite)
    tell("\n".join(data_lines(guess, reading)) + "\n")
    if size.problem:
        tell(f"Warning: these guesses do not give a cohort yet. {size.problem}\n")
    steps = [f"settle the lines marked CHOOSE ({', '.join(guess.choices)})"] if guess.choices else []
    steps += [] if confirmed and not size.problem else ["check these guesses and write confirmed = true"]
    typer.echo(f"Wrote {out}. Now {', '.join([*steps, 'set the interventions'])}, then run: gform check {out}")
