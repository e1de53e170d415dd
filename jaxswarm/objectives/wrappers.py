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
    """Say that a function takes a stack of points, and not one.

    JAX functions of one point are vectorised anyway. Use this for code that is already written for
    a whole swarm, and as `js.host(js.batched(f))` for NumPy.

    Args:
        function: called as `function(xs, *args)`, with a row for each point. It returns a value for
            each.

    Returns:
        An objective for `minimize`, `maximize` or `pareto`.

    Example:
        >>> swarm = js.host(js.batched(lambda xs: np.sum(xs**2, axis=1)))
        >>> print(js.minimize(swarm, [(-1, 1)], "inertia", max_evals=200).fun < 0.01)
        True
    """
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

    Example:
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
    """Say that the objective changes during the search.

    `default` then follows the optimum, and reports the value in the last iteration.

    Args:
        function: called as `function(x, *args, iteration=n)`.

    Returns:
        An objective for `minimize` or `maximize`.

    Example:
        >>> drifting = js.timed(lambda x, iteration: jnp.sum((x - iteration / 100) ** 2))
        >>> result = js.minimize(drifting, [(-5, 5)] * 2, max_iters=200)
        >>> print(jnp.allclose(result.x, 2, atol=0.1))
        True
    """
    return _wrapped(function, timed=True)


def native_math(function: F) -> F:
    """Keep JAX's own sine and cosine in a function.

    On a CPU, a search otherwise replaces them with faster ones, which may round differently.

    Args:
        function: an objective, a problem, or any function that they call.

    Returns:
        A function that gives the same values, and whose sines and cosines are left alone.

    Example:
        >>> wavy = js.native_math(lambda x: jnp.sum(x**2 - jnp.cos(7 * x)))
        >>> print(wavy(jnp.zeros(2)))
        -2.0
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
