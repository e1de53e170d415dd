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
    """The base class for a topology in which a particle follows the best of its informants.

    Implement `informants(self, context)`, and return the indices of the particles that inform the
    particle `context.index`. The guide is the best personal best among them and the particle
    itself.

    Example:
        >>> class WideRing(js.strategies.Neighbourhood):
        ...     def informants(self, context):
        ...         return (context.index + jnp.array([-2, -1, 1, 2])) % context.swarm.size
        >>> algorithm = js.algorithms.inertia(topology=WideRing())
    """

    def informants(self, context: Context) -> Array:
        """The indices of the particles that inform the particle `context.index`."""
        raise missing(self, "informants(self, context)")

    def __call__(self, particle: Particle, context: Context) -> Array:
        members = jnp.concatenate([context.index[None], _informants(self, context)])
        bests = context.swarm.particles.best
        return take(bests.position, take(members, take(bests.score, members).argbest()))


class Global(Neighbourhood):
    """Every particle follows the global best (Kennedy and Eberhart 1995). Its name is "global".

    Example:
        >>> js.algorithms.standard_2007(topology="global").topology
        Global()
    """

    def informants(self, context: Context) -> Array:
        return _offset(context, list(range(1, max(context.swarm.size, 2))))

    def __call__(self, particle: Particle, context: Context) -> Array:
        return context.swarm.leader.position


class Ring(Neighbourhood):
    """Particle i follows the best of the particles i - 1, i and i + 1. Its name is "ring".

    News spreads slowly, so the swarm explores for longer. It is the topology of Bratton and Kennedy
    2007.

    Example:
        >>> js.algorithms.inertia(topology="ring").topology
        Ring()
    """

    def informants(self, context: Context) -> Array:
        return _offset(context, [-1, 1])


class VonNeumann(Neighbourhood):
    """A particle follows the best of itself and four neighbours. Its name is "von_neumann".

    The neighbours of particle i are i +- 1 and i +- round(sqrt(N)), modulo the size N. That is a
    torus wound as a helix, so any size of swarm fills it.

    Example:
        >>> js.algorithms.inertia(49, topology="von_neumann").topology
        VonNeumann()
    """

    def informants(self, context: Context) -> Array:
        row = round(math.sqrt(context.swarm.size))
        return _offset(context, [-1, 1, -row, row])


class RandomInformants(Neighbourhood):
    """A particle follows the best of itself and random informants. Its name is "random".

    As in Standard PSO 2011, they are drawn again after an iteration that did not improve the global
    best.

    Args:
        count: informants for each particle.

    Example:
        >>> algorithm = js.algorithms.inertia(topology=js.strategies.RandomInformants(count=5))
    """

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
    """Every informant pulls, not only the best (Mendes et al. 2004).

        g = x + the mean over informants k of r_k (p_k - x)

    r_k is uniform on 0..1, and fresh for each coordinate. The guide is then random already, so use
    it with the motion `Direct`.

    Args:
        neighbourhood: gives the informants.

    Example:
        >>> informed = js.strategies.FullyInformed(js.strategies.VonNeumann())
        >>> algorithm = js.algorithms.inertia(topology=informed, motion=js.strategies.Direct())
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
