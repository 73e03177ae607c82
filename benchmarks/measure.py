"""Timing and peak memory, here and in R."""

import io
import multiprocessing
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from .live import ONE_THREAD

HERE = Path(__file__).parent
Row = dict[str, Any]
Clock = Callable[[], float]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table), ["---"] * table.shape[1], *table.astype(object).map(_cell).to_numpy()]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


def write_table(page_name: str, name: str, table: str) -> None:
    """Replace the table that follows a mark in a page of the manual."""
    page = HERE.parent / "docs" / page_name
    text = page.read_text(encoding="utf-8")
    text, found = re.subn(rf"(<!-- {name} -->\n\n)(\|.*\n)+", lambda match: f"{match[1]}{table}\n", text)
    page.write_text(text, encoding="utf-8")
    if not found:
        print(f"{page.name} has no table for {name}.")


def timed(work: Callable[[], Any], repeats: int = 1, clock: Clock = time.process_time) -> tuple[float, Any]:
    """The least of `repeats` times, and the value. CPU time varies less, and suits work on one core."""
    seconds = []
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        for _ in range(repeats):
            start = clock()
            value = work()
            seconds.append(clock() - start)
    return min(seconds), value


def in_turns(works: list[Callable[[], Any]], repeats: int, clock: Clock = time.process_time) -> list[float]:
    """The least time of each. Taking turns spreads a slow spell of the machine over all of them."""
    rounds = [[timed(work, 1, clock)[0] for work in works] for _ in range(repeats)]
    return [min(seconds) for seconds in zip(*rounds, strict=True)]


def peak_megabytes() -> float:
    if sys.platform == "linux":  # there, ru_maxrss starts at the parent's
        return float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def twice_at_once(pool: ProcessPoolExecutor, work: Callable[[], Any]) -> None:
    for running in [pool.submit(timed, work), pool.submit(timed, work)]:
        running.result()


def in_new_process(function: Callable[..., Row], *arguments: Any) -> Row:
    """So that the peak memory is this work's own."""
    with processes(1) as pool:
        return pool.submit(function, *arguments).result()


def in_r(task: str, tables: list[pd.DataFrame], script: str = "peer.R") -> pd.DataFrame:
    """One row of the script's for each table."""
    if shutil.which("Rscript") is None:
        sys.exit("This part needs R, with the packages SuperLearner, arm, gam, earth, nnet and ranger.")
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder, f"{number}.csv")) for number in range(len(tables))]
        for table, file in zip(tables, files, strict=True):
            table.to_csv(file, index=False)
        command, environment = ["Rscript", script, task, *files], os.environ | ONE_THREAD
        done = subprocess.run(command, cwd=HERE, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    return pd.read_csv(io.StringIO(done.stdout))
