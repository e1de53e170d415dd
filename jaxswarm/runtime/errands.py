"""Doing other threads' errands on the caller's thread, while it waits for them.

A host function then runs where the user expects: Ctrl-C interrupts it, and it may use objects that
belong to one thread, such as a database connection.
"""

import contextlib
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

_POLL_SECONDS = 0.05  # a wait without a limit does not notice Ctrl-C on every system


class Errands:
    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._closed = False

    def ask(self, errand: Callable[[], None]) -> None:
        """From another thread: wait until the errand is done, or until none will be any more."""
        done = threading.Event()

        def run() -> None:
            errand()
            done.set()

        self._waiting.put(run)
        while not self._closed and not done.wait(_POLL_SECONDS):
            pass

    def serve_until(self, futures: Sequence[Future[Any]]) -> None:
        """Do errands until all these are done."""
        for future in futures:
            future.add_done_callback(lambda _: self._waiting.put(lambda: None))
        for future in futures:
            while not future.done():
                with contextlib.suppress(queue.Empty):
                    self._waiting.get(timeout=_POLL_SECONDS)()

    def close(self) -> None:
        self._closed = True


class Inline(Executor):
    """Does the work at once, on the caller's thread."""

    def submit(self, work: Callable[..., Any], /, *given: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work(*given, **named))
        return future


def in_background(work: Callable[[], Any]) -> Future[Any]:
    """On a thread of its own, unless Python is shutting down and starts no more of them."""
    pool = ThreadPoolExecutor(1) if threading.main_thread().is_alive() else Inline()
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future
