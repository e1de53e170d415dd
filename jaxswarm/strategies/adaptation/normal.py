"""A normal distribution that moves toward its good draws, and adapts its size and its shape.

The weights, paths and rates follow CMA-ES (Hansen 2016), with the diagonal of Akimoto and Hansen
(2020).
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.checks import Number
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.pytree import take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Point
from jaxswarm.strategies.adaptation.shape import Full, Lesson, LowRank
from jaxswarm.strategies.motion.principal_axes import centre_weights, product
from jaxswarm.strategies.motion.turning_axes import in_widths

_FIRST = 0.7  # the first deviation, as a share of the fresh swarm's
_DAMPING = 0.6  # of the changes in size
_WALL = 2.0  # ranks lost, in swarm sizes, by a draw that is a deviation beyond every wall
_UNCOUPLED = 1.3  # up to this coupling, a coordinate's deviation is learnt at the full rate


class Rates(NamedTuple):
    """Factors on the rate of learning of each part of the shape."""

    matrix: Number
    diagonal: Number
    direction: Number


class Normal(NamedTuple):
    centre: Array
    shape: Full | LowRank  # in widths of the box
    path: Array  # a running sum of the centre's steps as draws, of variance 1 if they are random
    long_path: Array  # the same with a longer memory, for the shape
    slowness: Array  # it divides the centre's step and the change in size, as a larger swarm would
    draws: Array  # a row for each particle
    offsets: Array  # what the shape makes of them

    @staticmethod
    def around(
        seen: Point, kind: type[Full | LowRank], slowness: Array, context: Context
    ) -> "Normal":
        """Round, at the best of these points, and about as wide as they are."""
        positions, centre = seen.position, seen.best().position
        spread = in_widths(positions - positions.mean(axis=0)[None], context)
        count = len(positions) * jnp.maximum(jnp.sum(context.bounds.width > 0), 1)
        deviation = jnp.maximum(_FIRST * jnp.sqrt(jnp.sum(spread**2) / count), 1e-7)
        draws, zero = context.random.nearly_normal(positions.shape), jnp.zeros_like(centre)
        shape = kind.round(zero + deviation, draws)
        return Normal(centre, shape, zero, zero, slowness, *[jnp.zeros_like(draws)] * 2)

    def drawn(self, context: Context) -> "Normal":
        draws = compute_once(lambda: context.random.nearly_normal(self.draws.shape), self.draws)
        return self._replace(draws=draws, offsets=self.shape.offsets(draws))

    def positions(self, context: Context) -> Array:
        return self.centre[None] + self.offsets * context.bounds.width[None]

    def learnt(self, seen: Point, rates: Rates, context: Context) -> "Normal":
        """`seen` are the drawn `positions`, as walls and constraints left them."""
        (size, dim), draws, offsets = seen.position.shape, self.draws, self.offsets
        deviations = self.shape.deviations()
        # Without a penalty the centre would drift far beyond a wall, where all draws look alike.
        moved = in_widths(self.positions(context) - seen.position, context) / deviations[None]
        ranks = Score(seen.score.ranks() + _WALL * size * jnp.mean(moved**2, axis=1)).ranks()
        good, bad = centre_weights(size), np.log(np.arange(1, size + 1) / (size / 2 + 0.5)).clip(0)
        for_centre, for_shape = (
            take(jnp.asarray(one, draws.dtype), ranks) for one in (good, good - bad / bad.sum())
        )
        mass = float(1 / np.sum(good**2))  # how many draws the weights amount to
        step = math.sqrt(mass) * product(for_centre, draws)

        fast, slow = (mass + 2) / (dim + mass + 5), (4 + mass / dim) / (dim + 4 + 2 * mass / dim)
        path = (1 - fast) * self.path + math.sqrt(fast * (2 - fast)) * step
        length = jnp.sqrt(jnp.mean(path**2))
        is_steady = length < 1.4  # or else the size is still too small to judge the shape
        long_path = (1 - slow) * self.long_path + is_steady * math.sqrt(slow * (2 - slow)) * step
        growth = fast / (1 + fast) / (_DAMPING * self.slowness) * (length - 1 + 0.25 / dim)

        effective = mass + 1 / mass - 2 + size / (2 * size + 10)
        for_vector, for_matrix = (
            effective / (2 * (columns + 1) * (dim + 1) ** 0.75 + mass / 2)
            for columns in (1, (dim + 1) / 2)
        )
        both_rates = rates.matrix * for_matrix, rates.direction * for_vector
        lesson = Lesson(draws, offsets, for_shape, long_path, 1 / effective, *both_rates)
        shape, long_path = self.shape.learnt(lesson, context.iteration)
        # Stretching one coordinate would turn a narrow valley that runs through several.
        wider = product(for_shape, (offsets / deviations[None]) ** 2)
        wider = (wider - wider.mean()) / jnp.maximum(self.shape.couplings / _UNCOUPLED, 1) ** 2
        factors = jnp.exp(jnp.minimum(growth, 0.5) + rates.diagonal * for_vector / 2 * wider)
        shape = shape.scaled(_within_reason(factors * deviations, context) / deviations)
        centre = self.centre + product(for_centre, offsets) * context.bounds.width / self.slowness
        return Normal(centre, shape, path, long_path, self.slowness, draws, offsets)


def _within_reason(deviations: Array, context: Context) -> Array:
    """At most a third of the room between the walls, and with squares that a float can hold."""
    (low, high), width, floats = context.bounds.limits, context.bounds.width, jnp.finfo(deviations)
    room = jnp.where(width > 0, (high - low) / jnp.where(width > 0, width, 1), 1)
    return jnp.clip(deviations, floats.eps**2, jnp.minimum(room / 3, floats.max**0.4))
