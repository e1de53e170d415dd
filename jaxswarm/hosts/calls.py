"""Calling host functions back from the compiled loop."""

import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.compiler.callback import call_host
from jaxswarm.engine.checks import is_traced
from jaxswarm.engine.compat import under_transformation
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.hosts.account import Account, OtherCourse
from jaxswarm.hosts.function import Host, Miscount, outcomes
from jaxswarm.hosts.known_values import KnownValues, digest
from jaxswarm.hosts.task import Call, Ended, Failure, Stacked
from jaxswarm.hosts.workers import Pool
from jaxswarm.spaces.points import with_objects
from jaxswarm.spaces.resolution import warn_if_flattened
from jaxswarm.spaces.space import Structure
from jaxswarm.spaces.variables import Discrete, Objects

Known = dict[int, np.ndarray]  # by their place among the points of the first step


@dataclasses.dataclass
class _Binding:
    host: Host
    args: list[Any]  # None where an argument is traced
    discrete: Discrete | None
    is_objective: bool
    calls: "HostCalls"
    known: KnownValues | None
    account: Account
    pool: Pool
    has_run: bool = False


# The program holds only a token, so that a new function or new arguments compile nothing.
_BINDINGS: dict[int, _Binding] = {}
_TOKENS = itertools.count()


class HostCalls:
    """The host functions of one run. Once it is halted, they are not called, and count as NaN."""

    def __init__(
        self,
        known: Known | None = None,
        account: Account | None = None,
        objects: Objects | None = None,
    ) -> None:
        """`known` holds values of the objective that need not be asked for again.

        `account` is the objective's. Only a caller that gives one can keep a log.
        """
        self.account, self.objects = account, objects or {}
        self._known = {} if known is None or (account and account.host.log) else known
        self.has_only_read = False  # whether the last step took all its values from a log
        self.miscounted: Known = {}
        self.error: BaseException | None = None  # the first that was raised
        self.deadline = math.inf
        self.uncalled: Any = 0  # for each trial, evaluations that the halt prevented
        self.on_thread: Callable[[Callable[[], None]], None] = lambda work: work()
        self._tokens: list[int] = []
        self.has_a_value = self._calls_objective = False
        # Under jit the calls come later, when nobody waits here to raise their errors.
        self._detached = under_transformation()

    def is_halted(self) -> bool:
        return self.error is not None or (self.has_a_value and time.monotonic() > self.deadline)

    def is_late(self) -> bool:
        """Reading a log costs no calls, and stopping in it would lose some."""
        is_replaying = self.account is not None and self.account.is_replaying
        return time.monotonic() > self.deadline and not is_replaying

    def halt(self, error: BaseException) -> None:
        if self.error is None:
            self.error = error

    def raise_any_error(self) -> None:
        if self.error is not None:
            raise self.error

    def bind(
        self,
        host: Host,
        args: tuple[Any, ...],
        discrete: Discrete | None,
        width: int,
        is_objective: bool,
        remembers: bool,
    ) -> "BoundHost":
        """A function that returns `width` numbers. If it `remembers`, once for each point."""
        account = self.account if is_objective else None
        if account is None and (host.log is not None or (self._detached and not host.wait)):
            raise TypeError(
                f"js.host's {'log' if host.log else 'wait=False'} is for the objective of "
                "minimize or pareto, outside jit and vmap. A constraint or a study cannot use it."
            )
        if self.objects and isinstance(host.function, Stacked):
            raise TypeError("A js.batched function gets arrays, so a Choice must hold numbers.")
        self._calls_objective |= is_objective
        concrete = [None if is_traced(arg) else arg for arg in args]
        discrete = None if is_traced(discrete) else jax.tree.map(np.asarray, discrete)
        known = KnownValues() if remembers else None
        _BINDINGS[token := next(_TOKENS)] = _Binding(
            host,
            concrete,
            discrete,
            is_objective,
            self,
            known,
            account or Account(host),
            host.pool(),
        )
        self._tokens.append(token)
        traced = [arg if is_traced(arg) else None for arg in args]
        return BoundHost(np.int32(token), traced, width)

    @contextlib.contextmanager
    def open(self) -> Iterator["HostCalls"]:
        try:
            yield self
        finally:
            self.close()

    def close(self) -> None:
        while self._tokens and not self._detached:
            _BINDINGS.pop(self._tokens.pop()).pool.close()

    def note_step(self, binding: _Binding, step: int) -> None:
        """A jitted search runs many times, and the function may change in between."""
        if self._detached and step == 0 and binding.known is not None:
            binding.known.clear()

    def evaluate(
        self,
        binding: _Binding,
        calls: list[Call],
        rows: np.ndarray,
        names: list[bytes],
        wanted: np.ndarray,
        width: int,
        dtype: Any,
    ) -> np.ndarray:
        """Values for calls at these flat points. They have `names` if values are remembered."""
        values, done = np.full((len(calls), width), np.nan), np.zeros(len(calls), bool)
        halt = _raise if self._detached else self.halt

        known, first = binding.known, dict[bytes, int]()
        # For each call, the first that is the same. Only those are done.
        same = [first.setdefault(name, place) for place, name in enumerate(names)]
        same = same or list(range(len(calls)))

        def take_in(place: int, outcome: np.ndarray | Failure) -> None:
            if isinstance(outcome, Failure):
                halt(outcome.restored())
            elif outcome.size == 1 < width and np.isnan(outcome).all():  # it fits any count
                self.miscounted[place], done[place] = outcome, True
                if known is not None:
                    known.keep(names[place], values[place])
            elif outcome.size != width:
                self.miscounted[place] = outcome
                halt(Miscount(outcome.shape, width))
            else:
                values[place], done[place] = outcome.ravel(), True
                self.has_a_value |= binding.is_objective or not self._calls_objective
                if known is not None:
                    known.keep(names[place], values[place])

        while binding.is_objective and self._known:
            take_in(*self._known.popitem())
        for name, place in first.items():
            if known is not None and (row := known.get(name)) is not None:
                values[place], done[place] = row, True
        places = [place for place in dict.fromkeys(same) if not done[place]]

        account, numbers = binding.account, binding.account.take_numbers(len(places))
        number_of = dict(zip(places, numbers, strict=True))
        try:
            for index, logged in account.recall(numbers, list(rows[places])).items():
                take_in(places[index], logged)
        except OtherCourse as error:
            halt(error)
        places = [place for place in places if not done[place]]
        if binding.is_objective:
            self.has_only_read = bool(numbers) and not places

        def settle(ended: Ended) -> Ended:
            return account.settle(number_of[places[ended.place]], rows[places[ended.place]], ended)

        def work() -> None:
            try:
                left = [calls[place] for place in places]
                each = outcomes(binding.host, left, self.is_halted, binding.pool, settle)
                with contextlib.closing(each):
                    for index, outcome in each:
                        take_in(places[index], outcome)
                if binding.is_objective and not binding.has_run and done.any():
                    binding.has_run = True
                    for column in values[done].T:
                        warn_if_flattened(column, dtype)
            except BaseException as error:  # from the workers themselves, or Ctrl-C
                halt(error)

        if calls and not self.is_halted():
            self.on_thread(work)
        values, done = values[same], done[same]
        self.has_a_value |= binding.is_objective and bool(calls) and bool(done.all())
        if binding.is_objective and not done.all():
            missed = np.zeros(wanted.shape, np.int32)
            missed[wanted] = ~done
            self.uncalled = self.uncalled + missed.sum(axis=-1, dtype=np.int32)
        return values


