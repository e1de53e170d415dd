"""The strategies of `sl_pso`, written with public names alone."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.strategies import Context, Motion, Particle, Topology, Weights

BASE_SIZE = 100  # the paper's M


class Ranking(NamedTuple):
    best_first: Array
    rank_of: Array
    learns: Array


class Demonstrators(Topology):
    """Each coordinate follows a random better particle. The best particle rests.

    The particle of rank k (0 is the best) of N learns with probability
    ((k + 1) / N)^(alpha ln ceil(dim / 100)).
    """

    alpha: Any = 0.5

    def init(self, context: Context) -> Ranking:
        indices = jnp.arange(context.swarm.size, dtype=jnp.int32)
        return Ranking(indices, indices, indices >= 0)

    def update(self, context: Context) -> Ranking:
        size, dim = context.swarm.particles.position.shape
        best_first = context.swarm.particles.score.order().astype(jnp.int32)
        ranks = jnp.argsort(best_first).astype(jnp.int32)
        chances = ((ranks + 1) / size) ** (self.alpha * math.log(math.ceil(dim / BASE_SIZE)))
        return Ranking(best_first, ranks, (ranks > 0) & (context.random.uniform((size,)) < chances))

    def resting(self, context: Context) -> Array:
        return (context.memory.rank_of[context.index] == 0) & (context.swarm.size > 1)

    def __call__(self, particle: Particle, context: Context) -> Array:
        ranking, dim = context.memory, len(particle.position)
        better = context.random.integers(jnp.maximum(ranking.rank_of[context.index], 1), (dim,))
        return context.swarm.particles.position[ranking.best_first[better], jnp.arange(dim)]


class Imitation(Motion):
    """v <- r1 v + r2 (guide - x) + beta (dim / 100) r3 (mean position - x), for those that learn.

    The others stay where they are, and are evaluated again. The memory keeps their velocities.
    """

    beta: Any = 0.01

    def init(self, context: Context) -> tuple[Array, Array]:
        particles = context.swarm.particles
        return particles.velocity, particles.position.mean(axis=0)

    def update(self, context: Context) -> tuple[Array, Array]:
        (velocities, mean), (kept, _) = self.init(context), context.memory
        return jnp.where(context.memory_of(Demonstrators).learns[:, None], velocities, kept), mean

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        (kept, mean), x = context.memory, particle.position
        (r1, r2), r3 = context.random.uniform_pair(x.shape), context.random.uniform(x.shape)
        social = self.beta * len(x) / BASE_SIZE * r3 * (mean - x)
        velocity = r1 * kept[context.index] + r2 * (guide - x) + social
        return jnp.where(context.memory_of(Demonstrators).learns[context.index], velocity, 0)
