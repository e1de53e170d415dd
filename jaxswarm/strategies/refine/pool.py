"""A large pool of good points, which the few particles of a swarm serve in turn."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import put, put_block
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.pytree import Pytree, select, take
from jaxswarm.engine.random import Random
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Point

# The best of so many random members is a particle's guide, or the head of its difference.
# Tournaments favour the good members as ranks would, and need no sort.
_GUIDE_AMONG, _HEAD_AMONG = 4, 2
_FEW = 256  # particles, that can all be compared with each other


class Pool(Pytree):
    """The first `size` of `members` are in use, as a ring that is next written at `cursor`.

    A particle that does no worse than the member it left from, its *home*, joins the pool. If
    the pool is `loyal` it replaces that member, so distant regions live on side by side. Otherwise
    it replaces the oldest, good or bad, so the pool drifts as a whole and forgets lucky points.
    """

    members: Point
    size: Array
    cursor: Array
    arrivals: Array  # counted until the pool is full
    loyal: Array
    homes: Score  # for each particle
    success: Array  # the share of recent moves that joined

    @staticmethod
    def empty(like: Point, capacity: int) -> "Pool":
        """For the particles `like`."""
        blank = Point(jnp.zeros_like(like.position), like.score.worst())
        members, zero = take(blank, jnp.zeros(capacity, jnp.int32)), jnp.int32(0)
        half = jnp.full((), 0.5, like.position.dtype)
        return Pool(members, jnp.int32(capacity), zero, zero, jnp.array(False), blank.score, half)

    @property
    def is_full(self) -> Array:
        return self.arrivals >= self.size

    def emptied(self, size: Array, loyal: Array) -> "Pool":
        zero, half = jnp.int32(0), jnp.full_like(self.success, 0.5)
        return self.replace(size=size, cursor=zero, arrivals=zero, loyal=loyal, success=half)

    def shrunk(self, size: Array) -> "Pool":
        """Toward this size. A loyal pool loses its worst member, and the other its last ones."""
        drops_worst = self.loyal & self.is_full & (size < self.size)
        size = jnp.where(drops_worst, self.size - 1, size)
        worst = self._scores_in_use().argworst()
        kept = take(self.members, jnp.where(drops_worst, self.size - 1, worst))
        members = put(self.members, worst.astype(jnp.uint32), _stored(kept))
        return self.replace(members=members, size=size, cursor=self.cursor % size)

    def successes(self, score: Score) -> Array:
        """For each particle, whether it did no worse than its home."""
        ties = ~self.homes.beats(score) & (score.value < jnp.inf)  # these cross plateaus
        return score.beats(self.homes) | ties

    def joined_by(self, points: Point) -> "Pool":
        """After the particles have been evaluated at these points. Until it is full, all join."""
        count, joins = len(points.position), self.successes(points.score) | ~self.is_full
        joined, lanes = joins.sum(dtype=jnp.int32), jnp.arange(count, dtype=jnp.int32)
        queue = jnp.where(self.loyal, jnp.where(joins, lanes, count), _in_line(joins))
        members = self.members
        # The rows from the cursor on, and those where the ring wraps. Each looks up its newcomer,
        # since one kernel cannot hold a scatter.
        for first in (jnp.minimum(self.cursor, len(members.position) - count), jnp.int32(0)):
            rows = first + lanes
            place = jnp.where(rows < self.cursor, rows + self.size, rows) - self.cursor
            newcomer = take(queue, jnp.minimum(place, count - 1))
            is_replaced = (rows < self.size) & (place < count) & (newcomer < count)
            new = take(points, jnp.minimum(newcomer, count - 1))
            block = _stored(select(is_replaced, new, take(members, rows)))
            members = put_block(members, first.astype(jnp.uint32), block)
        dtype = self.success.dtype
        news = (joined.astype(dtype) - count * self.success) / self.size.astype(dtype)
        return self.replace(
            members=members,
            cursor=(self.cursor + jnp.where(self.loyal, count, joined)) % self.size,
            arrivals=self.arrivals + jnp.where(self.is_full, 0, count),
            success=self.success + jnp.where(self.is_full, news, 0),
        )

    def extremes(self) -> tuple[Score, Score]:
        """The scores of its best and its worst member."""
        score = self._scores_in_use()
        return take(score, score.argbest()), take(score, score.argworst())

    def _scores_in_use(self) -> Score:
        """The first member's stands in for those of the other rows."""
        score = self.members.score
        in_use = jnp.arange(len(score.value), dtype=jnp.int32) < self.size
        return select(in_use, score, jax.tree.map(lambda leaf: leaf[:1], score))

    def drawn(self, random: Random) -> tuple["Pool", Array, Array, Array]:
        """For each particle: its home, the way from there to its guide, and a difference."""
        count, positions = len(self.homes.value), self.members.position
        lanes = jnp.arange(count, dtype=jnp.int32)

        def best_of(entrants: int) -> Array:
            drawn = random.integers(self.size, (count, entrants))
            return take(positions, take(drawn, (lanes, take(self.members.score, drawn).argbest())))

        in_turn = (self.cursor + lanes) % self.size
        home_index = jnp.where(self.loyal, in_turn, random.integers(self.size, (count,)))
        home = take(self.members, home_index)
        guide, head = best_of(_GUIDE_AMONG), best_of(_HEAD_AMONG)
        tail = take(positions, random.integers(self.size, (count,)))
        return self.replace(homes=home.score), home.position, guide - home.position, head - tail


def _in_line(flags: Array) -> Array:
    """The places of those that are set, and after them the number of flags."""
    counts, lanes = jnp.cumsum(flags, dtype=jnp.int32), jnp.arange(len(flags), dtype=jnp.int32)
    if len(flags) > _FEW:
        return jnp.searchsorted(counts, lanes + 1).astype(jnp.int32)
    return (counts[None] <= lanes[:, None]).sum(axis=1, dtype=jnp.int32)


def _stored(rows: Point) -> Point:
    """Or XLA would copy the whole pool, to read them from while it writes."""
    return compute_once(lambda: rows, jax.tree.map(jnp.zeros_like, rows))
