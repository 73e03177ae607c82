from tests.gform.cli.commands import command  # noqa: F401
