"""`gform demo` and `gform init`: two ways to a first spec."""

import itertools
import os
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import datasets
from .._files.table import read_table
from .._results.output import FILES
from .._runs.files import check_folder, write_file, write_folder
from .._spec.draft import draft_spec
from .._spec.guess import guess_roles
from .analyse import run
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
        "bone_marrow.csv": datasets.bone_marrow_long().to_csv(index=False).encode(),
    }
    check_folder(folder / "results", FILES, overwrite)
    write_folder(folder, files, list(files), overwrite)
    tell(f"Running: gform run {folder / 'spec.toml'} --out {folder / 'results'}")
    run(folder / "spec.toml", out=folder / "results", overwrite=overwrite, jobs=jobs)


def _column(what: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"{what}, if the guess is wrong.")


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, Excel, Parquet, Stata, SAS, SPSS or RDS.")],
    out: Annotated[Path | None, typer.Option(metavar="SPEC", help="By default, FILE with the suffix .toml.")] = None,
    id_column: Annotated[str | None, typer.Option("--id", metavar="COLUMN", help="Who a row belongs to.")] = None,
    time: Annotated[str | None, _column("The interval of a row in long data")] = None,
    treatment: Annotated[str | None, _column("The treatment, or the day it began")] = None,
    event: Annotated[str | None, _column("The event")] = None,
    outcome: Annotated[str | None, typer.Option(metavar="COLUMN", help="An end outcome, in place of an event.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    header: Annotated[int | None, typer.Option(help="The line that holds the column names.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None,
    delimiter: Annotated[str | None, typer.Option(help="Such as ';'.")] = None,
    decimal: Annotated[str | None, typer.Option(help="'.' or ','.")] = None,
    overwrite: Overwrite = False,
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
    given = {"id": id_column, "time": time, "treatment": treatment, "event": event, "outcome": outcome}
    guess = guess_roles(read_table(file, **options), {role: name for role, name in given.items() if name})
    out = out or file.with_suffix(".toml")
    try:
        location = Path(os.path.relpath(file, out.parent)).as_posix()
    except ValueError:  # on another drive
        location = file.resolve().as_posix()
    text = draft_spec(guess, {"file": location} | options)
    write_file(out, text.encode(), overwrite and out.resolve() != file.resolve())
    tell(text[text.index("[data]") : text.index("# missing =")])
    step = f"Fill in the lines marked CHOOSE ({', '.join(guess.choices)})" if guess.choices else "Check these guesses"
    typer.echo(f"Wrote {out}. {step}, set the interventions, then run: gform check {out}")
