"""How a user's function wants to be called."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax

from jaxswarm.objectives.form import NATIVE_MATH, package_of
from jaxswarm.objectives.host import Host


@dataclasses.dataclass(frozen=True)
class Marked:
    function: Callable[..., Any]
    batched: bool = False
    stochastic: bool = False
    timed: bool = False


def batched(function: Any) -> Marked:
    """Mark `function(xs, *args)` as taking a stack of points and returning one value for each."""
    return _mark(function, batched=True)


def stochastic(function: Any) -> Marked:
    """Mark `function(x, *args, key=...)` as taking a fresh JAX key at each evaluation."""
    return _mark(function, stochastic=True)


def timed(function: Any) -> Marked:
    """Mark `function(x, *args, iteration=...)` as changing with the iteration."""
    return _mark(function, timed=True)


def native_math(function: Any) -> Any:
    """Keep JAX's own sine and cosine in an objective, or in a function that it calls.

    Without this, a CPU uses faster ones, which may round differently.
    """
    if isinstance(function, Host):
        return function
    if package_of(function) == "jaxswarm" and hasattr(function, "function"):  # marked, or a problem
        return dataclasses.replace(function, function=native_math(function.function))
    if not callable(function):
        raise TypeError(f"Expected a function, not {function!r}.")

    @functools.wraps(function, updated=())
    def in_scope(*arguments: Any, **named: Any) -> Any:
        with jax.named_scope(NATIVE_MATH):
            return function(*arguments, **named)

    return in_scope


def _mark(function: Any, **marks: Any) -> Marked:
    if isinstance(function, Host):
        raise TypeError(
            "A js.host function takes one point, and keeps its own randomness and time."
        )
    return dataclasses.replace(
        function if isinstance(function, Marked) else Marked(function), **marks
    )
