"""Calls back into the R session that called us. R may be entered only from its own thread."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import TypeVar

T = TypeVar("T")
RFunction = Callable[[object], object]


class Relay:
    """Lets any thread call R's functions, while R's thread waits in `serve`."""

    def __init__(self) -> None:
        self._home = threading.current_thread()
        self._functions: list[RFunction] = []
        self._requests: SimpleQueue[tuple[int, object, Future[object]] | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._closed = False

    def wrap(self, function: RFunction) -> RFunction:
        index = len(self._functions)  # only the relay holds R's object, so that only R's thread lets go of it
        self._functions.append(function)

        def relayed(value: object) -> object:
            if threading.current_thread() is self._home:
                return self._functions[index](value)
            answer: Future[object] = Future()
            with self._lock:
                if self._closed:
                    raise KeyboardInterrupt
                self._requests.put((index, value, answer))
            return answer.result()

        return relayed

    def serve(self, work: Callable[[], T]) -> T:
        """The value of `work`, which runs in another thread while this one answers its calls."""
        done: Future[T] = Future()

        def run() -> None:
            try:
                done.set_result(work())
            except BaseException as error:
                done.set_exception(error)
            self._requests.put(None)

        threading.Thread(target=run, daemon=True).start()
        try:
            while not done.done():
                self._answer_one()
            return done.result()
        finally:
            self._close()

    def _answer_one(self) -> None:
        try:
            request = self._requests.get(timeout=0.2)  # Python sees Ctrl-C only between waits
        except Empty:
            return
        if request is not None:
            index, value, answer = request
            try:
                answer.set_result(self._functions[index](value))
            except BaseException as error:
                answer.set_exception(error)
                if not isinstance(error, Exception):
                    raise

    def _close(self) -> None:
        """After an interrupt, the work ends at its next call to R."""
        with self._lock:
            self._closed = True
        while not self._requests.empty():
            if request := self._requests.get():
                request[2].set_exception(KeyboardInterrupt())
        self._functions.clear()
