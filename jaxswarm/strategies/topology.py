"""Whom a particle follows."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.pytree import take
from jaxswarm.engine.slots import Context, Topology
from jaxswarm.engine.state import Particle


class Global(Topology):
    """The best point that any particle has found."""

    def __call__(self, particle: Particle, context: Context) -> Array:
        return context.swarm.leader.position


class Ring(Topology):
    """The best personal best among a particle and its two neighbours by index."""

    def __call__(self, particle: Particle, context: Context) -> Array:
        neighbours = (context.index + jnp.array([0, -1, 1], jnp.int32)) % context.swarm.size
        bests = context.swarm.particles.best
        return take(bests.position, take(neighbours, take(bests.score, neighbours).argbest()))


TOPOLOGIES = {"global": Global, "ring": Ring}
