"""Work on a Dask cluster, whose workers each get the data once.

Data go out as a worker plugin, which the scheduler also gives to workers that join or restart later. What is pickled
afterwards holds only a reference to them. The scheduler unpickles nothing that names this package, so it needs no copy.
"""

import io
import pickle
import sys
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, TypeVar, cast

import cloudpickle
import distributed

from . import interrupt

T = TypeVar("T")
R = TypeVar("R")
Address: TypeAlias = tuple[str, int]  # a plugin's name, and a position among its values
_PREFIX = "superfit"
_PAUSES = (0.25, 1, 4, 15, 30, 60, 120, 120)  # seconds; by default a silent worker is dropped after 300


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, sent: Mapping[int, Address]) -> None:
        super().__init__(file)
        self.sent = sent

    def persistent_id(self, value: object) -> Address | None:
        return self.sent.get(id(value))


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, address: Address) -> object:
        return _delivery(address[0]).values()[address[1]]


def _unpack(packed: bytes) -> object:
    return _Unpacker(io.BytesIO(zlib.decompress(packed))).load()


class _Delivery(distributed.WorkerPlugin):  # type: ignore[misc]
    """Unpacked by the first task that needs it, since `setup` would block the worker's event loop."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    def setup(self, worker: distributed.Worker) -> None:
        self.lock = threading.Lock()
        self.unpacked = list[object]()
        self.context, self.stop = interrupt.stoppable_context()

    def teardown(self, worker: distributed.Worker) -> None:
        self.stop[0] = 1

    def values(self) -> list[object]:
        with self.lock:
            if not self.unpacked:
                self.unpacked = list(cast(Callable[[], Sequence[object]], _unpack(self.packed))())
        return self.unpacked

    def call(self, item: bytes) -> object:
        """Apply the first value, a function, to a packed item."""
        try:
            return self.context.copy().run(cast(Callable[[object], object], self.values()[0]), _unpack(item))
        except KeyboardInterrupt:  # the caller has gone, and the worker must live on
            return None


def _delivery(name: str) -> _Delivery:
    return cast(_Delivery, distributed.get_worker().plugins[name])


def _result_of(future: distributed.Future) -> object:
    """Wait in short spells, since Ctrl-C reaches a thread other than the main one only by its flag."""
    while not future.done():
        interrupt.check()
        with suppress(TimeoutError):
            future.exception(0.25)
    return future.result()


@dataclass(frozen=True)
class Cluster:
    client: distributed.Client
    submit_options: Mapping[str, object]
    sent: Mapping[int, Address] = field(default_factory=dict)  # by the id of a value that the workers hold

    def threads(self) -> int:
        """Of all workers, after waiting for the first."""
        while not (count := sum(self.client.nthreads().values())):
            print("The Dask cluster has no workers yet. Waiting for one; Ctrl-C gives up.", file=sys.stderr, flush=True)
            self.client.submit(int, pure=False).result()  # a cluster that adapts grows only when it has work
        return int(count)

    def _pack(self, value: object) -> bytes:
        _Packer(file := io.BytesIO(), self.sent).dump(value)
        return zlib.compress(file.getbuffer(), 1)

    def _clear_abandoned(self) -> None:
        """A client that was killed could not take its data back."""

        def names(dask_scheduler: distributed.Scheduler) -> tuple[list[str], list[str]]:
            return list(dask_scheduler.worker_plugins), list(dask_scheduler.clients)

        plugins, clients = self.client.run_on_scheduler(names)
        for name in plugins:
            if name.startswith(f"{_PREFIX} ") and name.split()[1] not in clients:
                self._take_back(name)

    def _deliver(self, delivery: _Delivery, name: str) -> None:
        """The scheduler gives up on all workers if one is lost, so ask again, once it has had time to drop that one."""
        for pause in _PAUSES:
            with suppress(OSError):
                self.client.register_plugin(delivery, name=name)
                return
            for _ in range(round(pause / 0.25)):
                interrupt.check()
                time.sleep(0.25)
        self.client.register_plugin(delivery, name=name)

    def _take_back(self, name: str) -> None:
        with suppress(Exception):  # a worker that has just died must not cost the results
            self.client.unregister_worker_plugin(name)

    @contextmanager
    def holding(self, values: Sequence[object], recipe: Callable[[], Sequence[object]] | None) -> Iterator["Cluster"]:
        """The cluster, with `values` on every worker: sent, or made there by `recipe`."""
        if not self.sent:
            self.threads()
            self._clear_abandoned()
        name = f"{_PREFIX} {self.client.id} {uuid.uuid4().hex}"
        try:
            self._deliver(_Delivery(self._pack(recipe or partial(list, values))), name)
            yield replace(self, sent={**self.sent, **{id(value): (name, k) for k, value in enumerate(values)}})
        finally:
            self._take_back(name)

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        def call(name: str, item: bytes) -> object:  # local, so that it is pickled by value
            return distributed.get_worker().plugins[name].call(item)  # type: ignore[attr-defined]

        with self.holding([function], None) as own:
            name = own.sent[id(function)][0]
            options = {"pure": False, **self.submit_options}
            waiting = [self.client.submit(call, name, self._pack(item), **options) for item in items][::-1]
            try:
                while waiting:
                    yield cast(R, _result_of(waiting[-1]))
                    waiting.pop().release()
            finally:
                if waiting:
                    self.client.cancel(waiting)
