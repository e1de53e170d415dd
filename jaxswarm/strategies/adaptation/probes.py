"""A local search that changes one or two coordinates of the best point at a time."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Point
from jaxswarm.strategies.refine.restart import least_change

# The kinds of probe: one coordinate or two, each with a long step or a short one. They are drawn
# by their share of the recent gains, plus this, for each try.
_PRIOR = np.array([0.5, 0.03, 0.1, 0.03])
_LEAST_SHARE, _FORGETTING = 0.05, 0.02
# The deviation of a step, in widths of the box. One long step in five has the second.
_LONG, _LONGEST = 0.1, 0.5
_SHORT = (-5.0, -1.5)  # between these powers of ten


class Probes(NamedTuple):
    """The first particle is at `base`, and each of the others is a probe around it.

    A probe of two coordinates takes from one what it gives to the other. That keeps their sum,
    which penalties often hold: a load, a budget or a mixture.
    """

    base: Array
    record: Score  # the trial's, before these probes
    kinds: Array  # this and the next three have a row for each particle
    gets: Array  # the coordinate that grows by the step
    gives: Array  # the one that shrinks by it; if it is the same, none does
    steps: Array
    gains: Array  # of each kind, lately
    tries: Array

    @staticmethod
    def first(context: Context) -> "Probes":
        record, size = context.swarm.record, context.swarm.size
        indices, steps = jnp.zeros(size, jnp.int32), jnp.zeros(size, record.position.dtype)
        gains = jnp.zeros(len(_PRIOR), steps.dtype)
        rows = indices, indices, indices, steps
        return Probes(record.position, record.score, *rows, gains, gains + 10)

    def positions(self) -> Array:
        columns, steps = jnp.arange(len(self.base))[None], self.steps[:, None]
        given = jnp.where(columns == self.gives[:, None], -steps, 0)
        return self.base[None] + jnp.where(columns == self.gets[:, None], steps, given)

    def drawn(self, context: Context) -> "Probes":
        random, size, dim = context.random, len(self.steps), len(self.base)
        record = context.swarm.record.score
        total = self.gains.sum() + least_change(record, 1e-9)
        rates = jnp.where(self.gains > 0, self.gains / total, 0) + _PRIOR.astype(total.dtype)
        rates /= self.tries
        shares = _LEAST_SHARE + (1 - len(_PRIOR) * _LEAST_SHARE) * rates / rates.sum()
        pick, power = random.uniform_pair((size,))
        kinds = (pick[:, None] > jnp.cumsum(shares)[None, :-1]).sum(axis=1, dtype=jnp.int32)
        gets, is_pair = random.integers(dim, (size,)), kinds >= 2
        gives = (gets + is_pair * (1 + random.integers(max(dim - 1, 1), (size,)))) % dim
        long = jnp.where(power < 0.2, _LONGEST, _LONG)
        short = 10 ** (_SHORT[0] + (_SHORT[1] - _SHORT[0]) * power)
        lengths = random.nearly_normal((size,)) * jnp.where(kinds % 2 == 0, long, short)
        kinds, gets, gives, lengths = compute_once(
            lambda: (kinds, gets, gives, lengths.astype(self.steps.dtype)), self[2:6]
        )

        low, high = context.bounds.limits
        sides = jnp.stack([high - self.base, self.base - low, context.bounds.width], axis=1)
        other = jnp.where((gets != gives)[:, None], sides[gives][:, (1, 0, 2)], jnp.inf)
        up, down, width = jnp.minimum(sides[gets], other).T
        steps = lengths * width
        steps = jnp.where(jnp.where(steps > 0, up, down) > 0, steps, -steps)  # away from a wall
        steps = jnp.clip(steps, -down, up) * (jnp.arange(size) > 0)
        return Probes(self.base, record, kinds, gets, gives, steps, self.gains, self.tries)

    def learnt(self, seen: Point, context: Context) -> "Probes":
        """The next base has all the successful probes at once, if they share no coordinate.

        Where variables interact that can fail, and the search then returns to the record.
        """
        base, ranks = take(seen, 0), seen.score.ranks()
        succeeds = seen.score.beats(take(seen.score, slice(1)))
        both = self.gets, self.gives
        overlap = functools.reduce(
            jnp.logical_or, (a[:, None] == b[None] for a in both for b in both)
        )
        is_taken = succeeds & ~(overlap & (ranks[None] < ranks[:, None])).any(axis=1)
        is_taken = compute_once(lambda: is_taken, succeeds)
        moves = jnp.where(is_taken[:, None], seen.position - base.position[None], 0)
        combined = context.bounds.confine(base.position + moves.sum(axis=0))
        is_kind = (self.kinds[:, None] == jnp.arange(len(_PRIOR))[None]).astype(moves.dtype)
        gains = jnp.nan_to_num(base.score.value - seen.score.value, posinf=0).clip(0) * succeeds
        return self._replace(
            base=select(self.record.beats(base.score), context.swarm.record.position, combined),
            gains=(1 - _FORGETTING) * self.gains + (is_kind * gains[:, None]).sum(axis=0),
            tries=(1 - _FORGETTING) * self.tries + is_kind.sum(axis=0),
        )
