"""Principal axes that are turned a little at a time, instead of being solved for."""

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.batching import when
from jaxswarm.engine.compat import compute_once, row_product
from jaxswarm.engine.pytree import static, take
from jaxswarm.engine.slots import Context, Weights
from jaxswarm.strategies.principal_axes import PrincipalAxes, Shape


class TurningAxes(PrincipalAxes):
    """`PrincipalAxes` for less work, with no call to a solver.

    The covariance learns once in dimensions / 5 iterations, at a rate raised to match. The last
    axes are then turned toward its eigenvectors by `rounds` of Jacobi's rotations for each of
    those iterations. The pull to a particle's own best has one random factor, and needs no axes.
    """

    rounds: int = static(default=2)

    def update(self, context: Context) -> Shape:
        old, (size, dim) = context.memory, context.swarm.particles.position.shape
        if (axes := old.axes) is None:
            return super().update(context)
        order, period = context.swarm.particles.best.score.order(), max(dim // 5, 1)

        def learn(shape: Shape) -> Shape:
            offsets, radius = self._offsets(self._ranked(order, context))
            rate = 1 - (1 - self._rate(size, dim)) ** period
            sample = row_product(_transposed(offsets), offsets)
            covariance = shape.covariance + rate * (sample - shape.covariance)
            first = context.iteration // period * (period * self.rounds)
            rows, variances = turned(axes.T, covariance, first, period * self.rounds)
            return Shape(covariance, rows.T, variances, radius, shape.centre, shape.drift)

        is_due = (context.iteration % period == 0) | (old.radius == 0)
        shape = learn(old) if period == 1 else when(is_due, learn, old)
        centre = self._centre(self._ranked(order[: size // 2 + 1], context), size)
        return shape._replace(centre=centre, drift=centre - old.centre)

    def _pulled(self, own: Array, social: Array, weights: Weights, context: Context) -> Array:
        shape, random = context.memory, context.random
        if shape.axes is None:
            return super()._pulled(own, social, weights, context)
        share, shake = random.uniform_pair(own.shape)
        step = weights.c2 * share * row_product(social, shape.axes) + self._shaken(shape, shake)
        return row_product(step, _transposed(shape.axes)) + weights.c1 * random.uniform() * own

    @staticmethod
    def _scaled(rows: Array, context: Context) -> Array:
        width = context.bounds.width
        return rows * jnp.where(width > 0, 1 / width, 0)[None]


def turned(rows: Array, covariance: Array, first: Array, rounds: int) -> tuple[Array, Array]:
    """Orthonormal `rows` nearer to the eigenvectors, and the variance along each.

    Round r turns rows i and j in their plane if i + j = r, modulo their number. So all rows turn at
    once, and every pair has met after as many rounds as there are rows.
    """
    dim = len(rows)
    index = jnp.arange(dim, dtype=jnp.int32)

    def turn(done: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        both, variance = carry
        partner = lax.rem(first + done, jnp.int32(dim)) - index
        partner = lax.select(partner < 0, partner + dim, partner)
        others = take(both, partner)
        shared = jnp.sum(both[:, :dim] * others[:, dim:], axis=1)
        shared += take(shared, partner)  # twice their covariance, and the same bits for both rows
        gap = variance - take(variance, partner)
        side = jnp.sign(jnp.where(gap == 0, (partner - index).astype(gap.dtype), gap))
        length = jnp.sqrt(gap**2 + shared**2)
        tangent = jnp.where(length > 0, side * shared / (jnp.abs(gap) + length), 0)
        # Rounding would add up over a long run, so the pair is also made orthogonal again.
        overlap = jnp.where(partner == index, 0, jnp.sum(both[:, :dim] * others[:, :dim], axis=1))
        mixed = both + (tangent - overlap / 2)[:, None] * others
        both = mixed * lax.rsqrt(1 + tangent**2)[:, None]
        return both, variance + tangent * shared / 2

    rows *= lax.rsqrt(jnp.sum(rows * rows, axis=1, keepdims=True))
    images = row_product(rows, covariance)
    start = jnp.hstack([rows, images]), jnp.sum(rows * images, axis=1)
    both, variance = lax.fori_loop(jnp.int32(0), jnp.int32(rounds), turn, start)
    return both[:, :dim], variance


def _transposed(matrix: Array) -> Array:
    """Stored, or XLA would fold it into the product that follows; see `row_product`."""
    return compute_once(lambda: matrix.T, jnp.zeros_like(matrix.T))
