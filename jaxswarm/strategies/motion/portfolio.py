"""A motion for fronts that learns which kinds of move succeed."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.checks import Number
from jaxswarm.engine.pytree import take
from jaxswarm.engine.slots import Context, Motion, Weights
from jaxswarm.engine.state import Particle
from jaxswarm.strategies.fronts import front_of
from jaxswarm.strategies.limit import clamp
from jaxswarm.strategies.motion.equalities import AlongEqualities
from jaxswarm.strategies.success import count_by_kind, weights_by_success

FLY, CROSS, DIFFER, MUTATE = KINDS = range(4)
_CANDIDATES = 6  # for each neighbour
_SMALL_FRONT = 5  # a front with fewer points has too few differences to offer


class MoveShares(NamedTuple):
    success: Array  # for each kind of move, a running share of those that entered the front
    kinds: Array  # for each particle


class Portfolio(Motion):
    """Each particle makes one of four moves, of which three land near its guide g.

    The moves are: SMPSO's velocity update; g with some coordinates of a neighbour; g plus a random
    multiple, up to `reach`, of the difference of two neighbours; and g with one coordinate changed.
    A neighbour comes from the front or the personal bests, and is usually the nearest of a few.
    With probability `ends`, g is the front's best point in one objective.

    Each kind gets a share of the swarm in proportion to `favour` times its recent success, plus
    `least`, so that none dies out.
    """

    favour: tuple[Number, ...] = (0.5, 1.0, 3.0, 2.0)
    least: Number = 0.3
    memory_rate: Number = 0.1
    ends: Number = 0.2
    nearby: Number = 0.8
    reach: Number = 1.6
    all_coordinates: Number = 0.8  # how often a difference moves them all, and not a tenth
    decades: Number = 1.0  # that the change of one coordinate spans, below half its range
    equalities: AlongEqualities = AlongEqualities()

    def init(self, context: Context) -> MoveShares:
        return self._assign_kinds(jnp.full(len(KINDS), 0.25, context.progress.dtype), context)

    def update(self, context: Context) -> MoveShares:
        (success, kinds), front = context.memory, front_of(context)
        values = context.swarm.particles.score.value
        entered = ((values[:, None] == front.points.score.value[None]) & front.valid[None]).any(1)
        count = functools.partial(count_by_kind, kinds, like=jnp.zeros(len(KINDS)))
        now = count(entered) / jnp.maximum(count(jnp.ones_like(entered)), 1)
        return self._assign_kinds(success + self.memory_rate * (now - success), context)

    def _assign_kinds(self, success: Array, context: Context) -> MoveShares:
        """Give each kind of move its exact share of the particles, with no random draw."""
        shares = weights_by_success(success, self.least, guard=1e-9) * jnp.stack(self.favour)
        edges, size = jnp.cumsum(shares) / shares.sum(), context.swarm.size
        places = (jnp.arange(size, dtype=edges.dtype) + 0.5) / size
        return MoveShares(success, (places[:, None] > edges[None, :-1]).sum(1, dtype=jnp.int32))

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        random, x, half = context.random, particle.position, context.bounds.width / 2
        r1, r2, mixing, spanning, scale, size = random.uniform((6,))
        guide = self._guide_or_extreme(guide, context)
        pulls = weights.c1 * r1 * (particle.best.position - x) + weights.c2 * r2 * (guide - x)
        flight = clamp(weights.w * particle.velocity + pulls, half)

        a, b = self._neighbours(guide, context)
        pick, u = random.uniform_pair(x.shape)
        one = jnp.arange(len(x)) == random.integers(len(x))
        crossed = jnp.where(
            one | (pick < mixing / 2), (1 + _crossover_noise(u) / 2) * (a - guide), 0
        )
        spans = one | (pick < jnp.where(spanning < self.all_coordinates, 1, 0.1))
        differed = jnp.where(spans, self.reach * scale * (a - b), 0)
        mutated = jnp.where(one, (2 * u - 1) * half * 10 ** (-self.decades * size), 0)

        kind = take(context.memory.kinds, context.index)
        step = jnp.where(kind == CROSS, crossed, jnp.where(kind == DIFFER, differed, mutated))
        velocity = jnp.where(kind == FLY, flight, guide + step - x)
        if particle.score.slack is None:
            return velocity
        return self.equalities(x + velocity, guide, a, context) - x

    def _guide_or_extreme(self, guide: Array, context: Context) -> Array:
        front, random = front_of(context), context.random
        objectives = front.points.score.objectives
        ends = take(front.points.position, lax.argmin(objectives, 0, jnp.int32))
        is_end = (random.uniform() < self.ends) & (front.count > 0)
        return jnp.where(is_end, take(ends, random.integers(len(ends))), guide)

    def _neighbours(self, guide: Array, context: Context) -> tuple[Array, Array]:
        front, random = front_of(context), context.random
        bests = context.swarm.particles.best.position
        source, locality = random.uniform((2,))
        on_front = (source < 0.5) & (front.count >= _SMALL_FRONT)
        places = random.integers(jnp.where(on_front, front.count, len(bests)), (2, _CANDIDATES))
        both = jnp.concatenate([bests, front.points.position])
        candidates = take(both, places + on_front * len(bests))
        width = context.bounds.width
        away = (candidates - guide[None, None]) / jnp.where(width > 0, width, 1)[None, None]
        nearest = lax.argmin(jnp.abs(away).sum(axis=2), 1, jnp.int32) * (locality < self.nearby)
        return take(candidates[0], nearest[0]), take(candidates[1], nearest[1])


def _crossover_noise(u: Array) -> Array:
    """Mostly within 0.1 of zero, with long tails, as in simulated binary crossover."""
    factor = jnp.where(u < 0.5, 2 * u, 1 / (2 - 2 * u))
    for _ in range(4):  # the sixteenth root; a general power costs many times as much
        factor = jnp.sqrt(factor)
    return factor - 1
