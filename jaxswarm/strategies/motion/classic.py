"""Velocity updates from the literature."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.pytree import static
from jaxswarm.engine.slots import Context, Motion, Weights
from jaxswarm.engine.state import Particle


class Canonical(Motion):
    """The usual velocity update (Shi and Eberhart 1998).

        v <- w v + c1 r1 (p - x) + c2 r2 (g - x)

    x is the position, p the personal best and g the guide. r1 and r2 are uniform on 0..1.

    Args:
        per_coordinate: draw r1 and r2 for each coordinate. False draws them once for each particle.

    Example:
        >>> algorithm = js.algorithms.mpso(motion=js.strategies.Canonical(per_coordinate=False))
    """

    per_coordinate: bool = static(default=True)

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, p = particle.position, particle.best.position
        r1, r2 = context.random.uniform_pair(x.shape if self.per_coordinate else ())
        w, c1, c2 = weights
        return w * particle.velocity + c1 * r1 * (p - x) + c2 * r2 * (guide - x)


class Direct(Motion):
    """A move without random factors, for a guide that is random already, as in Mendes et al. 2004.

        v <- w v + c2 (g - x)

    Example:
        >>> js.algorithms.fips().motion
        Direct()
    """

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        return weights.w * particle.velocity + weights.c2 * (guide - particle.position)


class Simplified(Motion):
    """A move without velocity: the baseline of Cao et al. 2019.

        x <- w x + c1 r1 (p - x) + c2 r2 (g - x)

    With w < 1 it pulls toward the origin, whatever the objective.

    Example:
        >>> js.algorithms.simplified().motion
        Simplified()
    """

    def attractors(self, best: Array, guide: Array) -> tuple[Array, Array]:
        return best, guide

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, (w, c1, c2) = particle.position, weights
        first, second = self.attractors(particle.best.position, guide)
        r1, r2 = context.random.uniform_pair(x.shape)
        return (w - 1) * x + c1 * r1 * (first - x) + c2 * r2 * (second - x)


class Blended(Simplified):
    """A move without velocity, toward blends of the two bests (Cao et al. 2019, eq. 4).

        x <- w x + c1 r1 ((p + g) / 2 - x) + c2 r2 ((p - g) / 2 - x)

    It pulls toward the origin, whatever the objective.

    Example:
        >>> js.algorithms.dspso().motion
        Blended()
    """

    def attractors(self, best: Array, guide: Array) -> tuple[Array, Array]:
        return (best + guide) / 2, (best - guide) / 2


class Hypersphere(Motion):
    """The move of Standard PSO 2011, to a random point in a ball.

        G = the mean of x, x + c1 (p - x) and x + c2 (g - x)
        x' = G + U(0, 1) |G - x| times a random unit vector
        v <- w v + x' - x

    If g is the particle's own best, G leaves out the last of its three points.

    Example:
        >>> algorithm = js.algorithms.inertia(motion=js.strategies.Hypersphere())
    """

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, p, (w, c1, c2) = particle.position, particle.best.position, weights
        own = c1 * (p - x)
        to_centre = jnp.where((guide == p).all(), own / 2, (own + c2 * (guide - x)) / 3)
        direction = context.random.normal(x.shape)
        radius = context.random.uniform() * jnp.linalg.norm(to_centre)
        length = jnp.maximum(jnp.linalg.norm(direction), jnp.finfo(x.dtype).tiny)
        return w * particle.velocity + to_centre + radius * (direction / length)


class Competitive(Motion):
    """The loser's move in the competitive swarm (Cheng and Jin 2015).

        v <- w r1 v + c2 r2 (g - x) + c1 r3 (mean position - x)

    The paper's phi is c1. Use it with the topology `Contest`.

    Example:
        >>> js.algorithms.cso().motion
        Competitive()
    """

    def init(self, context: Context) -> Array:
        return context.swarm.particles.position.mean(axis=0)

    def update(self, context: Context) -> Array:
        return self.init(context)

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, (w, c1, c2) = particle.position, weights
        r1, r2 = context.random.uniform_pair(x.shape)
        r3 = context.random.uniform(x.shape)
        return w * r1 * particle.velocity + c2 * r2 * (guide - x) + c1 * r3 * (context.memory - x)


class Gaussian(Motion):
    """The move of the bare-bones swarm (Kennedy 2003). It does not use w, c1 or c2.

        x ~ N((p + g) / 2, |p - g|^2), in each coordinate

    Example:
        >>> js.algorithms.bare_bones().motion
        Gaussian()
    """

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, p = particle.position, particle.best.position
        return (p + guide) / 2 - x + jnp.abs(p - guide) * context.random.normal(x.shape)
