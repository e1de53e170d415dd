"""Which points a trial has evaluated, in a table of fixed size.

In a *small* space each point has a bit of its own. In any other, a point sets four bits of one
word, as in a Bloom filter. A visited point is then always recognised, and a new one is mistaken for
visited less than once in 100. That table is emptied when it holds `CAPACITY` points, and the hash
changes, so no point is hidden for long.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.batching import when
from jaxswarm.engine.pytree import take
from jaxswarm.engine.random import murmur
from jaxswarm.strategies.discrete.lattice import Lattice

WORDS = 2**14
SMALL = 32 * WORDS  # points
CAPACITY = 2**15
_ONE = np.uint32(1)


class Entries(NamedTuple):
    """For each point, its word of the table and its bits there."""

    word: Array
    bits: Array


class Visited(NamedTuple):
    table: Array
    held: Array  # how many points are in the table
    emptied: Array  # how often the table has been emptied

    @staticmethod
    def none() -> "Visited":
        return Visited(jnp.zeros(WORDS, jnp.uint32), jnp.int32(0), jnp.uint32(0))

    @property
    def is_unused(self) -> Array:
        return (self.held == 0) & (self.emptied == 0)

    def entries(self, lattice: Lattice, positions: Array) -> Entries:
        points = lattice.rounded(positions)
        digits = jnp.where(is_small(lattice), points - lattice.least, 0).astype(jnp.int32)
        index = jnp.sum(digits * _strides(lattice), axis=1, dtype=jnp.int32).astype(jnp.uint32)
        raw = lax.bitcast_convert_type(jnp.where(points == 0, 0, points), jnp.uint32)  # not -0.0
        raw = raw.reshape(len(points), -1)
        salts = murmur(murmur(np.arange(1, raw.shape[1] + 1, dtype=np.uint32)) + self.emptied)
        hashed = murmur(jnp.sum(murmur(raw ^ salts[None]), axis=1, dtype=jnp.uint32))
        other = murmur(~hashed)
        a, b, c, d = (_ONE << ((other >> shift) & 31) for shift in (0, 5, 10, 15))
        return Entries(
            jnp.where(is_small(lattice), index >> 5, hashed % WORDS).astype(jnp.int32),
            jnp.where(is_small(lattice), _ONE << (index & 31), a | b | c | d),
        )

    def repeats(self, entries: Entries, counted: Array) -> Array:
        """Which of the `counted` points are in the table, or the same as an earlier one of them."""
        word, bits = entries
        same = (word[:, None] == word[None]) & (bits[:, None] == bits[None])
        twice = (same & counted[None] & np.tri(len(counted), k=-1, dtype=bool)).any(axis=1)
        return counted & (twice | (take(self.table, word) & bits == bits))

    def with_entries(self, entries: Entries, counted: Array) -> "Visited":
        # Points that share a word all write the same value, so their order does not matter.
        shared = (entries.word[:, None] == entries.word[None]) & counted[None]
        bits = jnp.bitwise_or.reduce(jnp.where(shared, entries.bits[None], 0), axis=1)
        words = take(self.table, entries.word) | bits
        new = counted & ~self.repeats(entries, counted)
        return self._replace(
            table=self.table.at[entries.word].set(words, mode="promise_in_bounds"),
            held=self.held + new.sum(dtype=jnp.int32),
        )

    def with_room(self, lattice: Lattice, is_needed: Array) -> "Visited":
        def emptied(old: Visited) -> Visited:
            return Visited.none()._replace(emptied=old.emptied + 1)

        return when(is_needed & (self.held >= CAPACITY) & ~is_small(lattice), emptied, self)

    def left(self, lattice: Lattice) -> Array:
        """In a small space, how many points have not been visited."""
        return jnp.prod(_small_sizes(lattice), dtype=jnp.int32) - self.held

    def unvisited(self, lattice: Lattice, ranks: Array) -> Array:
        """In a small space, the points that have these ranks among those `left`."""
        ends = jnp.cumsum(lax.population_count(~self.table).astype(jnp.int32), dtype=jnp.int32)
        word = jnp.minimum(jnp.searchsorted(ends, ranks, side="right"), WORDS - 1)
        free = (~take(self.table, word)[:, None] >> np.arange(32, dtype=np.uint32)[None]) & 1
        within = jnp.cumsum(free, axis=1, dtype=jnp.int32)
        passed = within + (take(ends, word)[:, None] - within[:, -1:]) <= ranks[:, None]
        index = 32 * word + passed.sum(axis=1, dtype=jnp.int32)
        digits = index[:, None] // _strides(lattice) % _small_sizes(lattice)
        return lattice.least + digits.astype(lattice.least.dtype)


def is_small(lattice: Lattice) -> Array:
    return jnp.prod(lattice.sizes) <= SMALL


def _small_sizes(lattice: Lattice) -> Array:
    return jnp.where(is_small(lattice), jnp.maximum(lattice.sizes, 1), 1).astype(jnp.int32)


def _strides(lattice: Lattice) -> Array:
    sizes = _small_sizes(lattice)
    return jnp.cumprod(sizes, axis=1, dtype=jnp.int32) // sizes
