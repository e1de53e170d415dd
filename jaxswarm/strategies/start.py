"""Where a swarm starts."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Number
from jaxswarm.engine.random import Random
from jaxswarm.engine.slots import Start
from jaxswarm.engine.state import Bounds


class Symmetric(Start):
    """Start uniformly over the whole box. Its name is "symmetric".

        x ~ U(low, high),  v ~ U(-speed, speed) (high - low)

    Args:
        speed: the largest first velocity, as a share of each side of the box. 0 starts at rest.

    Example:
        >>> algorithm = js.algorithms.inertia(start=js.strategies.Symmetric(speed=0.1))
    """

    speed: Number = 0.0

    def region(self, bounds: Bounds) -> tuple[Array, Array]:
        return bounds.low, bounds.high

    def __call__(self, bounds: Bounds, count: int, random: Random) -> tuple[Array, Array]:
        low, high = (jnp.expand_dims(edge, 0) for edge in self.region(bounds))
        place, pace = random.uniform_pair((count, len(bounds.low)))
        return low + place * (high - low), (2 * pace - 1) * self.speed * bounds.width[None]


class Asymmetric(Symmetric):
    """Start away from the optimum, as Bratton and Kennedy 2007 do. Its name is "asymmetric".

    Positions are uniform over a problem's starting region, or else over the top quarter of every
    coordinate. That denies an advantage to algorithms that favour the centre.

    Args:
        speed: the largest first velocity, as a share of each side of the box. 0 starts at rest.

    Example:
        >>> js.algorithms.standard_2007(start="asymmetric").start
        Asymmetric(speed=0.0)
    """

    def region(self, bounds: Bounds) -> tuple[Array, Array]:
        return bounds.start_low, bounds.start_high


class Aimed(Start):
    """Uniform over the box. Each velocity leads to another uniform point in the box."""

    def __call__(self, bounds: Bounds, count: int, random: Random) -> tuple[Array, Array]:
        place, aim = random.uniform_pair((count, len(bounds.low)))
        return bounds.low[None] + place * bounds.width[None], (aim - place) * bounds.width[None]


STARTS = {"symmetric": Symmetric, "asymmetric": Asymmetric}
