"""From the functions that a user gives to an `Evaluator`: each is traced, or bound to the host."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.compiler.rewrites import Rewrites, for_objective
from jaxswarm.compiler.traced import Traced, checked_trace, holds_users_code, trace_or_narrow
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.pytree import Pytree, static
from jaxswarm.hosts.calls import BoundHost, HostCalls
from jaxswarm.hosts.function import Host
from jaxswarm.objectives.closure import Closure
from jaxswarm.objectives.constraints import Constraint, excess, host_excess
from jaxswarm.objectives.evaluator import Evaluator
from jaxswarm.objectives.wrappers import Wrapped
from jaxswarm.spaces.space import Space, Structure
from jaxswarm.system.devices import platform

_ITERATION = jax.ShapeDtypeStruct((), np.int32)
_CUSTOM_DERIVATIVES = {"custom_jvp_call", "custom_vjp_call"}
FOR_NOISE = "For noise, use js.stochastic(function) and its key, or js.host(function)."
_FOR_SEVERAL = " For several objectives, use js.pareto."


class Value(Pytree):
    """The objective at a position, or at a stack of them."""

    closure: Closure
    structure: Structure
    stochastic: bool = static()
    timed: bool = static()
    several: bool = static()
    untraced: Any = static(default=None)  # the user's function, where `staged` must trace it

    def __call__(self, points: Array, key: Array | None, iteration: Array | None) -> Array:
        named = {"key": key} if self.stochastic else {}
        named |= {"iteration": iteration} if self.timed else {}
        value = self.closure(self.structure.unflatten(points), **named)
        return (_several_each if self.several else _one_each)(value, points.shape[:-1])


@dataclasses.dataclass(frozen=True)
class Binder:
    """Binds the functions of one search over points like `point`."""

    space: Space
    point: jax.ShapeDtypeStruct
    hosts: HostCalls
    stacks: tuple[int, ...] = (1,)  # from `stack_sizes`
    chunk_size: int | None = None
    several: bool = False  # objectives
    objectives: int | None = None  # their number, if the caller has said it
    remembers: bool = False  # the values of host functions; see `is_repeatable`
    is_plain: bool = False  # whether the fast path is off
    has_usual_options: bool = False  # XLA's, as inside a user's `jit`

    def evaluator(
        self, fun: Any, args: tuple[Any, ...], constraints: Sequence[Constraint] = ()
    ) -> Evaluator:
        wrapped = fun if isinstance(fun, Wrapped) else Wrapped(fun)
        for function in (wrapped.function, *(one.function for one in constraints)):
            if not callable(function):
                raise TypeError(f"Expected a function, not {function!r}.")
        function = self._objective(wrapped, args)
        return Evaluator(
            function,
            self.space,
            tuple(map(self.constraint, constraints)),
            equalities=any(one.is_equality for one in constraints),
            keeps_feasible=any(np.any(one.keep_feasible) for one in constraints),
            chunk_size=self.chunk_size,
            shared=wrapped.shared,
            maximized=(False,) * self._count(function) if self.several else None,
        )

    def differentiable(self, evaluator: Evaluator, fun: Any, args: tuple[Any, ...]) -> Evaluator:
        """For taking gradients. A custom derivative cannot outlive the function's own trace."""
        function = evaluator.function
        if isinstance(function, Traced):  # JAX cannot reverse the loops of its products
            function = function.replace(rewrites=function.rewrites._replace(rows=False))
            evaluator = evaluator.replace(function=function)
        traces = function.values() if isinstance(function, dict) else [function]
        if not any(
            isinstance(one, Traced) and one.form.uses & _CUSTOM_DERIVATIVES for one in traces
        ):
            return evaluator
        wrapped = fun if isinstance(fun, Wrapped) else Wrapped(fun)
        value = value_of(wrapped, args, self.space.structure, self.several)
        value = value.replace(untraced=wrapped.function)
        return evaluator.replace(
            function=dict.fromkeys(function, value) if wrapped.batched else value
        )

    def _objective(self, wrapped: Wrapped, args: tuple[Any, ...]) -> Any:
        if isinstance(wrapped.function, Host):
            width = (self.objectives or 2) if self.several else 1
            return self._on_host(wrapped.function, args, width, is_objective=True)
        value = value_of(wrapped, args, self.space.structure, self.several)
        closure = value.closure
        is_simple = closure.is_all_data and not (wrapped.batched or self.several)
        if is_simple and not holds_users_code(wrapped.function):
            return value

        def call(data: list[Any], *inputs: Array) -> Array:
            return value.replace(closure=closure.replace(data=data))(*inputs)

        def traced(*stack: int) -> Traced:
            points = jax.ShapeDtypeStruct((*stack, *self.point.shape), self.point.dtype)
            like = points, _key_type(), _ITERATION
            code = None if self.is_plain else getattr(wrapped.function, "__code__", None)
            how: dict[str, Any] = {"code": code, "is_plain": self.is_plain}
            found = checked_trace(FOR_NOISE, call, closure.data, *like, **how)
            rewrites = for_objective(found.form, platform() == "cpu", self.has_usual_options)
            return found if self.is_plain else found.replace(rewrites=rewrites)

        return {size: traced(size) for size in self.stacks} if wrapped.batched else traced()

    def _on_host(self, host: Host, args: Any, width: int, is_objective: bool) -> BoundHost:
        remembers = self.remembers and self.space.is_all_discrete
        return self.hosts.bind(host, args, self.space.discrete, width, is_objective, remembers)

    def _count(self, function: Any) -> int:
        if isinstance(function, BoundHost):
            return function.width
        traced = next(iter(function.values())) if isinstance(function, dict) else function
        count = traced.form.shapes[0][-1]
        if self.objectives not in (None, count):
            raise ValueError(f"The function returns {count} values, not {self.objectives}.")
        return count

    def constraint(self, one: Constraint) -> Any:
        limits = one.lower, one.upper, one.keep_feasible
        if isinstance(one.function, Host):
            total = functools.partial(host_excess, one.function.function, *limits)
            host = dataclasses.replace(one.function, function=total)
            return self._on_host(host, one.args, 2, is_objective=False)
        closure = Closure.of(one.function, one.args)

        def violation(data: list[Any], position: Array) -> Array:
            x = self.space.structure.unflatten(position)
            return excess(closure.replace(data=data)(x), *limits)

        rewrites = Rewrites(keeps_nan=self.has_usual_options)
        given = FOR_NOISE, violation, closure.data, self.point
        return trace_or_narrow(*given, rewrites=rewrites, is_plain=self.is_plain)


