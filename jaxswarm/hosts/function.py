"""Functions that JAX cannot trace, and calling them on a list of points."""

import concurrent.futures
import dataclasses
import functools
import itertools
import math
import multiprocessing.pool
import numbers
import traceback
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.engine.checks import unmasked, whole_number
from jaxswarm.system.devices import cores

Workers = int | concurrent.futures.Executor | multiprocessing.pool.Pool | Callable[..., Any] | None


@dataclasses.dataclass(frozen=True, eq=False)
class Host:
    function: Callable[..., Any]
    workers: Any = None
    version: str | None = None
    reevaluate: bool = False

    def __call__(self, x: Any, *args: Any) -> Any:
        return self.function(x, *args)

    @property
    def __name__(self) -> str:
        return getattr(self.function, "__name__", "objective")


def host(
    function: Callable[..., Any],
    workers: Workers = None,
    *,
    version: str | int | None = None,
    reevaluate: bool = False,
) -> Host:
    """Call `function(x, *args)` as plain Python, on one point at a time, in float64 NumPy.

    The function is called once for each counted evaluation. But if all variables are discrete, a
    point that comes up again gets the value it had; for a noisy function, say `reevaluate=True`.

    `workers` is a number of threads (-1: one for each core), a function like `map`, or a pool of
    your own with a `map` method, such as a `ProcessPoolExecutor`. For `version`, see
    `js.problems.define`.
    """
    if not callable(function):
        raise TypeError(f"js.host needs a function, not {function!r}.")
    if workers is not None and not hasattr(workers, "map") and not callable(workers):
        try:
            workers = cores() if workers == -1 else whole_number("workers", workers)
        except ValueError:
            raise ValueError(
                "workers must be a number of threads, -1 for one on each core, a function like "
                f"map, or a pool with a map method, not {workers!r}."
            ) from None
    if not isinstance(reevaluate, bool | np.bool_):
        raise TypeError(f"reevaluate must be True or False, not {reevaluate!r}.")
    reevaluate = bool(reevaluate) or (isinstance(function, Host) and function.reevaluate)
    return Host(function, workers, None if version is None else str(version), reevaluate)


class Miscount(ValueError):
    """A host function returned another number of values than the program was compiled for."""

    def __init__(self, shape: tuple[int, ...], expected: int) -> None:
        self.count = shape[0] if len(shape) == 1 else math.prod(shape) == 1
        if expected == 1:
            advice = "one number. For several objectives, use js.pareto."
        elif self.count == 1:
            advice = "two or more values. For one objective, use js.minimize."
        else:
            advice = f"{expected} values, or you must give their number as objectives=."
        super().__init__(f"The js.host function returned shape {shape}; it must return {advice}")


class Failure(NamedTuple):
    """An exception as a value. Raised through `map`, a StopIteration would pass for its end."""

    error: BaseException
    where: str  # the traceback as text, which survives the way back from another process

    def restored(self) -> BaseException:
        if self.error.__traceback__ is None:
            self.error.add_note(f"In the worker process:\n{self.where}")
        return self.error


Outcome = tuple[int, np.ndarray | Failure]  # with the place of its call
_POLL_SECONDS = 0.05


def outcomes(
    host: Host, calls: list[tuple[Any, ...]], is_halted: Callable[[], bool]
) -> Generator[Outcome]:
    """As they finish. Once `is_halted()`, no further call is begun, if the workers allow that."""
    work, workers = functools.partial(_outcome, host.function), host.workers
    numbered = list(enumerate(calls))
    if isinstance(workers, int):
        pool = concurrent.futures.ThreadPoolExecutor(workers)
        try:
            yield from _from_executor(pool, work, numbered, is_halted, workers)
        finally:
            pool.shutdown(wait=False)
    elif isinstance(workers, concurrent.futures.Executor):
        yield from _from_executor(workers, work, numbered, is_halted, len(calls))
    else:
        mapper = getattr(workers, "imap_unordered", None) or getattr(workers, "map", workers or map)
        results, count = mapper(work, numbered), 0
        for outcome in results:
            yield outcome
            count += 1
            if is_halted() and not isinstance(results, list):
                return
        if count != len(calls):
            raise ValueError(f"workers returned {count} values for {len(calls)} points.")


def _from_executor(
    pool: concurrent.futures.Executor,
    work: Callable[[Any], Outcome],
    waiting: list[Any],
    is_halted: Callable[[], bool],
    at_once: int,
) -> Generator[Outcome]:
    """Calls that are under way at a halt are waited for, so that their values count."""
    calls = iter(waiting)
    pending: set[concurrent.futures.Future[Outcome]] = set()
    try:
        while True:
            if is_halted():
                pending = {one for one in pending if not one.cancel()}
            else:
                more = itertools.islice(calls, at_once - len(pending))
                pending |= {pool.submit(work, call) for call in more}
            if not pending:
                return
            done, pending = concurrent.futures.wait(pending, _POLL_SECONDS, "FIRST_COMPLETED")
            yield from (one.result() for one in done)
    finally:
        for one in pending:
            one.cancel()


def _outcome(function: Callable[..., Any], numbered: tuple[int, tuple[Any, ...]]) -> Outcome:
    place, call = numbered
    try:
        return place, _as_numbers(function(*call))
    except BaseException as error:
        # Not by add_note, which a frozen dataclass refuses.
        notes = vars(error).setdefault("__notes__", [])
        notes.append(f"Raised by the js.host function at x = {call[0]!r}")
        return place, Failure(error, traceback.format_exc())


def _as_numbers(value: Any) -> np.ndarray:
    array = np.asarray(unmasked(value))
    if array.dtype.kind not in "fiub" and not all(
        isinstance(one, numbers.Real) for one in array.flat
    ):
        hint = " Return NaN for a point that has no value." if value is None else ""
        raise TypeError(f"The js.host function must return real numbers, not {value!r}.{hint}")
    return array.astype(float)
