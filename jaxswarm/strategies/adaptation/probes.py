"""A local search that changes one or two coordinates of the best point at a time."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Point

# The kinds of probe: one coordinate or two, each with a long step or a short one. They are drawn
# by their rate of success, as if each had had so many more successes.
_PRIOR = np.array([1.0, 0.05, 0.2, 0.05])
_LEAST_SHARE, _FORGETTING = 0.05, 0.02
_LONG, _LONGEST = (
    0.1,
    0.5,
)  # a long step's deviation in widths of the box; one in five has the second
_SHORT = (-5.0, -1.5)  # that of a short step is between these powers of ten


class Probes(NamedTuple):
    """The first particle is at `base`, and each of the others is a probe around it."""

    base: Array
    successes: Array  # of each kind, lately
    tries: Array

    @staticmethod
    def at(position: Array) -> "Probes":
        ones = jnp.ones(len(_PRIOR), position.dtype)
        return Probes(position, ones, 10 * ones)

    def positions(self, context: Context) -> Array:
        """A probe of two coordinates takes from one what it gives to the other.

        That keeps their sum, which penalties often hold: a load, a budget or a mixture.
        """
        kinds, pairs, lengths = self._draws(context)
        (low, high), is_pair = context.bounds.limits, kinds >= 2
        sides = high - self.base, self.base - low, context.bounds.width
        above, below, width = (one[pairs[:, 0]] for one in sides)
        its_above, its_below, its_width = (
            jnp.where(is_pair, one[pairs[:, 1]], jnp.inf) for one in sides
        )
        up, down = jnp.minimum(above, its_below), jnp.minimum(below, its_above)
        step = lengths * jnp.minimum(width, its_width)
        step = jnp.where(jnp.where(step > 0, up, down) > 0, step, -step)  # away from a wall
        step = (jnp.clip(step, -down, up) * (jnp.arange(len(step)) > 0))[:, None]
        gets, gives = (jnp.arange(len(low))[None] == pairs[:, at, None] for at in (0, 1))
        return self.base[None] + jnp.where(
            gets, step, jnp.where(gives & is_pair[:, None], -step, 0)
        )

    def learnt(self, seen: Point, best: Point, context: Context) -> "Probes":
        """The next base has all the successful probes at once, if they share no coordinate.

        Where variables interact that can fail, and the search then returns to the `best` point.
        """
        kinds, pairs, _ = self._draws(context)
        base, ranks = take(seen, 0), seen.score.ranks()
        succeeds = seen.score.beats(take(seen.score, slice(1)))
        pairs = jnp.where((kinds >= 2)[:, None], pairs, pairs[:, :1])
        overlap = (pairs[:, None, :, None] == pairs[None, :, None, :]).any(axis=(2, 3))
        is_taken = succeeds & ~(overlap & (ranks[None] < ranks[:, None])).any(axis=1)
        moves = jnp.where(is_taken[:, None], seen.position - base.position[None], 0)
        combined = context.bounds.confine(base.position + moves.sum(axis=0))
        is_kind = (kinds[:, None] == jnp.arange(len(_PRIOR))[None]).astype(moves.dtype)
        return Probes(
            select(best.score.beats(base.score), best.or_better(seen.best()).position, combined),
            (1 - _FORGETTING) * self.successes + (is_kind * succeeds[:, None]).sum(axis=0),
            (1 - _FORGETTING) * self.tries + is_kind.sum(axis=0),
        )

    def _draws(self, context: Context) -> tuple[Array, Array, Array]:
        """For each particle: its kind, its two coordinates, and its step in widths of the box."""
        random, (size, dim) = context.random, context.swarm.particles.position.shape
        rates = (self.successes + _PRIOR.astype(self.tries.dtype)) / self.tries
        shares = _LEAST_SHARE + (1 - len(_PRIOR) * _LEAST_SHARE) * rates / rates.sum()
        pick, power = random.uniform_pair((size,))
        kinds = (pick[:, None] > jnp.cumsum(shares)[None, :-1]).sum(axis=1)
        first = random.integers(dim, (size,))
        second = (first + 1 + random.integers(max(dim - 1, 1), (size,))) % dim
        short = 10 ** (_SHORT[0] + (_SHORT[1] - _SHORT[0]) * power)
        long = jnp.where(power < 0.2, _LONGEST, _LONG)
        lengths = random.normal((size,)) * jnp.where(kinds % 2 == 0, long, short)
        return kinds, jnp.stack([first, second], axis=1), lengths
