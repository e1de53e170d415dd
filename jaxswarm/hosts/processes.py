"""Worker processes that can die, or be killed, without taking the others with them.

When one worker of a process pool dies, the pool ends all its calls and takes no more, and no pool
can end a single call. So each worker gets a pool of its own, made like the user's.
"""

import concurrent.futures
import contextlib
import multiprocessing.pool
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from jaxswarm.hosts.task import Ended, Task, failed, timed_out

Work = Callable[[Task], list[Ended]]
_STARTING = threading.Lock()  # a fork must not inherit the pipes of a worker that is half made


def is_process_pool(pool: Any) -> bool:
    return _loky_class(pool) is not None or _uses_pickle(pool)


def sendable(work: Work, pool: Any) -> Work:
    """`work` in a form that this pool, or the pool of this `map`, can send to its workers."""
    return _Pickled(work) if _uses_pickle(getattr(pool, "__self__", pool)) else work


class Processes:
    def __init__(self, like: Any, work: Work, timeout: float | None) -> None:
        self._like, self._work, self._timeout = like, sendable(work, like), timeout
        self._idle: list[Any] = []
        self._busy: set[Any] = set()
        self._is_closed = False

    def run(self, task: Task) -> list[Ended]:
        """Blocks until the task has ended, in a worker that is idle or new."""
        pool = self._ready_pool()
        started = time.time()
        try:
            ended = pool.submit(self._work, task).result(self._timeout)
        except BaseException as error:
            self._end(pool)
            if isinstance(error, TimeoutError) and self._timeout is not None:
                return timed_out(task, self._timeout, started)
            if isinstance(error, concurrent.futures.BrokenExecutor):
                return failed(task, error, started, "died")
            raise
        self._busy.discard(pool)
        self._idle.append(pool)
        return ended

    def close(self) -> None:
        with _STARTING:
            self._is_closed = True
        for pool in list(self._busy):
            _kill_worker(pool)  # its `run` then ends the pool
        while self._idle:
            self._idle.pop().shutdown(wait=False)

    def _ready_pool(self) -> Any:
        """Its worker lives and has imported the function, so none of that counts as the call's."""
        while True:
            with _STARTING:
                if self._is_closed:
                    raise concurrent.futures.CancelledError
                is_new = not self._idle
                self._busy.add(pool := self._new_pool() if is_new else self._idle.pop())
                try:
                    answer = pool.submit(callable, self._work if is_new else None)
                except concurrent.futures.BrokenExecutor:  # it died while it was idle
                    self._end(pool)
                    continue
            if (error := answer.exception()) is None:
                return pool
            self._end(pool)
            if is_new:
                error.add_note("A worker process could not start, or could not load the function.")
                raise error

    def _new_pool(self) -> Any:
        like = self._like
        start: dict[str, Any] = {"initargs": (os.getpid(), like._initializer, like._initargs)}
        if kind := _loky_class(like):
            return kind(1, context=like._context, env=like._env, initializer=_begin, **start)
        context = getattr(like, "_mp_context", None) or like._ctx
        if calls := getattr(like, "_max_tasks_per_child", None):
            start["max_tasks_per_child"] = calls
        return concurrent.futures.ProcessPoolExecutor(1, context, _begin, **start)

    def _end(self, pool: Any) -> None:
        self._busy.discard(pool)
        _kill_worker(pool)
        pool.shutdown(wait=False)


class _Pickled:
    """Goes by cloudpickle where pickle would fail: a lambda, a closure, a notebook's function."""

    def __init__(self, work: Work) -> None:
        self._work = work

    def __call__(self, task: Task) -> list[Ended]:
        return self._work(task)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        with contextlib.suppress(pickle.PicklingError, AttributeError):
            data = pickle.dumps(self._work)
            if b"__main__" not in data or os.path.isfile(_main_script()):
                return pickle.loads, (data,)
        try:
            return pickle.loads, (cloudpickle.dumps(self._work),)
        except TypeError:  # it reads a global such as a lock, which a forked worker has already
            return pickle.loads, (pickle.dumps(self._work),)


def _main_script() -> str:
    return getattr(sys.modules["__main__"], "__file__", None) or ""


def _loky_class(pool: Any) -> Any:
    """By name, since joblib has a copy of loky."""
    kinds = (one for one in type(pool).__mro__ if one.__module__.endswith("loky.process_executor"))
    return next(kinds, None)


def _uses_pickle(pool: Any) -> bool:
    if isinstance(pool, multiprocessing.pool.Pool):
        return not isinstance(pool, multiprocessing.pool.ThreadPool)
    # That module cannot be imported once the main thread has ended.
    module = sys.modules.get("concurrent.futures.process")
    return module is not None and isinstance(pool, module.ProcessPoolExecutor)


def _begin(parent: int, initializer: Callable[..., Any] | None, args: tuple[Any, ...]) -> None:
    """In a new worker. If the search is killed, nobody else would end it."""
    import psutil

    def outlive_nobody() -> None:
        with contextlib.suppress(psutil.Error):
            search = psutil.Process(parent)
            while search.is_running() and search.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        _kill(os.getpid())

    threading.Thread(target=outlive_nobody, daemon=True).start()
    if initializer is not None:
        initializer(*args)


def _kill_worker(pool: Any) -> None:
    for worker in list((pool._processes or {}).values()):
        if worker.is_alive():
            _kill(worker.pid)


def _kill(pid: int) -> None:
    """With the programs that it has started, since a simulation is often one of those."""
    import psutil

    with contextlib.suppress(psutil.Error):
        worker = psutil.Process(pid)
        family = [*worker.children(recursive=True), worker]
        # The worker goes first where it can, or it would see its solver fail and report that.
        for process in family if pid == os.getpid() else reversed(family):
            with contextlib.suppress(psutil.Error):
                process.kill()
