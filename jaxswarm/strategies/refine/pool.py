"""A large archive of good points. Each particle takes one, and tries to improve it."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.batching import put, put_block
from jaxswarm.engine.compat import compute_once
from jaxswarm.engine.pytree import Pytree, select, take
from jaxswarm.engine.random import Random
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Point

# The sizes of the tournaments for the guide g, and for a in the difference a - b.
# Tournaments favour the good members as ranks would, and need no sort.
_GUIDE_AMONG, _HEAD_AMONG = 4, 2
_FEW = 256  # up to this many particles, comparing all pairs takes the place of a search


class Pool(Pytree):
    """A ring buffer. The first `size` of `members` are in use, and `cursor` is written next.

    A particle's *home* is the member that it started from. Its new point joins the pool if it is no
    worse. In a `loyal` pool it replaces the home, so distant regions survive side by side.
    Otherwise it replaces the oldest member, so the pool drifts as a whole and forgets lucky points.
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

    def reset(self, size: Array, loyal: Array) -> "Pool":
        zero, half = jnp.int32(0), jnp.full_like(self.success, 0.5)
        return self.replace(size=size, cursor=zero, arrivals=zero, loyal=loyal, success=half)

    def shrink(self, size: Array) -> "Pool":
        """Shrink toward `size`. A loyal pool drops its worst member, any other its last rows."""
        drops_worst = self.loyal & self.is_full & (size < self.size)
        size = jnp.where(drops_worst, self.size - 1, size)
        worst = self._scores_in_use().argworst()
        kept = take(self.members, jnp.where(drops_worst, self.size - 1, worst))
        members = put(self.members, worst.astype(jnp.uint32), _materialised(kept))
        return self.replace(members=members, size=size, cursor=self.cursor % size)

    def successes(self, score: Score) -> Array:
        """For each particle, whether it did no worse than its home."""
        ties = ~self.homes.beats(score) & (score.value < jnp.inf)  # ties cross plateaus
        return score.beats(self.homes) | ties

    def insert(self, points: Point) -> "Pool":
        """Add the particles' successful points. Until the pool is full, all points are added."""
        count, joins = len(points.position), self.successes(points.score) | ~self.is_full
        joined, indices = joins.sum(dtype=jnp.int32), jnp.arange(count, dtype=jnp.int32)
        queue = jnp.where(self.loyal, jnp.where(joins, indices, count), _indices_of(joins))
        members = self.members
        # Write two blocks: from the cursor on, and from row 0, where the ring wraps. Each row looks
        # up its new point, because a scatter cannot be part of a single kernel.
        for first in (jnp.minimum(self.cursor, len(members.position) - count), jnp.int32(0)):
            rows = first + indices
            place = jnp.where(rows < self.cursor, rows + self.size, rows) - self.cursor
            newcomer = take(queue, jnp.minimum(place, count - 1))
            is_replaced = (rows < self.size) & (place < count) & (newcomer < count)
            new = take(points, jnp.minimum(newcomer, count - 1))
            block = _materialised(select(is_replaced, new, take(members, rows)))
            members = put_block(members, first.astype(jnp.uint32), block)
        dtype = self.success.dtype
        change = (joined.astype(dtype) - count * self.success) / self.size.astype(dtype)
        return self.replace(
            members=members,
            cursor=(self.cursor + jnp.where(self.loyal, count, joined)) % self.size,
            arrivals=self.arrivals + jnp.where(self.is_full, 0, count),
            success=self.success + jnp.where(self.is_full, change, 0),
        )

    def extremes(self) -> tuple[Score, Score]:
        """The scores of its best and its worst member."""
        score = self._scores_in_use()
        return take(score, score.argbest()), take(score, score.argworst())

    def _scores_in_use(self) -> Score:
        """The members' scores. Unused rows repeat the first score."""
        score = self.members.score
        in_use = jnp.arange(len(score.value), dtype=jnp.int32) < self.size
        return select(in_use, score, jax.tree.map(lambda leaf: leaf[:1], score))

    def draw(self, random: Random) -> tuple["Pool", Array, Array, Array]:
        """For each particle: its home, the vector from there to its guide, and a difference."""
        count, positions = len(self.homes.value), self.members.position
        indices = jnp.arange(count, dtype=jnp.int32)

        def best_of(entrants: int) -> Array:
            drawn = random.integers(self.size, (count, entrants))
            return take(
                positions, take(drawn, (indices, take(self.members.score, drawn).argbest()))
            )

        in_turn = (self.cursor + indices) % self.size
        home_index = jnp.where(self.loyal, in_turn, random.integers(self.size, (count,)))
        home = take(self.members, home_index)
        guide, head = best_of(_GUIDE_AMONG), best_of(_HEAD_AMONG)
        tail = take(positions, random.integers(self.size, (count,)))
        return self.replace(homes=home.score), home.position, guide - home.position, head - tail


def _indices_of(flags: Array) -> Array:
    """The indices of the true flags, padded with `len(flags)`."""
    counts, indices = jnp.cumsum(flags, dtype=jnp.int32), jnp.arange(len(flags), dtype=jnp.int32)
    if len(flags) > _FEW:
        return jnp.searchsorted(counts, indices + 1).astype(jnp.int32)
    return (counts[None] <= indices[:, None]).sum(axis=1, dtype=jnp.int32)


def _materialised(rows: Point) -> Point:
    """Store the rows first. Otherwise XLA copies the whole pool, to read it while it writes."""
    return compute_once(lambda: rows, jax.tree.map(jnp.zeros_like, rows))
