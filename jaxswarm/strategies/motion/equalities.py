"""Moves that take a front under equality constraints to its ends, and keep it there."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.checks import Number
from jaxswarm.engine.pytree import Pytree, take
from jaxswarm.engine.slack import share_left
from jaxswarm.engine.slots import Context
from jaxswarm.strategies.fronts import front_of

_DIFFERENCES, _MOST_WALLS = 24, 16


class AlongEqualities(Pytree):
    """What `Portfolio` does besides under equalities, which most random steps break.

    The share `onward` of the particles land on the line through their guide and a neighbour, mostly
    beyond the guide. All slide along the walls, and the share `holds` leave at most one wall that
    their guide is on. When the shrinking slack is about to exclude an end of the front, the share
    `repairs` take a step from it that is about as small as the slack.
    """

    onward: Number = 0.5
    repairs: Number = 0.4
    holds: Number = 0.3

    def __call__(self, target: Array, guide: Array, neighbour: Array, context: Context) -> Array:
        """Where a particle lands in place of `target`."""
        points, random = front_of(context).points, context.random
        kind, length, size, repair = random.uniform((4,))
        beyond = guide + (2.5 * length - 0.5) * (guide - neighbour)
        target = jnp.where(kind < self.onward, beyond, target)
        # As in the simplex method, all but one of the guide's coordinates stay on their walls.
        is_held = _is_on_a_wall(guide, context) & (random.uniform() < self.holds)
        is_held &= jnp.arange(len(guide)) != random.integers(len(guide))
        low, high = (jnp.where(is_held, guide, wall) for wall in context.bounds.limits)
        target = _slid(target, low, high, context)

        ends = take(points, lax.argmin(points.score.objectives, 0, jnp.int32))
        violation, slack = ends.score.violation, context.swarm.leader.score.slack
        assert violation is not None and slack is not None
        is_lost = violation > slack
        end = take(ends.position, lax.argmax(is_lost + random.uniform(is_lost.shape), 0, jnp.int32))
        share = jnp.maximum(share_left(context.progress), jnp.finfo(end.dtype).eps)
        step = (
            (2 * random.uniform(end.shape) - 1)
            * context.bounds.width
            * ~_is_on_a_wall(end, context)
        )
        repaired = end + share * 10 ** (2 * size - 1.5) * step
        return jnp.where(is_lost.any() & (repair < self.repairs), repaired, target)


def _is_on_a_wall(position: Array, context: Context) -> Array:
    low, high = context.bounds.limits
    return jnp.minimum(position - low, high - position) <= 1e-4 * context.bounds.width


def _slid(position: Array, low: Array, high: Array, context: Context) -> Array:
    """Back into the box. Cutting off one coordinate would break even a linear equality.

    Differences of feasible points keep it. So the coordinate that is farthest out returns to its
    wall by the least combination of such differences, and then stays there.
    """
    front, bounds = front_of(context), context.bounds
    rows = context.random.integers(jnp.maximum(front.count, 1), (2, _DIFFERENCES))
    sides = jnp.where(bounds.width > 0, bounds.width, 1)
    differences = jnp.subtract(*take(front.points.position, rows))
    # Less than this is what rounding leaves of a coordinate that can no longer move.
    least = 1e-6 * jnp.sum(differences**2, axis=0)

    def to_a_wall(_: Any, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        position, differences = carry
        excess = position - jnp.clip(position, low, high)
        squares = jnp.sum(differences**2, axis=0)
        outside = jnp.where(squares > least, jnp.abs(excess) / sides, 0)
        at = lax.argmax(outside, 0, jnp.int32)
        column = take(differences.T, at)[:, None]
        way = jnp.sum(column * differences, axis=0) / take(squares, at)
        way = jnp.where(outside.max() > 0, way, 0)
        return position - take(excess, at) * way, differences - column * way[None]

    turns = min(len(position) - 1, _MOST_WALLS)
    return lax.fori_loop(0, turns, to_a_wall, (position, differences))[0]
