"""The strategies of `llso`, written with public names alone."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.strategies import Context, Motion, Particle, Topology, Weights, static


class Ranking(NamedTuple):
    best_first: Array
    rank_of: Array
    chosen: Array  # the index of this iteration's number of levels
    gains: Array  # for each such number, the relative gain of the last iteration that had it
    before: Array  # the best value before this iteration


class Levels(Topology):
    """The sorted swarm is cut into equal levels. The first rests, and the last takes the remainder.

    The guide is x + r2 (a - x) + phi r3 (b - x). a and b are from two better levels, or in the
    second level both from the first, and a is the better. Each iteration draws its number of levels
    from `counts`, with chances in proportion to e^(7 gain).
    """

    counts: tuple[int, ...] = static(default=(4,))
    phi: Any = 0.4

    def init(self, context: Context) -> Ranking:
        size, best = context.swarm.size, context.swarm.leader.score.value
        if size < 2 * max(self.counts):
            raise ValueError(
                f"{max(self.counts)} levels need two particles each, not {size} in all."
            )
        indices, gains = jnp.arange(size, dtype=jnp.int32), jnp.ones(len(self.counts))
        return Ranking(indices, indices, jnp.int32(0), gains, jnp.full_like(best, jnp.nan))

    def update(self, context: Context) -> Ranking:
        old, best = context.memory, context.swarm.leader.score.value
        gain = jnp.nan_to_num(jnp.abs((old.before - best) / old.before), posinf=1)
        was_used = (jnp.arange(len(self.counts)) == old.chosen) & ~jnp.isnan(old.before)
        gains = jnp.where(was_used, gain, old.gains)
        sums = jnp.cumsum(jnp.exp(7 * (gains - gains.max())))
        chosen = jnp.sum(sums[:-1] <= context.random.uniform() * sums[-1], dtype=jnp.int32)
        best_first = context.swarm.particles.score.order().astype(jnp.int32)
        return Ranking(best_first, jnp.argsort(best_first).astype(jnp.int32), chosen, gains, best)

    def resting(self, context: Context) -> Array:
        return self._level_and_size(context)[0] == 0

    def __call__(self, particle: Particle, context: Context) -> Array:
        (level, size), random, x = self._level_and_size(context), context.random, particle.position
        is_second = level <= 1
        # Two different levels or, in the second level, two different ranks of the first.
        among = jnp.where(is_second, size, level)
        one, other = random.integers(among), random.integers(among - 1)
        pair = jnp.stack([jnp.minimum(one, other), jnp.where(other < one, one, other + 1)])
        ranks = jnp.where(is_second, pair, pair * size + random.integers(size, (2,)))
        a, b = context.swarm.particles.position[context.memory.best_first[ranks]]
        r2, r3 = random.uniform_pair(x.shape)
        return x + r2 * (a - x) + self.phi * r3 * (b - x)

    def _level_and_size(self, context: Context) -> tuple[Array, Array]:
        count = jnp.array(self.counts, jnp.int32)[context.memory.chosen]
        size = context.swarm.size // count
        return jnp.minimum(context.memory.rank_of[context.index] // size, count - 1), size


class RandomInertia(Motion):
    """v <- r1 v + guide - x. The weights are unused."""

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        return context.random.uniform(guide.shape) * particle.velocity + guide - particle.position
