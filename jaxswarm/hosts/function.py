"""Functions that JAX cannot trace, and calling them on a list of points."""

import concurrent.futures
import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np

from jaxswarm.engine.checks import real_number, unknown_name, whole_number
from jaxswarm.hosts.task import Call, Failure, Stacked, Task, run
from jaxswarm.hosts.workers import OnEnd, Pool, Workers
from jaxswarm.system.devices import cores

Outcome = tuple[int, np.ndarray | Failure]  # with the place of its call
_FAILURES = ("raise", "skip")


@dataclasses.dataclass(frozen=True, eq=False)
class Host:
    function: Callable[..., Any]
    workers: Any = None
    version: str | None = None
    reevaluate: bool = False
    wait: bool = True
    timeout: float | None = None
    failures: str = "raise"
    log: Path | None = None

    def __call__(self, x: Any, *args: Any) -> Any:
        return self.function(x, *args)

    @property
    def __name__(self) -> str:
        function = self.function.function if isinstance(self.function, Stacked) else self.function
        return getattr(function, "__name__", "objective")

    def pool(self) -> Pool:
        """The caller closes it."""
        work = functools.partial(run, self.function, self.log is not None)
        return Pool(self.workers, work, self.timeout, isolates=self.failures == "skip")


def host(
    function: Any,
    workers: Workers = None,
    *,
    wait: bool = True,
    timeout: float | None = None,
    failures: Literal["raise", "skip"] = "raise",
    log: str | os.PathLike[str] | None = None,
    version: str | int | None = None,
    reevaluate: bool = False,
) -> Host:
    """Call `function(x, *args)` as plain Python, in float64 NumPy.

    Args:
        function: takes one point or, as `js.batched(function)`, a stack of them. It returns its
            value, or `(value, info)` with a dict for the log.
        workers: a number of threads (-1: one for each core); any `concurrent.futures` executor,
            such as loky's or Dask's; a Dask client; a pool with a `map` method; or such a `map`.
        wait: whether an iteration waits for all its calls. If not, a free worker gets a new point
            at once, and the result depends on the order in which calls end.
        timeout: seconds for one call, after which it counts as failed.
        failures: whether an exception, a timeout or a dead worker ends the run ("raise"), or
            costs one point ("skip").
        log: a file that stores each call as it ends. A search goes on from the calls in it.
        version: names this state of the function, for a log or a study; see `js.problems.define`.
        reevaluate: say True for a noisy function. Otherwise, if all variables are discrete, a
            point that comes up again gets the value it had.

    Returns:
        An objective or a constraint for `minimize`, `maximize` and `pareto`.

    Example:
        >>> import math
        >>> root = js.host(lambda x: math.sqrt(x[0]), workers=2, failures="skip")
        >>> result = js.minimize(root, [(-1, 1)], "inertia", max_evals=200)
        >>> bool(result.fun < 0.3), result.failures > 0
        (True, True)
    """
    for name, flag in (("wait", wait), ("reevaluate", reevaluate)):
        if not isinstance(flag, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {flag!r}.")
    if failures not in _FAILURES:
        raise ValueError(unknown_name("value of failures", failures, _FAILURES))
    timeout = None if timeout in (None, math.inf) else real_number("timeout", timeout)
    if timeout is not None and timeout <= 0:
        raise ValueError(f"timeout must be a number of seconds above 0, not {timeout:g}.")
    if not isinstance(log, str | os.PathLike | None):
        raise TypeError(f"log must be the path of a file, not {log!r}.")
    path = None if log is None else Path(log).expanduser().absolute()
    version = None if version is None else str(version)
    if isinstance(function, Host):  # what is not given again still holds
        wait, reevaluate = wait and function.wait, reevaluate or function.reevaluate
        timeout, path = timeout or function.timeout, path or function.log
        failures = "skip" if function.failures == "skip" else failures
    function, workers = _checked_function(function), _checked_workers(workers, wait)
    return Host(function, workers, version, bool(reevaluate), bool(wait), timeout, failures, path)


def _checked_function(function: Any) -> Callable[..., Any]:
    if callable(function):
        return function
    if getattr(function, "stochastic", False) or getattr(function, "timed", False):
        raise TypeError("A js.host function keeps its own randomness and time, and gets no key.")
    if getattr(function, "batched", False) and callable(function.function):
        return Stacked(function.function)
    raise TypeError(f"js.host needs a function, not {function!r}.")


def _checked_workers(workers: Any, wait: bool) -> Workers:
    if hasattr(workers, "get_executor"):  # a Dask client, whose own `map` returns futures
        return workers.get_executor()
    if workers is None or isinstance(workers, concurrent.futures.Executor):
        return workers
    if hasattr(workers, "map") or callable(workers):
        if not wait:
            raise TypeError(
                "wait=False hands out one point at a time, which a map cannot. Give workers a "
                "number or an executor, such as loky.get_reusable_executor(8)."
            )
        return workers
    try:
        return cores() if workers == -1 else whole_number("workers", workers)
    except ValueError:
        raise ValueError(
            "workers must be a number of threads, -1 for one on each core, an executor, a "
            f"function like map, or a pool with a map method, not {workers!r}."
        ) from None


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


def outcomes(
    host: Host,
    calls: list[Call] | Iterator[Call],
    is_halted: Callable[[], bool],
    pool: Pool | None = None,
    on_end: OnEnd = lambda ended: ended,
) -> Generator[Outcome]:
    """As they end; see `Pool.run`. Without a `pool`, one is made for these calls alone."""
    used = pool or host.pool()
    tasks: Any = ([numbered] for numbered in enumerate(calls))
    if isinstance(calls, list):
        tasks = _stacks(calls, used.count) if isinstance(host.function, Stacked) else list(tasks)
    each = used.run(tasks, is_halted, on_end)
    try:
        yield from ((ended.place, ended.outcome) for ended in each)
    finally:
        each.close()
        if pool is None:
            used.close()


def _stacks(calls: list[Call], workers: int) -> list[Task]:
    """A stack for each worker. Under `vmap` the arguments may differ, and a stack shares them."""

    def stack_of(numbered: tuple[int, Call]) -> tuple[int, ...]:
        place, (_, *args) = numbered
        return place * workers // len(calls), *map(id, args)

    return [list(task) for _, task in itertools.groupby(enumerate(calls), stack_of)]
