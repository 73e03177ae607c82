"""A progress bar on standard error, which appears only once work has gone on for a while."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY = 2.0


class Progress:
    """`enabled=None` shows a bar in a terminal or a notebook only."""

    def __init__(self, enabled: bool | None) -> None:
        self.enabled = sys.stderr.isatty() or "ipykernel" in sys.modules if enabled is None else enabled

    @contextmanager
    def task(self, label: str, total: float) -> Iterator[Callable[[float], None]]:
        """Yield a function to call with each part of the `total` that is done."""
        if not self.enabled:
            yield lambda done: None
            return
        from rich import console, progress

        terminal = console.Console(stderr=True)
        bar = progress.Progress(
            "{task.description}",
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            "elapsed,",
            progress.TimeRemainingColumn(),
            "left",
            speed_estimate_period=math.inf,  # one step can take minutes
            console=terminal,
            transient=terminal.is_terminal,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        task = bar.add_task(label, total=total)
        bar.advance(task, 0)  # the speed is reckoned from the first step
        timer = threading.Timer(_DELAY, bar.start)
        timer.start()
        try:
            yield lambda done: bar.advance(task, done)
        finally:
            timer.cancel()
            timer.join()
            if bar.live.is_started:
                bar.stop()
