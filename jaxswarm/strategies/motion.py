"""How a particle's pulls become its velocity."""

from jax import Array

from jaxswarm.engine.slots import Context, Motion, Weights
from jaxswarm.engine.state import Particle


class Canonical(Motion):
    """v <- w v + c1 r1 (p - x) + c2 r2 (g - x), with r1 and r2 fresh for each coordinate."""

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        x, p = particle.position, particle.best.position
        r1, r2 = context.random.uniform_pair(x.shape)
        w, c1, c2 = weights
        return w * particle.velocity + c1 * r1 * (p - x) + c2 * r2 * (guide - x)
