"""What own_code.toml imports."""

import jax.numpy as jnp
from jax import Array

import jaxswarm as js


def zakharov(x: Array) -> Array:
    slope = jnp.sum(0.5 * jnp.arange(1, len(x) + 1) * x)
    return jnp.sum(x**2) + slope**2 + slope**4


def cooling(power: float) -> js.Algorithm:
    """The usual inertia, under a velocity limit that falls as (1 - t)^power."""
    return js.algorithms.inertia(vmax=js.strategies.Polynomial(outer=float(power)))
