"""What a worker does: call the function, within its time limit, and say how that ended."""

import ctypes
import dataclasses
import json
import numbers
import pickle
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.engine.checks import unmasked

Call = tuple[Any, ...]  # x, then the further arguments
Task = list[tuple[int, Call]]  # calls with their places; several only for a function of a stack


class Failure(NamedTuple):
    """An exception as a value. Raised through `map`, a StopIteration would pass for its end."""

    error: BaseException
    where: str  # the traceback as text, which survives the way back from another process
    kind: str = "error"  # or "timeout", or "died"

    def restored(self) -> BaseException:
        if self.error.__traceback__ is None and self.where.startswith("Traceback"):
            self.error.add_note(f"In the worker process:\n{self.where}")
        return self.error

    def __reduce__(self) -> tuple[Any, ...]:
        """An exception that cannot be unpickled would break the whole pool."""
        try:
            error = pickle.loads(pickle.dumps(self.error))
        except Exception:
            error = RuntimeError(f"{type(self.error).__name__}: {self.error}")
        return Failure, (error, self.where, self.kind)


class Ended(NamedTuple):
    place: int
    outcome: np.ndarray | Failure
    started: float  # seconds since 1970, by the worker's clock
    seconds: float
    info: dict[str, Any] | None = None


@dataclasses.dataclass(frozen=True)
class Stacked:
    """A function of a stack of points, which can also be called on one."""

    function: Callable[..., Any]

    def __call__(self, x: Any, *args: Any) -> Any:
        return self.at_each([x], *args)[0]

    def at_each(self, points: list[Any], *args: Any) -> list[Any]:
        """What a function of one point would have returned for each."""
        returned, info = _split(self.function(jax.tree.map(_stack, *points), *args))
        values = _as_numbers(returned)
        values = values.T if isinstance(returned, tuple) else values  # one entry for each objective
        if values.shape[:1] != (len(points),):
            raise ValueError(
                f"The js.batched function returned shape {values.shape} for {len(points)} points. "
                "It must return a value, or a row of values, for each."
            )
        if info is None:
            return list(values)

        def own(item: Any, place: int) -> Any:
            has_rows = isinstance(item, list) or getattr(item, "ndim", 0) > 0
            return item[place] if has_rows and len(item) == len(points) else item

        return [
            (value, {name: own(item, place) for name, item in info.items()})
            for place, value in enumerate(values)
        ]


def run(function: Callable[..., Any], keeps_info: bool, task: Task) -> list[Ended]:
    started, (x, *args) = time.time(), task[0][1]
    try:
        if isinstance(function, Stacked):
            returned = function.at_each([call[0] for _, call in task], *args)
        else:
            returned = [function(x, *args)]
        seconds = time.time() - started
        return [
            Ended(place, _as_numbers(value), started, seconds, _plain(info) if keeps_info else None)
            for (place, _), (value, info) in zip(task, map(_split, returned), strict=True)
        ]
    except BaseException as error:
        return failed(task, error, started)


def run_within(timeout: float, work: Callable[[Task], list[Ended]], task: Task) -> list[Ended]:
    """On a thread that can be left behind: it holds up neither this worker nor Python's exit."""
    started, ended = time.time(), list[Ended]()
    thread = threading.Thread(target=lambda: ended.extend(work(task)), daemon=True)
    thread.start()
    thread.join(timeout)
    if ended:
        return ended
    # An endless loop would keep a core and the GIL. This ends it at its next line of Python.
    ident, stop = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, stop)
    return timed_out(task, timeout, started)


def timed_out(task: Task, timeout: float, started: float) -> list[Ended]:
    error = TimeoutError(f"The call did not end within timeout={timeout:g} seconds.")
    return failed(task, error, started, "timeout")


def failed(task: Task, error: BaseException, started: float, kind: str = "error") -> list[Ended]:
    where = f"x = {task[0][1][0]!r}" + f" and {len(task) - 1} more points" * (len(task) > 1)
    # Not by add_note, which a frozen dataclass refuses.
    vars(error).setdefault("__notes__", []).append(f"Raised by the js.host function at {where}")
    failure = Failure(error, "".join(traceback.format_exception(error)), kind)
    return [Ended(place, failure, started, time.time() - started) for place, _ in task]


def _stack(*leaves: Any) -> np.ndarray:
    return np.stack(leaves)


def _split(returned: Any) -> tuple[Any, Mapping[Any, Any] | None]:
    """The value, and the dict that may come after it."""
    if isinstance(returned, tuple) and len(returned) > 1 and isinstance(returned[-1], Mapping):
        return returned[0] if len(returned) == 2 else returned[:-1], returned[-1]
    return returned, None


def _plain(info: Any) -> Any:
    """As JSON can hold it. What it cannot becomes text, so that no finished call is lost to it."""
    if isinstance(info, Mapping):
        return {str(name): _plain(item) for name, item in info.items()}
    if isinstance(info, np.ndarray | np.generic | jax.Array):
        return json.loads(json.dumps(info.tolist(), default=repr))
    if isinstance(info, list | tuple):
        return list(map(_plain, info))
    return info if isinstance(info, str | int | float | None) else repr(info)


def _as_numbers(value: Any) -> np.ndarray:
    hint = " Further information goes in a dict: return value, {...}." * isinstance(value, tuple)
    hint = " Return NaN for a point that has no value." if value is None else hint
    try:
        array = np.asarray(unmasked(value))
        if array.dtype.kind in "fiub" or all(isinstance(one, numbers.Real) for one in array.flat):
            return array.astype(float)
    except ValueError:  # its parts differ in shape
        pass
    raise TypeError(f"The js.host function must return real numbers, not {value!r}.{hint}")
