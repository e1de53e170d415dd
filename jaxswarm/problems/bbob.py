"""The 24 noiseless BBOB functions, from bbobax."""

import functools
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxswarm.engine.checks import whole_number
from jaxswarm.engine.compat import float64_scope
from jaxswarm.problems.problem import Problem


def bbob(number: int, dim: int = 10, instance: int = 1) -> Problem:
    """A BBOB function, from bbobax. It needs the extra "bbob".

    Args:
        number: from 1 to 24.
        dim: at least 2.
        instance: picks the shift and the rotations. bbobax draws its own; they are not COCO's.

    Returns:
        The `Problem`, on the box +-5.

    Example:
        >>> js.problems.bbob(8, dim=2, instance=3).name
        'bbob_f8_i3'
    """
    if whole_number("The BBOB function's number", number) > 24:
        raise ValueError(f"BBOB has the functions 1 to 24, not {number}.")
    function = _shared_function(number, whole_number("dim", dim, least=2))
    with float64_scope(), jax.numpy_rank_promotion("allow"):
        key = jax.random.PRNGKey(24 * whole_number("instance", instance) + number)
        data = jax.tree.map(np.asarray, _definition(number, dim).sample(key))
    name = f"bbob_f{number}" + (f"_i{instance}" if instance != 1 else "")
    edge = np.full(dim, 5.0)
    return Problem(function, -edge, edge, name, (data,), float(data.f_opt), data.x_opt)


@functools.cache
def _shared_function(number: int, dim: int) -> Any:
    """One function object for all instances, so that they share a compiled program."""
    return functools.partial(_value, number, dim)


def _value(number: int, dim: int, x: Array, data: Any) -> Array:
    with jax.numpy_rank_promotion("allow"):
        return _definition(number, dim).evaluate(data.key, x, data).fitness


def _definition(number: int, dim: int) -> Any:
    try:
        import bbobax
    except ImportError as error:
        raise ImportError('BBOB needs the extra "bbob": pip install bbobax') from error
    return list(bbobax.BBOB_PROBLEMS.values())[number - 1](num_dims=dim)
