"""What became of a host function's calls: their numbers, their failures, and their log."""

import hashlib
import numbers
import threading
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxswarm.hosts.function import Host, Miscount
from jaxswarm.hosts.log import Entry, Log, fits
from jaxswarm.hosts.task import Ended, Failure
from jaxswarm.system.progress import note

HOPELESS = 20  # calls, from the first on, whose failure ends the run


class OtherCourse(Exception):
    """The log holds other points than this search asks for."""


class Account:
    """Calls are numbered as they are handed out. A search that is run again numbers them alike."""

    def __init__(self, host: Host, count: int | None = None) -> None:
        """`count` is how many values a call must return, if that is known."""
        self.host, self._count = host, count
        self.logged: dict[int, Entry] = {}  # calls that are not to be made again, by number
        self._log: Log | None = None
        self._next, self._last_logged = 0, -1
        self._failed: set[int] = set()
        self._traceback: str | None = None  # of the first
        self._has_succeeded = False
        self._lock = threading.Lock()

    def open_log(self, variables: list[dict[str, Any]], args: tuple[Any, ...]) -> None:
        """If there is one. Called again, it starts the numbers again."""
        if self.host.log is None:
            return
        if self._log is None:
            search = {"variables": variables, "function_version": self.host.version}
            self._log = Log(self.host.log, search | {"args": _digest(args)}, self._count)
            latest = {entry.call: entry for entry in self._log.entries}
            # A failure that ended the last run is tried again, since its cause may be mended.
            keeps_failures = self.host.failures == "skip" and any(
                entry.values is not None for entry in latest.values()
            )
            for entry in latest.values():
                if entry.values is not None or keeps_failures:
                    self._enter(entry)
        self._next, self._last_logged = 0, max(self.logged, default=-1)

    def close(self) -> None:
        if self._log is not None:
            self._log.close()

    @property
    def is_replaying(self) -> bool:
        return self._next <= self._last_logged

    def skip_logged(self) -> None:
        self._next = self._last_logged + 1

    def take_numbers(self, count: int) -> range:
        with self._lock:
            self._next += count
            return range(self._next - count, self._next)

    def recall(self, numbers: range, rows: Sequence[np.ndarray]) -> dict[int, np.ndarray]:
        """The logged values of these calls, by their place."""
        found = {place: self.logged[n] for place, n in enumerate(numbers) if n in self.logged}
        has_gap = len(found) < len(numbers) and self.is_replaying
        if has_gap or any(entry.x != rows[place].tolist() for place, entry in found.items()):
            raise OtherCourse
        return {place: values_of(entry) for place, entry in found.items()}

    def settle(self, number: int, row: np.ndarray, ended: Ended) -> Ended:
        """Count and log a call. A failure that is to be skipped comes back as NaN."""
        outcome, times = ended.outcome, (ended.started, ended.seconds)
        if not isinstance(outcome, Failure) and not fits(outcome, self._count):
            wrong = Miscount(outcome.shape, self._count or 1)
            ended = ended._replace(outcome=(outcome := Failure(wrong, f"ValueError: {wrong}\n")))
        if not isinstance(outcome, Failure):
            self._has_succeeded = True
            if self._log is None:
                return ended
            values = outcome.ravel().tolist()
            entry = Entry(number, row.tolist(), values, "ok", *times, info=ended.info)
        elif isinstance(outcome.error, KeyboardInterrupt | StopIteration):  # a wish to stop
            return ended
        else:
            entry = Entry(number, row.tolist(), None, outcome.kind, *times, outcome.where)
        if self._log is not None:
            self._log.append(entry)
        if isinstance(outcome, Failure) and self.host.failures == "raise":
            return ended
        with self._lock:
            is_first = isinstance(outcome, Failure) and not self._failed
            self._enter(entry)
            is_hopeless = not self._has_succeeded and self._failed.issuperset(range(HOPELESS))
        if not isinstance(outcome, Failure):
            return ended
        if is_first:
            note(f"A call failed, and the search goes on: {outcome.error!r:.200}")
        if not is_hopeless:
            return ended._replace(outcome=values_of(entry))
        error = RuntimeError(
            f"The first {HOPELESS} calls of the js.host function all failed, so the search was "
            "stopped. If most points have no value, return NaN for them. The first failure:\n\n"
            f"{self._traceback}"
        )
        return ended._replace(outcome=Failure(error, "", "hopeless"))

    def summary(self) -> dict[str, Any]:
        """Fields of a result."""
        return {"failures": len(self._failed), "traceback": self._traceback}

    def _enter(self, entry: Entry) -> None:
        if self._log is not None:
            self.logged[entry.call] = entry._replace(info=None)
        if entry.values is None:
            self._failed.add(entry.call)
            self._traceback = self._traceback or entry.error
        else:
            self._has_succeeded = True


def values_of(entry: Entry) -> np.ndarray:
    return np.array([np.nan] if entry.values is None else entry.values, float)


def _digest(args: tuple[Any, ...]) -> str:
    """Of the numbers, arrays and strings. Other objects differ from one process to the next."""
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(args):
        is_data = isinstance(leaf, numbers.Number | str) or hasattr(leaf, "__array__")
        if is_data and not jax.dtypes.issubdtype(_dtype_of(leaf), jax.dtypes.prng_key):
            array = np.asarray(leaf)
            digest.update(b"" if array.dtype.hasobject else array.tobytes())
    return digest.hexdigest()[:16]


def _dtype_of(leaf: Any) -> Any:
    return leaf.dtype if isinstance(leaf, jax.Array) else np.float64
