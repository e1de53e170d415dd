"""Principal axes that are turned a little at a time, instead of being solved for."""

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.batching import when
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.pytree import take
from jaxswarm.engine.slots import Context, Weights
from jaxswarm.strategies.motion.principal_axes import (
    PrincipalAxes,
    Shape,
    centre_weights,
    product,
    second_moments,
)

_MOST_DIMS = 32  # in 40, these savings lose a third of the BBOB targets in narrow valleys
_DAMPING = 0.05  # two axes turn less if they are alike and hardly correlated, as by chance


class TurningAxes(PrincipalAxes):
    """A cheaper `PrincipalAxes`, which needs no eigenvalue solver. `default`'s swarm uses it.

    The covariance is updated every dimensions / 5 iterations, at a rate raised to match. The old
    axes are then turned toward its eigenvectors. The pull toward the personal best has one random
    factor, and needs no axes. Above 32 dimensions it is `PrincipalAxes` itself.

    Args:
        share: the share of the personal bests whose covariance gives the axes.
        learning: how fast that covariance is updated; see `PrincipalAxes`.
        turbulence: the size of the random step that keeps the swarm from stalling.
        drift: how far a particle goes on in the direction that the good bests last moved.
        homing: the probability that a particle steps from its personal best.
        most_dims: in more dimensions the axes are the coordinates.

    Example:
        >>> js.algorithms.default().motion == js.strategies.TurningAxes()
        True
    """

    def update(self, context: Context) -> Shape:
        old, bests = context.memory, context.swarm.particles.best
        if (axes := old.axes) is None or _has_many_dims(context):
            return super().update(context)
        (size, dim), dtype = bests.position.shape, bests.position.dtype
        ranks, period = bests.score.ranks(), max(dim // 5, 1)

        def mean(weights: Array) -> Array:
            return jnp.sum(weights[:, None] * bests.position, axis=0)

        def learn(shape: Shape) -> Shape:
            members = self._elite_weights(ranks.astype(dtype))
            roots = jnp.sqrt(members)[:, None]
            offsets = roots * self._scaled(bests.position - mean(members)[None], context)
            sample, radius = second_moments(compute_once(lambda: offsets, bests.position))
            rate = 1 - (1 - self._rate(size, dim)) ** period
            covariance = shape.covariance + rate * (sample - shape.covariance)
            return Shape(covariance, *turned(axes, covariance), radius, shape.centre, shape.drift)

        is_due = (context.iteration % period == 0) | (old.radius == 0)
        shape = learn(old) if period == 1 else when(is_due, learn, old)
        leading = take(jnp.asarray(centre_weights(size), dtype), ranks)
        centre = self._scaled(mean(leading)[None], context)[0]
        return shape._replace(centre=centre, drift=centre - old.centre)

    def _random_step(self, own: Array, social: Array, weights: Weights, context: Context) -> Array:
        shape, random = context.memory, context.random
        if shape.axes is None or _has_many_dims(context):
            return super()._random_step(own, social, weights, context)
        share, noise = random.uniform_pair(own.shape)
        step = weights.c2 * share * product(social, shape.axes) + self._turbulence(shape, noise)
        return product(shape.axes, step) + weights.c1 * random.uniform() * own

    @staticmethod
    def _scaled(rows: Array, context: Context) -> Array:
        if _has_many_dims(context):
            return PrincipalAxes._scaled(rows, context)
        return in_widths(rows, context)


def in_widths(rows: Array, context: Context) -> Array:
    """As shares of each side of the box. A fixed coordinate is 0."""
    width = context.bounds.width
    return rows * jnp.where(width > 0, 1 / width, 0)[None]


def _has_many_dims(context: Context) -> bool:
    return len(context.bounds.low) > _MOST_DIMS


def turned(axes: Array, covariance: Array) -> tuple[Array, Array]:
    """Columns nearer to the eigenvectors than `axes`, and the variances along the old ones.

    All pairs turn at once, each by the tangent of Jacobi's rotation for it alone. That is right to
    first order, and a step of Newton and Schulz makes the columns orthonormal again.
    """
    seen = product(axes.T, product(covariance, axes))
    row, column = (lax.broadcasted_iota(jnp.int32, seen.shape, axis) for axis in (0, 1))
    variances = jnp.where(row == column, seen, 0).sum(axis=0)
    gap, shared = variances[None] - variances[:, None], seen + seen.T
    side = jnp.sign(jnp.where(gap == 0, (column - row).astype(gap.dtype), gap))
    length = jnp.sqrt(gap**2 + shared**2 + _DAMPING * jnp.abs(variances[None] * variances[:, None]))
    turn = jnp.where(length > 0, side * shared / (jnp.abs(gap) + length), 0)
    # The Newton-Schulz step converges if each axis's turns add up to at most 1.
    load = jnp.maximum(jnp.abs(turn).sum(axis=0), 1)
    axes += product(axes, turn / jnp.maximum(load[None], load[:, None]))
    return 1.5 * axes - 0.5 * product(axes, product(axes.T, axes)), variances
