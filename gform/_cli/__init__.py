"""The `gform` command."""

from typing import Annotated

import typer

from superfit import __version__

from . import analyse, replicate, start
from .console import run_app

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (start.demo, start.init, analyse.check, analyse.run, replicate.replicate):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"superfit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    """Survival under realistic treatment strategies."""


def main() -> None:
    run_app(app, "gform")
