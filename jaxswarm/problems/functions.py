"""Test functions of one point, as defined by Yao, Liu and Lin 1999 unless noted."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.problems.trigonometry import cos_two_pi, sin_pi_squared


def sphere(x: Array) -> Array:
    return jnp.sum(x * x)


def schwefel_1_2(x: Array) -> Array:
    return jnp.sum(jnp.cumsum(x) ** 2)


def schwefel_2_22(x: Array) -> Array:
    return jnp.sum(jnp.abs(x)) + jnp.prod(jnp.abs(x))


def schwefel_2_26(x: Array) -> Array:
    # Beyond +-500 the formula falls below its minimum, so a shifted or rotated form would have
    # its optimum elsewhere. Out there the value rises from that at the wall.
    inside = jnp.clip(x, -500, 500)
    half_turns = jnp.sqrt(jnp.abs(inside)) / math.pi
    sine = cos_two_pi(half_turns / 2 - 0.25)
    return jnp.sum((x - inside) ** 2 - inside * sine)


def rosenbrock(x: Array) -> Array:
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)


def step(x: Array) -> Array:
    return jnp.sum(jnp.floor(x + 0.5) ** 2)


def noisy_quartic(x: Array, key: Array | None = None) -> Array:
    noise = 0 if key is None else jax.random.uniform(key, dtype=x.dtype)
    return jnp.sum(_ordinals(x) * x**4) + noise


def rastrigin(x: Array) -> Array:
    return jnp.sum(x * x - 10 * cos_two_pi(x) + 10)


def noncontinuous_rastrigin(x: Array) -> Array:
    """Liang et al. 2006. Halves round away from zero."""
    return rastrigin(jnp.where(jnp.abs(x) < 0.5, x, jax.lax.round(2 * x) / 2))


def ackley(x: Array) -> Array:
    funnel = -20 * jnp.expm1(-0.2 * jnp.sqrt(jnp.mean(x * x)))
    return funnel - math.e * jnp.expm1(jnp.mean(cos_two_pi(x)) - 1)


def griewank(x: Array) -> Array:
    turns_per_unit = 1 / (2 * math.pi * jnp.sqrt(_ordinals(x)))
    return jnp.sum(x * x) / 4000 - jnp.prod(cos_two_pi(x * turns_per_unit)) + 1


def penalized_1(x: Array) -> Array:
    y = 1 + (x + 1) / 4
    ripple = 10 * sin_pi_squared(y)
    chain = ripple[0] + jnp.sum((y[:-1] - 1) ** 2 * (1 + ripple[1:])) + (y[-1] - 1) ** 2
    return math.pi / len(x) * chain + _penalty(x, 10)


def penalized_2(x: Array) -> Array:
    ripple = sin_pi_squared(3 * x)
    chain = ripple[0] + jnp.sum((x[:-1] - 1) ** 2 * (1 + ripple[1:]))
    return 0.1 * (chain + (x[-1] - 1) ** 2 * (1 + sin_pi_squared(2 * x[-1]))) + _penalty(x, 5)


def six_hump_camel(x: Array) -> Array:
    a, b = x
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def goldstein_price(x: Array) -> Array:
    a, b = x
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


def shekel(x: Array, wells: Array, shallowness: Array) -> Array:
    return -jnp.sum(1 / (jnp.sum((x[None] - wells) ** 2, axis=1) + shallowness))


SHEKEL_WELLS = np.array(
    [
        [4, 4, 4, 4],
        [1, 1, 1, 1],
        [8, 8, 8, 8],
        [6, 6, 6, 6],
        [3, 7, 3, 7],
        [2, 9, 2, 9],
        [5, 5, 3, 3],
        [8, 1, 8, 1],
        [6, 2, 6, 2],
        [7, 3.6, 7, 3.6],
    ]
)
SHEKEL_SHALLOWNESS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])


def schaffer_f6(x: Array) -> Array:
    """Schaffer et al. 1989, in its usual form, with the minimum 0 at the origin."""
    squared = jnp.sum(x * x)
    return 0.5 + (jnp.sin(jnp.sqrt(squared)) ** 2 - 0.5) / (1 + 0.001 * squared) ** 2


def _ordinals(x: Array) -> Array:
    return jnp.arange(1, len(x) + 1, dtype=x.dtype)


def _penalty(x: Array, edge: float) -> Array:
    return 100 * jnp.sum(jnp.maximum(jnp.abs(x) - edge, 0) ** 4)
