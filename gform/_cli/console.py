"""What the commands share: results on standard output, all else on standard error, and exit codes."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from superfit import FitError, SuperfitError

BAD_INPUT, FAILED = 2, 1
Jobs = Annotated[int | None, typer.Option("--jobs", "--n-jobs", help="Cores to use; by default, all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what an earlier run wrote.")]


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def tell(message: str) -> None:
    typer.echo(printable(message), err=True)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *details, **more: tell(f"Warning: {message}")
        yield


def run_app(app: typer.Typer, name: str) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _plain_warnings():
            app(prog_name=name)
    except SuperfitError as error:
        tell(f"Error: {error}")
        sys.exit(FAILED if isinstance(error, FitError) else BAD_INPUT)
    except OSError as error:
        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        tell("Error: out of memory. Use fewer jobs, wider intervals or smaller models.")
        sys.exit(FAILED)
