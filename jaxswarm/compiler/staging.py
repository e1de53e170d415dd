"""Tracing the user's own code in an algorithm: schedules, strategies and optax optimisers."""

from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.compiler.traced import holds_users_code, trace, trace_or_narrow
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.slots import Schedule


class TracedSchedule(Schedule):
    calls_function: ClassVar[bool] = True
    traced: Any

    def __call__(self, progress: Array, iteration: Array) -> Array:
        return self.traced(progress, iteration)


def with_schedules_traced(algorithm: Algorithm, dtype: Any) -> Algorithm:
    """If the user wrote only schedules for it, that spares `staged` a far longer trace."""
    if not holds_users_code(algorithm):
        return algorithm

    def is_schedule(node: Any) -> bool:
        return isinstance(node, Schedule) and holds_users_code(node)

    def replaced(change: Callable[[Any], Any]) -> Algorithm:
        return jax.tree.map(
            lambda node: change(node) if is_schedule(node) else node, algorithm, is_leaf=is_schedule
        )

    if holds_users_code(replaced(lambda _: None)):
        return algorithm
    return replaced(lambda schedule: _traced_schedule(schedule, dtype))


def staged(function: Callable[..., Any], subject: Any, *like: Any) -> Any:
    """`function` with `subject` as its first argument, as a pytree that can be called.

    A strategy may do anything with what the step hands it, so it cannot be traced on its own. If
    `subject` holds one of the user's, the whole function is traced now, for inputs `like` these.
    """
    if not holds_users_code(subject):
        return jax.tree_util.Partial(function, subject)
    leaves, structure = jax.tree.flatten(subject)

    def call(data: list[Any], *inputs: Any) -> Any:
        return function(jax.tree.unflatten(structure, data), *inputs)

    return trace(call, leaves, *like)


def _traced_schedule(schedule: Any, dtype: Any) -> TracedSchedule:
    def value(_: Any, progress: Array, iteration: Array) -> Array:
        return jnp.asarray(schedule(progress, iteration), progress.dtype)

    moment = jax.ShapeDtypeStruct((), dtype), jax.ShapeDtypeStruct((), np.int32)
    return TracedSchedule(trace_or_narrow(value, [], *moment))
