"""A folder holds the old results or the new ones, never a mixture."""

import errno
import itertools
import os

import pytest

from gform import InputError
from gform._runs.files import check_folder, write_file, write_folder

OLD = {"a.csv": b"old a", "b.csv": b"old b", "stale.png": b"old", "mine.txt": b"the user's"}
NEW = {"a.csv": b"new a", "b.csv": b"new b", "c.csv": b"new c"}
OWNED = ["a.csv", "b.csv", "c.csv", "stale.png"]
HELD = PermissionError(errno.EACCES, "Access is denied")


@pytest.fixture
def folder(tmp_path):
    for name, content in OLD.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def fail(monkeypatch, function, error, when):
    real, calls = getattr(os, function), itertools.count()

    def failing(source, target):
        if when(next(calls), source):
            raise error
        real(source, target)

    monkeypatch.setattr(os, function, failing)


def test_overwriting_removes_stale_results_and_nothing_else(folder):
    write_folder(folder, NEW, OWNED, True)
    assert contents(folder) == NEW | {"mine.txt": OLD["mine.txt"]}


@pytest.mark.parametrize("step", range(6))
@pytest.mark.parametrize("error", [HELD, KeyboardInterrupt()], ids=["held", "interrupted"])
def test_a_failure_at_any_step_leaves_the_old_results(step, error, folder, monkeypatch):
    fail(monkeypatch, "replace", error, lambda call, source: call == step)
    with pytest.raises(InputError if error is HELD else KeyboardInterrupt):
        write_folder(folder, NEW, OWNED, True)
    assert contents(folder) == OLD


def test_old_results_that_cannot_be_put_back_are_kept(folder, monkeypatch):
    fail(monkeypatch, "replace", HELD, lambda call, source: call >= 3)
    with pytest.raises(InputError, match="They are in .*old"):
        write_folder(folder, NEW, OWNED, True)
    assert contents(next(folder.glob(".*.old"))) | {"mine.txt": OLD["mine.txt"]} == OLD


def test_an_open_file_is_named_before_any_work(folder, monkeypatch):
    fail(monkeypatch, "rename", HELD, lambda call, source: source.name == "b.csv")
    with pytest.raises(InputError, match=r"b\.csv: Access is denied.*Excel"):
        check_folder(folder, OWNED, True)


def test_a_folder_with_a_results_name_is_never_removed(folder):
    (folder / "c.csv" / "inner").mkdir(parents=True)
    with pytest.raises(InputError, match="it is a folder"):
        write_folder(folder, NEW, OWNED, True)
    assert (folder / "c.csv" / "inner").is_dir()


def test_one_file_that_cannot_be_written(folder, monkeypatch):
    for path in (folder / "a.csv" / "below", folder / "absent" / "x", folder / ("x" * 300), folder):
        with pytest.raises(InputError, match="Cannot write"):
            write_file(path, b"new", True)
    fail(monkeypatch, "replace", HELD, lambda call, source: True)
    with pytest.raises(InputError, match="Excel"):
        write_file(folder / "a.csv", b"new", True)
    assert contents(folder) == OLD
