"""How a user's function wants to be called."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax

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


def batched(function: Function | Wrapped) -> Wrapped:
    """Say that `function(xs, *args)` takes a stack of points, and returns one value for each."""
    return _wrapped(function, batched=True)


def stochastic(function: Function | Wrapped) -> Wrapped:
    """Say that `function(x, *args, key=...)` takes a fresh JAX key at each evaluation."""
    return _wrapped(function, stochastic=True)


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
            "A js.host function takes one point, and keeps its own randomness and time."
        )
    return dataclasses.replace(
        function if isinstance(function, Wrapped) else Wrapped(function), **flags
    )
