"""The fixture that drafts a spec."""

import tomllib

import pytest
from typer.testing import CliRunner

from gform._cli import app
from gform._spec.spec import read_spec


@pytest.fixture
def init(tmp_path):
    def run(table, flags=""):
        table.to_csv(tmp_path / "table.csv", index=False)
        CliRunner().invoke(
            app, ["init", str(tmp_path / "table.csv"), "--overwrite", *flags.split()], catch_exceptions=False
        )
        text = (tmp_path / "table.toml").read_text(encoding="utf-8")
        return tomllib.loads(text) | {"text": text, "spec": lambda: read_spec(tmp_path / "table.toml")}

    return run
