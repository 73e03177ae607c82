"""Running independent pieces of work: on threads, or on whichever joblib backend is active."""

import math
import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import Context, ContextVar
from functools import cache, partial
from typing import TYPE_CHECKING, TypeVar

import joblib
import sklearn
from threadpoolctl import ThreadpoolController

from .._errors import InputError, whole_number
from . import interrupt
from .warnings import guarded_filters, held_warnings

if TYPE_CHECKING:
    from .cluster import Cluster

T = TypeVar("T")
R = TypeVar("R")
_cluster: "ContextVar[Cluster | None]" = ContextVar("cluster", default=None)
_SPARE = 1.5  # workers for each job, from which sharing out the jobs' own pieces repays its cost


def check_jobs(n_jobs: object) -> int | None:
    if n_jobs == 0:
        raise InputError("n_jobs cannot be 0. Use 1 for one core, or -1 for all.")
    return None if n_jobs is None else whole_number(n_jobs, "n_jobs", -1024, 100_000)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class _OneBlasThread:
    """The limit is the process's, so the first fit in sets it and the last one out lifts it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0
        self.limit = ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.depth:
                self.limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self.depth += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.depth -= 1
            if not self.depth:
                self.limit.close()


_one_blas_thread = _OneBlasThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_one_blas_thread.reset)


@contextmanager
def fitting() -> Iterator[None]:
    """Hold BLAS to one thread, and give each distinct warning once, at the end."""
    with held_warnings() as held, _one_blas_thread:
        yield
    for category, text in dict.fromkeys(held):
        warnings.warn(text, category, stacklevel=4)


def starting_order(costs: Sequence[int], n_jobs: int | None) -> list[int]:
    """The order in which to start jobs, given a rough rank of the time of each.

    The slowest start early, so that no thread is left with one at the end. The others hold
    the GIL for much of their time, so some go between the slowest, where they seldom meet.
    """
    ranked = sorted(range(len(costs)), key=lambda job: -costs[job])
    count = costs.count(max(costs))
    slowest, others = ranked[:count], ranked[count:]
    gap = len(others) // (count * joblib.effective_n_jobs(n_jobs))
    mixed = [job for k, slow in enumerate(slowest) for job in (slow, *others[k * gap : (k + 1) * gap])]
    return mixed + others[count * gap :]


def _run_remotely(function: Callable[[T], R], config: dict[str, object], item: T) -> R:
    with fitting(), sklearn.config_context(**config), joblib.parallel_config(backend="sequential"):
        return function(item)


def _run_in_thread(function: Callable[[T], R], config: dict[str, object], context: Context, item: T) -> R:
    with guarded_filters(), sklearn.config_context(**config):
        return context.copy().run(_checked, function, item)


def _active_cluster(n_jobs: int | None) -> "Cluster | None":
    if n_jobs == 1:
        return None
    if (known := _cluster.get()) is not None:
        return known
    backend = joblib.parallel.get_active_backend()[0]
    if type(backend).__name__ != "DaskDistributedBackend":
        return None
    from .cluster import Cluster

    return Cluster(backend.client, backend.submit_kwargs)


@contextmanager
def on_workers(
    values: Sequence[object], n_jobs: int | None, recipe: Callable[[], Sequence[object]] | None = None
) -> Iterator[None]:
    """On a Dask cluster, give each worker `values` once, so that jobs carry only references to them.

    With `recipe`, the workers make the values themselves, from what they already hold.
    """
    cluster = _active_cluster(n_jobs)
    if cluster is None or all(id(value) in cluster.sent for value in values):
        yield
        return
    with cluster.holding(values, recipe) as holding:
        token = _cluster.set(holding)
        try:
            yield
        finally:
            _cluster.reset(token)


def nested_map(function: Callable[[int | None, T], R], items: Sequence[T], n_jobs: int | None) -> Iterator[R]:
    """As `parallel_map`, for jobs that can share out their own work. Each is told the `n_jobs` that it may use.

    With workers to spare, threads here lead the jobs and the workers run the pieces. Call it inside `on_workers`.
    """
    cluster = _active_cluster(n_jobs)
    if len(items) == 1:
        return map(partial(function, n_jobs), items)
    if cluster is not None and cluster.threads() >= _SPARE * len(items) > 0:
        return _map_on_threads(partial(function, -1), items, len(items))
    spare = (_threads(n_jobs) or 0) / max(len(items), 1) if cluster is None else 0
    return parallel_map(partial(function, math.ceil(spare) if spare >= _SPARE else 1), items, n_jobs)


def _threads(n_jobs: int | None) -> int | None:
    """How many to use; None if the active backend has processes of its own."""
    if n_jobs == 1:
        return 1
    backend, default_jobs = joblib.parallel.get_active_backend(prefer="threads")
    is_local = getattr(backend, "uses_threads", False) or isinstance(backend, joblib.parallel.SequentialBackend)
    return int(backend.effective_n_jobs(n_jobs or default_jobs or 1)) if is_local else None


def parallel_map(function: Callable[[T], R], items: Sequence[T], n_jobs: int | None) -> Iterator[R]:
    """Yield `function(item)` for each item, in order, under the caller's scikit-learn configuration."""
    if not len(items):
        return
    if (cluster := _active_cluster(n_jobs)) is not None:
        yield from cluster.map(partial(_run_remotely, function, sklearn.get_config()), items)
    elif (threads := _threads(n_jobs)) is None:
        backend = joblib.parallel.get_active_backend()[0]
        config = sklearn.get_config()
        run = joblib.Parallel(n_jobs=n_jobs, return_as="generator" if backend.supports_return_generator else "list")
        yield from run(joblib.delayed(_run_remotely)(function, config, item) for item in items)
    elif min(threads, len(items)) > 1:
        yield from _map_on_threads(function, items, min(threads, len(items)))
    else:
        yield from map(partial(_checked, function), items)


def _map_on_threads(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    """joblib's own threads poll every 10 ms, which is as long as a small fit."""
    context, stop = interrupt.stoppable_context()
    run = partial(_run_in_thread, function, sklearn.get_config(), context)
    pool = ThreadPoolExecutor(workers)
    waiting = deque[Future[R]]()
    patience = None
    try:
        waiting.extend(pool.submit(run, item) for item in items)
        while waiting:
            yield interrupt.result_of(waiting[0])
            waiting.popleft()
    except (KeyboardInterrupt, GeneratorExit):
        patience = interrupt.GRACE
        raise
    finally:
        stop[0] = 1
        pool.shutdown(wait=patience is None, cancel_futures=True)
        wait([future for future in waiting if not future.done()], patience)


def _checked(function: Callable[[T], R], item: T) -> R:
    interrupt.check()
    return function(item)
