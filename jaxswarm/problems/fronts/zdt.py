"""Zitzler, Deb and Thiele's (2000) problems with two objectives.

The first coordinate moves along the front, and the others set a factor g, which is 1 on it.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import whole_number
from jaxswarm.problems.fronts.sampling import best_of_curve, sweep
from jaxswarm.problems.problem import Problem, define
from jaxswarm.problems.trigonometry import sin_pi, sin_pi_squared


def zdt1(x: Array) -> Array:
    return _convex(x[0], 1 + 9 * jnp.mean(x[1:]))


def zdt2(x: Array) -> Array:
    return _concave(x[0], 1 + 9 * jnp.mean(x[1:]))


def zdt3(x: Array) -> Array:
    return zdt1(x).at[1].add(-x[0] * sin_pi(10 * x[0]))


def zdt4(x: Array) -> Array:
    return _convex(x[0], 1 + jnp.sum(x[1:] ** 2 + 20 * sin_pi_squared(2 * x[1:])))


def zdt6(x: Array) -> Array:
    first = 1 - jnp.exp(-4 * x[0]) * sin_pi_squared(6 * x[0]) ** 3
    return _concave(first, 1 + 9 * jnp.mean(x[1:]) ** 0.25)


def _convex(first: Array, g: Array) -> Array:
    return jnp.stack([first, g - jnp.sqrt(first * g)])


def _concave(first: Array, g: Array) -> Array:
    return jnp.stack([first, g - first**2 / g])


FUNCTIONS = {1: zdt1, 2: zdt2, 3: zdt3, 4: zdt4, 6: zdt6}


def _true_front(number: int) -> np.ndarray:
    if number in (2, 6):
        peak = math.atan(9 * math.pi) / (6 * math.pi)  # where ZDT6's first objective is least
        least = 1 - math.exp(-4 * peak) * math.sin(6 * math.pi * peak) ** 6
        first = sweep(least if number == 6 else 0)
        return best_of_curve(first, 1 - first**2)
    first = sweep() ** 2
    ripple = first * np.sin(10 * np.pi * first) if number == 3 else 0
    return best_of_curve(first, 1 - np.sqrt(first) - ripple)


def zdt(number: int, dim: int | None = None) -> Problem:
    """A problem with two objectives, by Zitzler, Deb and Thiele 2000.

    Args:
        number: 1, 2, 3, 4 or 6.
        dim: by default 30 for the first three, and 10 for the others.

    Returns:
        The `Problem`, with its `true_front`.

    Example:
        >>> js.problems.zdt(1)
        Problem('zdt1', dim=30, objectives=2)
    """
    number = whole_number("The number of a ZDT problem", number)
    if number not in FUNCTIONS:
        raise ValueError(
            f"The ZDT problems are 1, 2, 3, 4 and 6 (5 is on strings of bits), not {number}."
        )
    usual = 30 if number <= 3 else 10
    dim = whole_number(f"The dimension of zdt{number}", usual if dim is None else dim, 2)
    bounds = [(0, 1)] + [(-5, 5) if number == 4 else (0, 1)] * (dim - 1)
    return define(FUNCTIONS[number], bounds, name=f"zdt{number}", true_front=_true_front(number))