class BoundHost(Pytree):
    token: Any
    traced_args: list[Any]
    width: int = static()

    def __call__(self, points: Array, wanted: Array, structure: Structure, step: Any) -> Array:
        """`width` numbers for each point."""
        # As raw words, since the calling thread's 64-bit scope does not reach the callback's.
        words = lax.bitcast_convert_type(points[..., None], jnp.uint32).reshape(len(points), -1)
        leaves, args = jax.tree.flatten(self.traced_args)
        function = _Callback(structure, args, self.width, points.dtype)
        shape = self.width, points.dtype.itemsize // 4
        values = call_host(function, shape, wanted, self.token, words, jnp.asarray(step), *leaves)
        return lax.bitcast_convert_type(values, points.dtype).reshape(len(points), self.width)


@dataclasses.dataclass(frozen=True)
class _Callback:
    structure: Structure
    args: Any  # the structure of the traced ones
    width: int
    dtype: np.dtype

    def __call__(self, *operands: Any) -> np.ndarray:
        wanted, token, words, step, *leaves = map(np.asarray, operands)
        values = np.full((*wanted.shape, self.width), np.nan, self.dtype)
        if binding := _BINDINGS.get(int(token.flat[0])):
            points = np.ascontiguousarray(words).view(self.dtype).astype(float)
            points = points if binding.discrete is None else binding.discrete.exact(points)
            calls = []
            for search in np.ndindex(wanted.shape[:-1]):
                own = jax.tree.unflatten(self.args, [leaf[search] for leaf in leaves])
                args = [a if b is None else b for a, b in zip(binding.args, own, strict=True)]
                for x in map(self.structure.for_python, points[search][wanted[search]]):
                    calls.append((with_objects(x, self.structure, binding.calls.objects), *args))
            names = []
            if binding.known is not None:
                binding.calls.note_step(binding, int(step.max()))
                names = _names(points, wanted, leaves)
            asked = calls, points[wanted], names, wanted
            exact = binding.calls.evaluate(binding, *asked, self.width, self.dtype)
            with np.errstate(over="ignore"):
                values[wanted] = exact
        return values[..., None].view(np.uint32)


def _names(points: np.ndarray, wanted: np.ndarray, traced_args: list[np.ndarray]) -> list[bytes]:
    """One for each wanted point. Under the user's `vmap`, searches may differ in their `args`."""
    names = []
    for search in np.ndindex(wanted.shape[:-1]):
        args = digest(leaf[search] for leaf in traced_args)
        # Adding 0 makes -0.0 and 0.0 one point.
        names += [args + digest([point]) for point in points[search][wanted[search]] + 0.0]
    return names


def _raise(error: BaseException) -> None:
    raise error
