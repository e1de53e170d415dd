"""Constraints, ours and SciPy's, in one form: lower <= function(x) <= upper."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import HasLimits, is_traced, real_number, unknown_name, unmasked

EQUALITY_TOLERANCE = 1e-6


@dataclasses.dataclass(frozen=True)
class Constraint:
    function: Callable[..., Any]
    lower: Any = -np.inf
    upper: Any = 0.0
    args: tuple[Any, ...] = ()
    is_equality: bool = False
    keep_feasible: Any = False  # for each value, whether the objective needs it within its limits


# A function g with g(x) <= 0, one of ours, or one of SciPy's.
OneConstraint = Callable[..., Any] | Constraint | Mapping[str, Any] | HasLimits
Constraints = OneConstraint | Sequence[OneConstraint] | None


def equality(function: Callable[..., Any], tol: float = EQUALITY_TOLERANCE) -> Constraint:
    """The constraint |function(x)| <= tol.

    A search begins with a much wider tolerance, and narrows it to this one over 80% of its budget.
    If the function is linear, `default` moves each point onto it instead.

    Args:
        function: of `x`. It returns a number, or an array of numbers that must all be 0.
        tol: how far from 0 a value may be.

    Returns:
        A constraint, to give as `constraints=`, alone or in a list.

    Example:
        >>> fully_invested = js.equality(lambda weights: weights.sum() - 1)
    """
    tol = real_number("tol", tol, least=0)
    return Constraint(function, -tol, tol, is_equality=True)


def as_constraints(given: Constraints) -> list[Constraint]:
    if given is None:
        return []
    return [_as_constraint(one) for one in (given if isinstance(given, list | tuple) else [given])]


def excess(values: Any, lower: Any, upper: Any, keep_feasible: Any, xp: Any = jnp) -> Any:
    """How far one point's values lie outside their limits: all, and those to keep feasible.

    NaN stays NaN.
    """
    values = None if values is None else xp.asarray(unmasked(values)).ravel()
    if values is None or values.dtype == bool:
        raise TypeError(
            "A constraint returns a number, at most 0 where it holds: write 2 - x[0] for x[0] >= 2."
        )
    values = values * 1.0
    if xp.shape(lower) not in ((), (1,), values.shape):
        raise ValueError(f"A constraint has {xp.size(lower)} limits and {len(values)} values.")
    lower, upper = (xp.asarray(limit, values.dtype) for limit in (lower, upper))
    above = xp.where(values <= upper, 0, values - upper)
    outside = above + xp.where(values >= lower, 0, lower - values)
    return xp.stack([xp.sum(outside), xp.sum(xp.where(keep_feasible, outside, 0))])


def host_excess(
    function: Callable[..., Any], lower: Any, upper: Any, keep_feasible: Any, x: Any, *args: Any
) -> Any:
    with np.errstate(invalid="ignore"):
        return excess(function(x, *args), lower, upper, keep_feasible, np)


def _as_constraint(given: Any) -> Constraint:
    if isinstance(given, Constraint):
        return given
    if isinstance(given, dict):  # SciPy's older form, in which "ineq" means fun(x) >= 0
        if given.get("type") not in ("eq", "ineq"):
            raise ValueError(unknown_name("constraint type", given.get("type"), ("eq", "ineq")))
        if "fun" not in given:
            raise ValueError("A constraint given as a dict needs the key 'fun'.")
        upper = 0.0 if given["type"] == "eq" else np.inf
        return _between(given["fun"], 0.0, upper, tuple(given.get("args", ())))
    if hasattr(given, "lb") and hasattr(given, "ub"):
        keep = getattr(given, "keep_feasible", False)
        if hasattr(given, "A"):
            matrix = given.A.toarray() if hasattr(given.A, "toarray") else np.asarray(given.A)
            return _between(_product, given.lb, given.ub, (matrix * 1.0,), keep)
        return _between(getattr(given, "fun", _identity), given.lb, given.ub, (), keep)
    if callable(given):
        return Constraint(given)
    raise TypeError(
        "A constraint is a function g with g(x) <= 0, js.equality(h) or one of SciPy's "
        f"constraint objects, not {given!r}."
    )


def _between(
    function: Any, lower: Any, upper: Any, args: tuple[Any, ...], keep: Any = False
) -> Constraint:
    if is_traced((lower, upper)):
        lower, upper = jnp.broadcast_arrays(lower, upper)
        return Constraint(function, lower, upper, args, keep_feasible=keep)
    lower, upper = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
    margin = EQUALITY_TOLERANCE * (lower == upper)
    keep = np.asarray(keep, bool) & (lower != upper)  # as in SciPy, it means nothing for equalities
    return Constraint(function, lower - margin, upper + margin, args, bool(margin.any()), keep)


def _product(x: Array, matrix: Array) -> Array:
    return matrix @ _identity(x)


def _identity(x: Array) -> Array:
    if not hasattr(x, "shape"):
        raise ValueError(
            "SciPy's LinearConstraint and Bounds need x to be a vector, and these bounds make it "
            f"a {type(x).__name__}. Write the constraint as a function of x."
        )
    return x
