"""Starting close to the points that the user gives."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine import seams
from jaxswarm.engine.algorithm import Algorithm
from jaxswarm.engine.random import Random
from jaxswarm.engine.state import Bounds


def start_around(
    algorithm: Algorithm, bounds: Bounds, x0: Array, spread: Any, random: Random
) -> tuple[Array, Array]:
    """The algorithm's own start, shrunk into the part of the box that is near each row in turn."""
    everywhere = bounds.replace(start_low=bounds.low, start_high=bounds.high)
    position, velocity = seams.start(algorithm.start, everywhere, algorithm.size, random)
    low, high, width = bounds.low[None], bounds.high[None], bounds.width[None]
    centres = jnp.asarray(x0)[np.arange(algorithm.size) % len(x0)]
    reach = jnp.asarray(spread, width.dtype) * width
    near_low, near_high = jnp.maximum(centres - reach, low), jnp.minimum(centres + reach, high)
    scale = (near_high - near_low) / jnp.where(width > 0, width, 1)
    return near_low + (position - low) * scale, velocity * scale
