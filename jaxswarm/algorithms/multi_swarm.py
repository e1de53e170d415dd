"""The topology of `dms_pso`, written with public names alone."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswarm.strategies import Context, Neighbourhood, Particle, static


class SubSwarms(Neighbourhood):
    """Groups of `size`, drawn anew every `period` iterations; the last may be smaller.

    From the share `merge_at` of the budget on, all follow the global best.
    """

    size: int = static(default=3)
    period: Any = 5
    merge_at: Any = 0.9

    def init(self, context: Context) -> Array:
        return self._groups(jnp.arange(context.swarm.size, dtype=jnp.int32))

    def update(self, context: Context) -> Array:
        shuffled = jnp.argsort(context.random.uniform((context.swarm.size,))).astype(jnp.int32)
        due = (context.iteration > 0) & (context.iteration % self.period == 0)
        return jnp.where(due, self._groups(shuffled), context.memory)

    def informants(self, context: Context) -> Array:
        return context.memory[context.index]

    def __call__(self, particle: Particle, context: Context) -> Array:
        local = super().__call__(particle, context)
        return jnp.where(context.progress < self.merge_at, local, context.swarm.leader.position)

    def _groups(self, order: Array) -> Array:
        """Each particle's group, when the particles in this order are cut into groups."""
        first = jnp.arange(len(order))[:, None] // self.size * self.size
        groups = order[jnp.minimum(first + jnp.arange(self.size)[None], len(order) - 1)]
        return jnp.zeros_like(groups).at[order].set(groups)
