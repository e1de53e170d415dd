"""Worker threads that advance batches, while the caller's thread stays free for Ctrl-C."""

import concurrent.futures
import contextlib
import importlib
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, Self

_POLL_SECONDS = 0.05  # a wait without a limit does not notice Ctrl-C on every system
_GRACE_SECONDS = 1.0  # for tasks that are under way, after Ctrl-C

Task = Callable[[], None]
_LOCK = threading.Lock()
_LIMIT = contextlib.ExitStack()
_users = 0


class Runner:
    """Use it in a `with` block. On leaving that, its tasks are asked to stop."""

    def __init__(self, threads: int, limits_blas: bool) -> None:
        self.is_stopping = False  # a long task looks at this between its segments
        self._pool, self._limits_blas = _executor(threads), limits_blas
        self._futures: list[Future[None]] = []
        self._requests: queue.SimpleQueue[Task] = queue.SimpleQueue()
        self._held = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if self._limits_blas:
            self._held.enter_context(one_blas_thread())
        return self

    def __exit__(self, *_: object) -> None:
        with self._held:
            self.is_stopping = True
            self._pool.shutdown(wait=False, cancel_futures=True)
            concurrent.futures.wait([it for it in self._futures if not it.done()], _GRACE_SECONDS)

    def run(self, tasks: Iterable[Task]) -> None:
        """Until all have ended, or one has raised an exception."""
        self._futures = []
        for task in tasks:
            self._futures.append(self._pool.submit(self._unless_stopping, task))
        left = set(self._futures)

        def ended(future: Future[None]) -> None:
            left.remove(future)
            future.result()

        for future in self._futures:
            future.add_done_callback(lambda done: self._requests.put(lambda: ended(done)))
        while left:
            try:
                request = self._requests.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            request()

    def _unless_stopping(self, task: Task) -> None:
        try:
            if not self.is_stopping:
                task()
        except BaseException:
            self.is_stopping = True
            raise

    def on_callers_thread(self, task: Task) -> None:
        """From a worker: have `run` do this, and wait until it is done or the runner stops.

        Ctrl-C can interrupt it there, and it may use objects that belong to that thread.
        """
        if isinstance(self._pool, _Inline):
            return task()
        done = threading.Event()

        def request() -> None:
            task()
            done.set()

        self._requests.put(request)
        while not self.is_stopping and not done.wait(_POLL_SECONDS):
            pass

    def join(self) -> None:
        """After the block: wait for the tasks that are still under way."""
        self._pool.shutdown()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep LAPACK to one thread, or its threads compete with the batches and double their time.

    The limit holds for the whole process, so the last of overlapping users lifts it.
    """
    import threadpoolctl

    global _users
    importlib.import_module("scipy.linalg")  # it brings the LAPACK that JAX calls
    with _LOCK:
        if not _users:
            _LIMIT.enter_context(threadpoolctl.threadpool_limits(1, "blas"))
        _users += 1
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            if not _users:
                _LIMIT.close()


class _Inline(Executor):
    """Does the work at once, on the caller's thread."""

    def submit(self, work: Callable[..., Any], /, *given: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work(*given, **named))
        return future


def in_background(work: Callable[[], Any]) -> Future[Any]:
    pool = _executor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future


def _executor(threads: int) -> Executor:
    """Once the main thread has ended, Python's executors refuse all work."""
    return ThreadPoolExecutor(threads) if threading.main_thread().is_alive() else _Inline()
