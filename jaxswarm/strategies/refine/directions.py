"""The directions that a move in a pool uses: a few coordinates, a few axes, or nearly all."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import when
from jaxswarm.engine.pytree import Pytree
from jaxswarm.engine.slots import Context
from jaxswarm.strategies.motion.principal_axes import product, second_moments
from jaxswarm.strategies.motion.turning_axes import in_widths, turned
from jaxswarm.strategies.success import count_by_kind, roulette, weights_by_success

FEW_COORDINATES, FEW_AXES, NEARLY_ALL = _KINDS = range(3)
_FIRST_MERIT, _LEAST_CHANCE = 0.2, 0.05
_LEARNS_EVERY, _LEARNING = 8, 0.1  # iterations; and the rate of the covariance


class Directions(Pytree):
    """The statistics of a loyal round. The covariance is the pool's, in widths of the box."""

    kinds: Array  # of each particle's last move
    merits: Array  # each kind's recent rate of success
    covariance: Array
    axes: Array

    @staticmethod
    def initial(like: Array) -> "Directions":
        """For particles with positions `like`."""
        (count, dim), dtype = like.shape, like.dtype
        merits, axes = jnp.full(len(_KINDS), _FIRST_MERIT, dtype), jnp.eye(dim, dtype=dtype)
        return Directions(jnp.zeros(count, jnp.int32), merits, 0 * axes, axes)

    def update_merits(self, successes: Array, rate: Array) -> "Directions":
        """Each try moves the merit of its kind by about `rate` of the way to its outcome."""
        counted = jnp.ones_like(successes), successes
        tries, won = (count_by_kind(self.kinds, one, self.merits) for one in counted)
        change = (won - tries * self.merits) * rate / jnp.maximum(tries * rate, 1)
        return self.replace(merits=self.merits + change)

    def draw_kinds(self, uniform: Array) -> "Directions":
        """New kinds, with chances that follow their merits."""
        return self.replace(kinds=roulette(weights_by_success(self.merits, _LEAST_CHANCE), uniform))

    def update_axes(self, differences: Array, context: Context) -> "Directions":
        """Update the covariance and the axes from differences between members of the pool."""

        def learn(old: Directions) -> Directions:
            sample, _ = second_moments(in_widths(differences, context))
            covariance = old.covariance + _LEARNING * (sample - old.covariance)
            return old.replace(covariance=covariance, axes=turned(old.axes, covariance)[0])

        return when(context.iteration % _LEARNS_EVERY == 0, learn, self)

    def project(self, velocity: Array, moving: Array, context: Context) -> Array:
        """Keep the `moving` components. A particle's kind says if they are axes or coordinates."""
        along_axes = jnp.where(moving, product(in_widths(velocity, context), self.axes), 0)
        back = product(along_axes, self.axes.T) * context.bounds.width[None]
        return jnp.where((self.kinds == FEW_AXES)[:, None], back, jnp.where(moving, velocity, 0))
