"""Motion along the axes that the good personal bests span."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.batching import per_trial, when
from jaxswarm.engine.checks import Number
from jaxswarm.engine.pytree import static, take
from jaxswarm.engine.slots import Context, Motion, Weights
from jaxswarm.engine.state import Particle

_FASTEST_RATE = 0.15


class Shape(NamedTuple):
    """The distribution of the good personal bests, in widths of the box."""

    covariance: Array  # a running mean of trace 1; only its diagonal, in many dimensions
    axes: Array | None  # its eigenvectors
    variances: Array  # its eigenvalues
    radius: Array
    centre: Array
    drift: Array


class PrincipalAxes(Motion):
    """The usual pulls, with their random factors along the swarm's principal axes.

        v <- w v + B (c1 r1 B'(p - x) + c2 r2 B'(g - x) + turbulence s u) + drift m

    B and s are the eigenvectors and deviations of a running covariance of the good personal bests.
    u is uniform with variance 1, and m is the last move of those bests' centre. So a narrow,
    rotated valley costs little more than a round one. The method is jaxswarm's own.

    Args:
        share: the share of the personal bests that count as good.
        learning: the covariance is updated at the rate `learning` x particles / dimensions, and at
            most 0.15.
        turbulence: the size of the random step that keeps the swarm from stalling.
        drift: how far a particle goes on in the direction m.
        homing: the probability that a particle steps from its personal best, and not from where it
            is.
        most_dims: in more dimensions the axes are the coordinates, and the cost is linear.

    Example:
        >>> motion = js.strategies.PrincipalAxes(turbulence=0.4)
        >>> algorithm = js.algorithms.principal_axes(motion=motion)
    """

    share: Number = 0.6
    learning: Number = 0.035
    turbulence: Number = 0.6
    drift: Number = 1.0
    homing: Number = 0.8
    most_dims: int = static(default=100)

    def __post_init__(self) -> None:
        self.check_numbers("share", "learning", "turbulence", "drift", "homing")

    def init(self, context: Context) -> Shape:
        position = self._scaled(context.swarm.particles.position, context)
        dim = position.shape[1]
        even, rotates = jnp.full(dim, 1 / dim), dim <= self.most_dims
        covariance, axes = (jnp.diag(even), jnp.eye(dim)) if rotates else (even, None)
        return Shape(covariance, axes, even, jnp.zeros(()), position.mean(axis=0), 0 * even)

    def update(self, context: Context) -> Shape:
        bests = context.swarm.particles.best
        ranked = self._scaled(take(bests.position, bests.score.order()), context)
        old, (size, dim) = context.memory, ranked.shape
        members = self._elite_weights(jnp.arange(size, dtype=ranked.dtype))[:, None]
        offsets = jnp.sqrt(members) * (ranked - jnp.sum(members * ranked, axis=0, keepdims=True))
        sample, radius = second_moments(offsets, old.axes is None, norm_first=True)
        centre = jnp.sum(jnp.asarray(centre_weights(size), ranked.dtype)[:, None] * ranked, axis=0)
        covariance = old.covariance + self._rate(size, dim) * (sample - old.covariance)
        variances, axes = covariance, None
        if old.axes is not None:  # the decomposition is cubic, so it is made less often than used
            due = context.iteration % max(dim // 5, 1) == 0
            variances, axes = when(due, lambda _: eigh(covariance), (old.variances, old.axes))
        return Shape(covariance, axes, variances, radius, centre, centre - old.centre)

    def __call__(
        self, particle: Particle, guide: Array, weights: Weights, context: Context
    ) -> Array:
        best = particle.best.position
        x = jnp.where(context.random.uniform() < self.homing, best, particle.position)
        own, social = (self._scaled((one - x)[None], context)[0] for one in (best, guide))
        step = self._random_step(own, social, weights, context) + self.drift * context.memory.drift
        return x - particle.position + weights.w * particle.velocity + step * context.bounds.width

    def _random_step(self, own: Array, social: Array, weights: Weights, context: Context) -> Array:
        """The random part of the step, from the vectors to the personal best and to the guide."""
        shape, random = context.memory, context.random
        if shape.axes is not None:
            own, social = product(jnp.stack([own, social]), shape.axes)
        r1, r2 = random.uniform_pair(own.shape)
        step = weights.c1 * r1 * own + weights.c2 * r2 * social
        step += self._turbulence(shape, random.uniform(own.shape))
        return step if shape.axes is None else product(shape.axes, step)

    def _turbulence(self, shape: Shape, uniform: Array) -> Array:
        deviations = shape.radius * jnp.sqrt(12 * jnp.maximum(shape.variances, 0))
        return self.turbulence * deviations * (uniform - 0.5)

    def _rate(self, size: int, dim: int) -> Array:
        return jnp.minimum(self.learning * size / dim, _FASTEST_RATE)

    def _elite_weights(self, ranks: Array) -> Array:
        """Equal weights for the good personal bests, which add up to 1."""
        members = jnp.clip(self.share * len(ranks) - ranks, 0, 1)
        return members / members.sum()

    @staticmethod
    def _scaled(rows: Array, context: Context) -> Array:
        width = context.bounds.width
        return rows / jnp.where(width > 0, width, jnp.inf)[None]  # a fixed coordinate is 0


def centre_weights(size: int) -> np.ndarray:
    """Weights by rank, for a mean of the better half."""
    leading = np.maximum(np.log((size / 2 + 1) / np.arange(1, size + 1)), 0)
    return leading / leading.sum()


def second_moments(
    offsets: Array, diagonal: bool = False, norm_first: bool = False
) -> tuple[Array, Array]:
    """The second moments of the rows, scaled to trace 1, and the root of the unscaled trace.

    `norm_first` changes only the rounding. `principal_axes` needs it to repeat its stored results.
    """
    reach = jnp.abs(offsets).max()  # scale before squaring, or a small swarm underflows
    is_wide = reach > 0
    if norm_first:
        offsets /= jnp.where(is_wide, reach, 1)
        length = jnp.linalg.norm(offsets)
        offsets /= jnp.where(is_wide, length, 1)
    else:
        offsets *= 1 / jnp.where(is_wide, reach, 1)
    moments = jnp.sum(offsets**2, axis=0) if diagonal else product(offsets.T, offsets)
    if norm_first:
        return moments, reach * length
    trace = moments.sum() if diagonal else jnp.trace(moments)
    return moments / jnp.where(is_wide, trace, 1), reach * jnp.sqrt(trace)


def eigh(matrix: Array) -> tuple[Array, Array]:
    return per_trial(lambda one: tuple(jnp.linalg.eigh(one)), matrix)


def product(a: Array, b: Array) -> Array:
    return jnp.matmul(a, b, precision="highest")  # accelerators would round to fewer bits
