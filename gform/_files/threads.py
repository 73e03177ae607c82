"""Work on a large file in a few threads. Arrow and numpy release the interpreter's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import joblib

Item = TypeVar("Item")
Done = TypeVar("Done")
_MOST_THREADS = 4  # more gain little, and each holds working copies


def in_threads(work: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
    """Results in order. Items are drawn only as threads come free, so few are in memory at once."""
    count = min(joblib.cpu_count(), _MOST_THREADS)
    with ThreadPoolExecutor(count) as pool:
        running = deque[Future[Done]]()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > 2 * count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
