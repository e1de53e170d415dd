"""Whom a particle follows: neighbourhoods by index."""

import math

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checked import complaint
from jaxswarm.engine.checks import PyTree
from jaxswarm.engine.pytree import static, take
from jaxswarm.engine.shapes import as_array
from jaxswarm.engine.slots import Context, Topology, missing
from jaxswarm.engine.state import Particle


class Neighbourhood(Topology):
    """The best personal best among a particle and its informants."""

    def informants(self, context: Context) -> Array:
        """The indices of the particles that inform the particle `context.index`."""
        raise missing(self, "informants(self, context)")

    def __call__(self, particle: Particle, context: Context) -> Array:
        members = jnp.concatenate([context.index[None], _informants(self, context)])
        bests = context.swarm.particles.best
        return take(bests.position, take(members, take(bests.score, members).argbest()))


class Global(Neighbourhood):
    """The best point that any particle has found."""

    def informants(self, context: Context) -> Array:
        return _offset(context, list(range(1, max(context.swarm.size, 2))))

    def __call__(self, particle: Particle, context: Context) -> Array:
        return context.swarm.leader.position


class Ring(Neighbourhood):
    """The particles before and after it."""

    def informants(self, context: Context) -> Array:
        return _offset(context, [-1, 1])


class VonNeumann(Neighbourhood):
    """Four neighbours on a torus. It is wound as a helix, so that any swarm size fills it."""

    def informants(self, context: Context) -> Array:
        row = round(math.sqrt(context.swarm.size))
        return _offset(context, [-1, 1, -row, row])


class RandomInformants(Neighbourhood):
    """`count` informants, drawn again after an iteration that left the global best as it was."""

    count: int = static(default=3)

    def init(self, context: Context) -> PyTree:
        size = context.swarm.size
        return context.random.integers(size, (size, self.count)), context.swarm.leader.score

    def update(self, context: Context) -> PyTree:
        (links, before), (drawn, now) = context.memory, self.init(context)
        return jnp.where(now.beats(before), links, drawn), now

    def informants(self, context: Context) -> Array:
        return take(context.memory[0], context.index)


class RandomLinks(RandomInformants):
    """Clerc's form: of N particles, each informs each other with chance 1 - (1 - 1 / N)^`count`."""

    def init(self, context: Context) -> PyTree:
        size = context.swarm.size
        linked = context.random.uniform((size, size)) < 1 - (1 - 1 / size) ** self.count
        indices = jnp.arange(size, dtype=jnp.int32)
        # A particle informs itself anyway, so its own index can stand for a missing link.
        return jnp.where(linked, indices[None], indices[:, None]), context.swarm.leader.score


class FullyInformed(Topology):
    """x + the mean over all informants of r (p_k - x), with r fresh for each coordinate.

    The randomness is in the guide, so it goes with the `Direct` motion.
    """

    neighbourhood: Neighbourhood = Ring()

    def init(self, context: Context) -> PyTree:
        return self.neighbourhood.init(context)

    def update(self, context: Context) -> PyTree:
        return self.neighbourhood.update(context)

    def __call__(self, particle: Particle, context: Context) -> Array:
        informants = _informants(self.neighbourhood, context)
        bests = take(context.swarm.particles.best.position, informants)
        pulls = context.random.uniform(bests.shape) * (bests - particle.position[None])
        return particle.position + pulls.mean(axis=0)


def _informants(neighbourhood: Neighbourhood, context: Context) -> Array:
    returned = neighbourhood.informants(context)
    message = complaint(neighbourhood, "informants", returned, "a vector of integer indices")
    indices = as_array(returned, message, int)
    if indices.ndim != 1:
        raise ValueError(message)
    return indices


def _offset(context: Context, steps: list[int]) -> Array:
    return (context.index + jnp.array(steps, jnp.int32)) % context.swarm.size


TOPOLOGIES = {"global": Global, "ring": Ring, "von_neumann": VonNeumann, "random": RandomInformants}