def value_of(fun: Any, args: tuple[Any, ...], structure: Structure, several: bool) -> Value:
    wrapped = fun if isinstance(fun, Wrapped) else Wrapped(fun)
    closure = Closure.of(wrapped.function, args)
    return Value(closure, structure, wrapped.stochastic, wrapped.timed, several)


def is_repeatable(fun: Any, constraints: Sequence[Constraint], algorithm: Algorithm) -> bool:
    """Whether a second evaluation of a point would tell nothing new, as far as the user says."""
    if any(one.reevaluates for one in algorithm.refinements.values()):
        return False
    functions = fun, *(one.function for one in constraints)
    return not any(is_noisy(one) or is_timed(one) for one in functions)


def is_noisy(fun: Any) -> bool:
    """As far as the user says."""
    if isinstance(fun, Host):  # which may wrap a problem
        return fun.reevaluate or getattr(fun.function, "noisy", False) is True
    return isinstance(fun, Wrapped) and fun.stochastic


def is_timed(fun: Any) -> bool:
    return isinstance(fun, Wrapped) and fun.timed


def stack_sizes(algorithm: Algorithm, chunk_size: int | None, polishes: bool) -> tuple[int, ...]:
    """A `js.batched` function gets the swarm's blocks whole, and other points one by one."""
    block = algorithm.size if algorithm.order == "synchronous" else 1
    chunk = min(chunk_size or block, block)
    others = polishes or any(one.needs_objective for one in algorithm.refinements.values())
    return tuple(sorted({chunk, block % chunk, int(others)} - {0}, reverse=True))


@functools.cache
def _key_type() -> jax.ShapeDtypeStruct:
    return jax.eval_shape(lambda: jax.random.key(0, impl="threefry2x32"))


def _one_each(value: Any, points: tuple[int, ...]) -> Array:
    is_number = isinstance(value, Array | np.ndarray | np.generic | int | float)
    if not is_number or jnp.iscomplexobj(value):
        hint = _FOR_SEVERAL if isinstance(value, tuple | list) else ""
        raise TypeError(f"The objective must return one real number, not {value!r}.{hint}")
    if jnp.shape(value) not in (points, (*points, 1)):
        expected = (
            f"shape {points} for {points[0]} points" if points else "one number for one point"
        )
        raise ValueError(
            f"The objective returned shape {jnp.shape(value)}; it must return {expected}."
            + ("" if points else " If it takes a whole swarm at once, pass js.batched(function).")
            + _FOR_SEVERAL
        )
    return jnp.reshape(jnp.asarray(value), points)


def _several_each(value: Any, points: tuple[int, ...]) -> Array:
    if isinstance(value, tuple | list) and value:
        value = jnp.stack([_one_each(one, points) for one in value], axis=-1)
    if not isinstance(value, Array | np.ndarray | np.generic | int | float) or jnp.iscomplexobj(
        value
    ):
        raise TypeError(f"The function must return a vector or a tuple of numbers, not {value!r}.")
    shape = jnp.shape(value)
    if shape in (points, (*points, 1)):
        raise ValueError("The function returns one value. For one objective, use js.minimize.")
    if shape[:-1] != points or not shape[-1]:
        rows = f"a row for each of its {points[0]} points" if points else "a vector or a tuple"
        raise ValueError(f"The function returned shape {shape}; it must return {rows}.")
    return jnp.asarray(value)
