"""Where a swarm starts."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Number
from jaxswarm.engine.random import Random
from jaxswarm.engine.slots import Start
from jaxswarm.engine.state import Bounds


class Symmetric(Start):
    """Uniform over the box, with velocities uniform within `speed` times its width."""

    speed: Number = 0.0

    def region(self, bounds: Bounds) -> tuple[Array, Array]:
        return bounds.low, bounds.high

    def __call__(self, bounds: Bounds, count: int, random: Random) -> tuple[Array, Array]:
        low, high = (jnp.expand_dims(edge, 0) for edge in self.region(bounds))
        place, pace = random.uniform_pair((count, len(bounds.low)))
        return low + place * (high - low), (2 * pace - 1) * self.speed * bounds.width[None]


class Asymmetric(Symmetric):
    """Uniform over a problem's starting region, or else the top quarter of every coordinate.

    Starting away from the optimum denies an advantage to algorithms that favour the centre.
    """

    def region(self, bounds: Bounds) -> tuple[Array, Array]:
        return bounds.start_low, bounds.start_high


class Aimed(Start):
    """Uniform over the box. Each velocity leads to another uniform point in the box."""

    def __call__(self, bounds: Bounds, count: int, random: Random) -> tuple[Array, Array]:
        place, aim = random.uniform_pair((count, len(bounds.low)))
        return bounds.low[None] + place * bounds.width[None], (aim - place) * bounds.width[None]


STARTS = {"symmetric": Symmetric, "asymmetric": Asymmetric}
