"""Velocity updates from the literature."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.pytree import static
from jaxswarm.engine.slots import Context, Motion, Weights
from jaxswarm.engine.state import Particle


class Canonical(Motion):
    """v <- w v + c1 r1 (p - x) + c2 r2 (g - x), with r1 and r2 uniform on 0..1.

    They are fresh for each coordinate, or with `per_coordinate=False` for each particle.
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
    """v <- w v + c2 (g - x), for a guide that is already random."""

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        return weights.w * particle.velocity + weights.c2 * (guide - particle.position)


class Simplified(Motion):
    """x <- w x + c1 r1 (p - x) + c2 r2 (g - x). With w < 1 it pulls toward the origin."""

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
    """Eq. 4 of Cao et al. 2019: `Simplified`, toward (p + g) / 2 and (p - g) / 2."""

    def attractors(self, best: Array, guide: Array) -> tuple[Array, Array]:
        return (best + guide) / 2, (best - guide) / 2


class Hypersphere(Motion):
    """SPSO-2011: v <- w v + x' - x, with x' in the ball around G whose surface holds x.

    G is the mean of x, x + c1 (p - x) and x + c2 (g - x), without the last if g is p.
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
    """CSO: v <- w r1 v + c2 r2 (g - x) + c1 r3 (mean position - x). Its phi is c1."""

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
    """Bare bones: x is normal around (p + g) / 2, with deviation |p - g|. Weights are unused."""

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, p = particle.position, particle.best.position
        return (p + guide) / 2 - x + jnp.abs(p - guide) * context.random.normal(x.shape)
