"""How a user's function wants to be called."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import numpy as np

from jaxswarm.compiler.form import NATIVE_MATH
from jaxswarm.engine.origin import is_ours
from jaxswarm.hosts.function import Host

Function = Callable[..., Any]
F = TypeVar("F", bound="Function | Wrapped")


@dataclasses.dataclass(frozen=True)
class Wrapped:
    function: Function
    batched: bool = False
    stochastic: bool = False
    timed: bool = False
    shared: bool = False


def batched(function: Function | Wrapped) -> Wrapped:
    """Say that `function(xs, *args)` takes a stack of points, and returns one value for each."""
    return _wrapped(function, batched=True)


def stochastic(function: Function | Wrapped, *, shared: bool = False) -> Wrapped:
    """Say that the objective is noisy, and draws its noise from a JAX key.

    `default` then searches in a way that no lucky value can mislead, and measures its answer.

    Args:
        function: called as `function(x, *args, key=key)`.
        shared: give all points of an iteration the same key, so that they are compared on the
            same episode or minibatch. Otherwise each evaluation has a key of its own.

    Returns:
        An objective for `minimize`, `pareto` or `problems.define`.

    >>> def cost(x, key):
    ...     return jnp.sum((x - 1) ** 2) + jax.random.normal(key)
    >>> result = js.minimize(js.stochastic(cost), [(-5, 5)] * 2)
    >>> bool(jnp.allclose(result.x, 1, atol=0.1)), bool(result.fun_error < 0.1)
    (True, True)
    """
    if not isinstance(shared, bool | np.bool_):
        raise TypeError(f"shared must be True or False, not {shared!r}.")
    return _wrapped(function, stochastic=True, shared=bool(shared))


def timed(function: Function | Wrapped) -> Wrapped:
    """Say that `function(x, *args, iteration=...)` changes with the iteration."""
    return _wrapped(function, timed=True)


def native_math(function: F) -> F:
    """Keep JAX's own sine and cosine in an objective, or in a function that it calls.

    Without this, a CPU uses faster ones, which may round differently.
    """
    if isinstance(function, Host):
        return function
    if is_ours(function) and hasattr(function, "function"):  # wrapped, or a problem
        return dataclasses.replace(function, function=native_math(function.function))  # type: ignore[type-var]
    if not callable(function):
        raise TypeError(f"Expected a function, not {function!r}.")

    @functools.wraps(function, updated=())
    def in_scope(*arguments: Any, **named: Any) -> Any:
        with jax.named_scope(NATIVE_MATH):
            return function(*arguments, **named)

    return cast(F, in_scope)


def _wrapped(function: Function | Wrapped, **flags: Any) -> Wrapped:
    if isinstance(function, Host):
        raise TypeError(
            "A js.host function keeps its own randomness and time. For one that takes a stack of "
            "points, write js.host(js.batched(function))."
        )
    return dataclasses.replace(
        function if isinstance(function, Wrapped) else Wrapped(function), **flags
    )
