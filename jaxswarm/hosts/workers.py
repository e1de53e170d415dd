"""Handing tasks to the user's workers, whatever their kind, and collecting them as they end."""

import concurrent.futures
import functools
import math
import multiprocessing.pool
import queue
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from jaxswarm.hosts.processes import Processes, Work, is_process_pool, sendable
from jaxswarm.hosts.task import Ended, Task, failed, run_within
from jaxswarm.system.devices import cores

Workers = int | Executor | multiprocessing.pool.Pool | Callable[..., Any] | None
OnEnd = Callable[[Ended], Ended]

_POLL_SECONDS = 0.05  # a wait without a limit does not notice Ctrl-C on every system
_RECOUNT_SECONDS = 2.0  # a cluster may grow or shrink


def count_of(workers: Workers) -> int | None:
    """How many calls can run at once, if the workers say."""
    if workers is None or isinstance(workers, int):
        return workers or 1
    if _is_dasks(workers):
        return sum(workers._client.nthreads().values()) or None  # type: ignore[union-attr]
    pool = getattr(workers, "__self__", workers)  # of a bound `map`
    names = "_max_workers", "max_workers", "num_workers", "_processes"
    return next((n for name in names if isinstance(n := getattr(pool, name, None), int)), None)


class Pool:
    """The workers of one search. With `isolates`, a process that dies costs only its own task."""

    def __init__(self, workers: Workers, work: Work, timeout: float | None, isolates: bool) -> None:
        self._workers: Any = workers
        self._processes: Processes | None = None
        self._count, self._counted = 0, -math.inf
        pool = getattr(workers, "__self__", workers)
        if is_process_pool(pool) and (isolates or timeout is not None):
            self._processes = Processes(pool, work, timeout)
            self._workers, work = count_of(pool), self._processes.run
        elif timeout is not None:  # the worker keeps the time, so a wait in a queue does not count
            work = functools.partial(run_within, timeout, work)
        self._work = sendable(work, self._workers)

    @property
    def count(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._count, self._counted = count_of(self._workers) or cores(), time.monotonic()
        return self._count

    def close(self) -> None:
        if self._processes is not None:
            self._processes.close()

    def run(
        self, tasks: list[Task] | Iterator[Task], is_halted: Callable[[], bool], on_end: OnEnd
    ) -> Generator[Ended]:
        """An iterator is asked for a task only when a worker is free.

        `on_end` sees each call at once, perhaps on another thread. Once `is_halted()`, no further
        call is begun, if the workers allow that.
        """
        workers = self._workers
        if isinstance(workers, int):
            threads = ThreadPoolExecutor(workers)
            try:
                yield from self._on_executor(threads, iter(tasks), is_halted, on_end, False)
            finally:
                threads.shutdown(wait=False)
        elif isinstance(workers, Executor):
            queues = isinstance(tasks, list)
            yield from self._on_executor(workers, iter(tasks), is_halted, on_end, queues)
        else:
            mapper = getattr(workers, "imap_unordered", None) or getattr(workers, "map", workers)
            results, count = (mapper or map)(self._work, tasks), 0
            for ended in results:
                yield from list(map(on_end, ended))
                count += 1
                if is_halted() and not isinstance(results, list):
                    return
            if isinstance(tasks, list) and count != len(tasks):
                raise ValueError(f"workers returned {count} values for {len(tasks)} points.")

    def _on_executor(
        self,
        executor: Executor,
        tasks: Iterator[Task],
        is_halted: Callable[[], bool],
        on_end: OnEnd,
        queues: bool,
    ) -> Generator[Ended]:
        """Calls that are under way at a halt are waited for, so that their values count."""
        is_dasks = _is_dasks(executor)
        options = {"pure": False} if is_dasks else {}  # or Dask would merge calls that look alike
        pending: set[Future[list[Ended]]] = set()
        unwanted: set[Future[list[Ended]]] = set()
        arrivals: queue.SimpleQueue[tuple[Any, list[Ended] | BaseException]] = queue.SimpleQueue()

        def arrive(task: Task, submitted: float, future: Future[list[Ended]]) -> None:
            try:
                is_dropped = future in unwanted and future.cancelled()
                ended = [] if is_dropped else _ended(future, task, submitted)
                arrivals.put((future, list(map(on_end, ended))))
            except BaseException as error:  # an executor would swallow it
                arrivals.put((future, error))

        try:
            while True:
                if is_halted():
                    # Dask would also cancel a call that is running, and throw its value away.
                    unwanted |= set() if is_dasks else pending
                    for future in unwanted:
                        future.cancel()
                else:
                    while (queues or len(pending) < self.count) and (task := next(tasks, None)):
                        pending.add(future := executor.submit(self._work, task, **options))
                        future.add_done_callback(functools.partial(arrive, task, time.time()))
                if not pending:
                    return
                for future, ended in _all_of(arrivals):
                    pending.remove(future)
                    if isinstance(ended, BaseException):
                        raise ended
                    yield from ended
        finally:
            for future in pending:
                future.cancel()


def _ended(future: Future[list[Ended]], task: Task, submitted: float) -> list[Ended]:
    """The function's own exceptions come as values, so any other is the executor's."""
    try:
        return future.result()
    except concurrent.futures.CancelledError:
        raise RuntimeError("The executor cancelled a call. Was it shut down?") from None
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask's, after it has tried other workers
            return failed(task, error, submitted, "died")
        if isinstance(error, concurrent.futures.BrokenExecutor):
            error.add_note('With js.host(..., failures="skip"), a dead process is replaced.')
            raise
        return failed(task, error, submitted)


def _all_of(arrivals: queue.SimpleQueue[Any]) -> Iterator[Any]:
    """Those that are there, after a short wait for the first."""
    try:
        yield arrivals.get(timeout=_POLL_SECONDS)
        while True:
            yield arrivals.get_nowait()
    except queue.Empty:
        return


def _is_dasks(workers: Workers) -> bool:
    return hasattr(getattr(workers, "_client", None), "nthreads")
