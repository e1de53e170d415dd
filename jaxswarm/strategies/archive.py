"""Rules for thinning a full archive. Each drops one point, and then scores the rest again."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.slots import Thinning


class _Ranked(NamedTuple):
    """A rank and a value, with a row for each objective and a column for each point."""

    rank: Array
    value: Array


class Crowding(Thinning):
    """Drop the point whose neighbours along each objective are nearest to each other (Deb 2002).

    It spreads two objectives evenly. With more, those neighbours say little about distance.
    """

    def merit(self, scaled: Array, below: Array, above: Array) -> Any:
        """From each point's values and its neighbours', with a row for each objective."""
        return sum(list(above - below))

    def __call__(self, objectives: Array, kept: Array, size: int) -> Array:
        """Rows beyond the first `size` come in one by one, and each time one row leaves."""
        scaled = normalised(objectives, kept).T
        index = jnp.arange(len(kept), dtype=jnp.int32)
        present = kept & (jnp.cumsum(kept, dtype=jnp.int32) <= size)
        own, below, above = _neighbours(scaled, present)

        def column(side: _Ranked, row: Array) -> _Ranked:
            return _Ranked(*(take(rows.T, row)[:, None] for rows in side))

        def exchange(carry: Any) -> Any:
            present, waiting, below, above = carry
            row = lax.argmax(waiting, 0, jnp.int32)
            new = column(own, row)
            below = select((below.rank < new.rank) & (new.rank < own.rank), new, below)
            above = select((own.rank < new.rank) & (new.rank < above.rank), new, above)
            present |= index == row
            gone = _least(self.merit(scaled, below.value, above.value), present)
            # Link the neighbours of the dropped point to each other.
            rank = column(own, gone).rank
            below, above = (
                select(one.rank == rank, column(one, gone), one) for one in (below, above)
            )
            return present & (index != gone), waiting & (index != row), below, above

        first = present, kept & ~present, below, above
        return lax.while_loop(lambda carry: carry[1].any(), exchange, first)[0]


class Spacing(Thinning):
    """Of the two nearest points, drop the one whose next neighbour is nearer (SPEA2's rule)."""

    def distances(self, scaled: Array, point: Array) -> Any:
        """Squared, from `point` to each column of `scaled`."""
        return sum((row - own) ** 2 for row, own in zip(scaled, point, strict=True))

    def __call__(self, objectives: Array, kept: Array, size: Any) -> Array:
        scaled = normalised(objectives, kept).T
        index = jnp.arange(len(kept), dtype=jnp.int32)

        def row(one: Array, kept: Array) -> Array:
            distances = self.distances(scaled, take(scaled.T, one))
            return jnp.where(kept & (index != one), distances, jnp.inf)

        # Dropping a point can only raise the others' nearest distances. So it is enough to measure
        # the least of them again: if it is still the least, it is up to date.
        def drop_or_update(carry: Any) -> Any:
            kept, nearest = carry
            one = _least(nearest, kept)
            distances = row(one, kept)
            other = lax.argmin(distances, 0, jnp.int32)
            nearest = jnp.where(index == one, take(distances, other), nearest)
            is_least = take(distances, other) <= jnp.where(kept, nearest, jnp.inf).min()
            gone = self.choose(one, other, lambda a, b: row(a, kept & (index != b)).min())
            return kept & ~(is_least & (index == gone)), nearest

        every = self.distances(scaled[:, None, :], scaled[:, :, None])
        is_other = kept[None] & (index[None] != index[:, None])
        first = kept, jnp.where(is_other, every, jnp.inf).min(axis=1)
        return lax.while_loop(lambda carry: carry[0].sum() > size, drop_or_update, first)[0]

    def choose(self, one: Array, other: Array, next_nearest: Any) -> Array:
        return jnp.where(next_nearest(other, one) < next_nearest(one, other), other, one)


class NearDominance(Spacing):
    """Drop the point that another comes nearest to dominating (after Li, Yang and Liu 2014).

    A neighbour's distance counts only the objectives in which the neighbour is worse. That spreads
    the points and also drops those that lag behind, with any number of objectives.
    """

    def distances(self, scaled: Array, point: Array) -> Any:
        return sum(jnp.maximum(row - own, 0) ** 2 for row, own in zip(scaled, point, strict=True))

    def choose(self, one: Array, other: Array, next_nearest: Any) -> Array:
        return one


class LeastLoss(Crowding):
    """Drop the point that alone dominates the least area; beyond two objectives, `NearDominance`.

    That area is the hypervolume that the front would lose, which is costly with more objectives.
    """

    def merit(self, scaled: Array, below: Array, above: Array) -> Any:
        sides = above - scaled
        return jnp.where(jnp.isinf(sides).any(axis=0), jnp.inf, sides[0] * sides[1])

    def __call__(self, objectives: Array, kept: Array, size: int) -> Array:
        if objectives.shape[1] > 2:
            return NearDominance()(objectives, kept, size)
        return super().__call__(objectives, kept, size)


def crowding_distances(objectives: Array, kept: Array) -> Array:
    """Infinite at the ends of each objective."""
    scaled = normalised(objectives, kept).T
    _, below, above = _neighbours(scaled, kept)
    return Crowding().merit(scaled, below.value, above.value)


def normalised(objectives: Array, kept: Array) -> Array:
    """Each objective from 0 to 1 over the kept rows. The other rows are 0."""
    mask = kept[:, None]
    halves = objectives / 2  # so that no difference overflows
    least = jnp.where(mask, halves, jnp.inf).min(axis=0, keepdims=True)
    span = jnp.where(mask, halves, -jnp.inf).max(axis=0, keepdims=True) - least
    return jnp.where(mask & (span > 0), (halves - least) / jnp.where(span > 0, span, 1), 0)


def _neighbours(scaled: Array, present: Array) -> tuple[_Ranked, _Ranked, _Ranked]:
    """Each point's rank and value, and those of the nearest `present` points below and above it."""
    count = len(present)
    index = jnp.broadcast_to(jnp.arange(count, dtype=jnp.int32), scaled.shape)
    # Counting the points before each is quicker than XLA's sort, for so few.
    own, other = scaled[:, None, :], scaled[:, :, None]
    is_before = (other < own) | ((other == own) & (index[:, :, None] < index[:, None, :]))
    rank = is_before.sum(axis=1, dtype=jnp.int32)
    rows = jnp.arange(len(scaled))[:, None]
    order = jnp.zeros_like(index).at[rows, rank].set(index, mode="promise_in_bounds")
    values = jnp.take_along_axis(scaled, order, 1, mode="clip")
    there = take(present, order)
    last = lax.cummax(jnp.where(there, index, -1), axis=1)
    following = lax.cummin(jnp.where(there, index, count), axis=1, reverse=True)

    def side(nearest: Array, step: int, none: int) -> _Ranked:
        exists = (rank + step >= 0) & (rank + step < count)
        found = jnp.where(exists, jnp.take_along_axis(nearest, rank + step, 1, mode="clip"), none)
        value = jnp.take_along_axis(values, found, 1, mode="clip")
        return _Ranked(found, jnp.where(found == none, step * jnp.inf, value))

    return _Ranked(rank, scaled), side(last, -1, -1), side(following, 1, count)


def _least(values: Array, kept: Array) -> Array:
    """The index of the least kept value, even if all kept values are infinite."""
    finite = jnp.minimum(values, jnp.finfo(values.dtype).max)
    return lax.argmin(jnp.where(kept, finite, jnp.inf), 0, jnp.int32)
