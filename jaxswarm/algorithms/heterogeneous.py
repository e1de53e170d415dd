"""The motion of `hclpso`, written with public names alone."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.strategies import Context, Linear, Motion, Particle, Weights, read_schedule


class HeterogeneousMemory(NamedTuple):
    exemplars: Array  # a position for each particle, copied from personal bests when it was drawn
    failures: Array  # iterations in a row that left the personal best as it was
    values: Array  # of the personal bests


class Heterogeneous(Motion):
    """v <- w v + c r (e - x) for explorers, and w v + c1 r1 (e - x) + c2 r2 (g - x) for the rest.

    The first share `explorers` of the swarm explore. Each coordinate of the exemplar e is from the
    particle's own best or, with probability Pc and at least once, from the better of two random
    ones; explorers draw among themselves. Pc rises with the index from 0 to `most`, as e^(10 t).
    An exemplar is drawn again after more than `gap` failures in a row.
    """

    explorers: Any = 0.375
    c: Any = Linear(3.0, 1.5)
    gap: Any = 5
    most: Any = 0.25

    def init(self, context: Context) -> HeterogeneousMemory:
        bests = context.swarm.particles.best
        overdue = jnp.full(context.swarm.size, self.gap + 1, jnp.int32)  # redraw once evaluated
        return HeterogeneousMemory(bests.position, overdue, bests.score.value)

    def update(self, context: Context) -> HeterogeneousMemory:
        old, values = context.memory, context.swarm.particles.best.score.value
        failures = jnp.where(values == old.values, old.failures + 1, 0)
        due = (old.failures > self.gap) | (failures > self.gap)
        exemplars = jnp.where(due[:, None], self._draw(context), old.exemplars)
        return HeterogeneousMemory(exemplars, jnp.where(due, 0, failures), values)

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, exemplar = particle.position, context.memory.exemplars[context.index]
        explores = context.index < self._count_explorers(context)
        c1 = jnp.where(explores, read_schedule(self.c, context), weights.c1)
        c2 = jnp.where(explores, 0, weights.c2)
        r1, r2 = context.random.uniform_pair(x.shape)
        return weights.w * particle.velocity + c1 * r1 * (exemplar - x) + c2 * r2 * (guide - x)

    def _count_explorers(self, context: Context) -> Array:
        return jnp.round(self.explorers * context.swarm.size).astype(jnp.int32)

    def _draw(self, context: Context) -> Array:
        random, bests = context.random, context.swarm.particles.best
        size, dim = shape = bests.position.shape
        own, coordinates = jnp.arange(size)[:, None], jnp.arange(dim)[None]
        explorers = self._count_explorers(context)
        pool = jnp.where(own < explorers, explorers, size)
        a, b = ((u * pool).astype(jnp.int32) for u in random.uniform_pair(shape))
        winner = jnp.where(bests.take(a).score.beats(bests.take(b).score), a, b)
        chance = self.most * jnp.expm1(10 * own / max(size - 1, 1)) / jnp.expm1(10.0)
        learns = random.uniform(shape) < chance
        forced = (coordinates == random.integers(dim, (size, 1))) & ~learns.any(1, keepdims=True)
        return bests.position[jnp.where(learns | forced, winner, own), coordinates]
