"""Walls that keep a particle on its equality constraints."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.pytree import take
from jaxswarm.engine.slots import Boundary, Context
from jaxswarm.engine.state import Particle
from jaxswarm.strategies.boundary.walls import Absorb
from jaxswarm.strategies.fronts import front_of

_DIFFERENCES, _MOST_WALLS = 24, 16


class Slide(Boundary):
    """For a front: `walls`, but under equalities a particle first slides back into the box.

    Cutting off one coordinate would break a linear equality, and the ends of a front often lie on
    several walls. Differences of feasible points keep it. So the coordinate that is farthest out
    returns to its wall by the least combination of such differences, and then stays there.
    """

    walls: Boundary = Absorb(rebound=1.0)

    def __call__(self, particle: Particle, context: Context) -> Particle:
        if particle.score.slack is not None:
            particle = particle.replace(position=self._slid(particle.position, context))
        return self.walls(particle, context)

    def _slid(self, position: Array, context: Context) -> Array:
        front, bounds = front_of(context), context.bounds
        rows = context.random.integers(jnp.maximum(front.count, 1), (2, _DIFFERENCES))
        sides = jnp.where(bounds.width > 0, bounds.width, 1)
        differences = jnp.subtract(*take(front.points.position, rows))
        # Less than this is what rounding leaves of a coordinate that can no longer move.
        least = 1e-6 * jnp.sum(differences**2, axis=0)

        def to_a_wall(_: Any, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            position, differences = carry
            excess = position - bounds.confine(position)
            squares = jnp.sum(differences**2, axis=0)
            outside = jnp.where(squares > least, jnp.abs(excess) / sides, 0)
            at = lax.argmax(outside, 0, jnp.int32)
            column = take(differences.T, at)[:, None]
            way = jnp.sum(column * differences, axis=0) / take(squares, at)
            way = jnp.where(outside.max() > 0, way, 0)
            return position - take(excess, at) * way, differences - column * way[None]

        turns = min(len(position) - 1, _MOST_WALLS)
        return lax.fori_loop(0, turns, to_a_wall, (position, differences))[0]
