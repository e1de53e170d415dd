"""Moves of a `Permutation`. Its coordinates are keys: here, the place of each item in the order."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.hooks import Hooks
from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.random import Random
from jaxswarm.engine.slots import Context
from jaxswarm.engine.state import Orderings, Particle, Setup
from jaxswarm.strategies.fronts import front_of

EXCHANGE, REVERSE = REORDERINGS = range(2)
_MOST_STEPS = 8  # of one move
# The chances that a move takes another step, that a step has no donor, and that it keeps the last.
_ONWARD, _BLIND, _SAME_DONOR = 0.6, 0.1, 0.5


class FrontReordering(Hooks):
    """For the slot `discrete`: particles reorder a point of the front, with the others as donors.

    All do if there are only orderings, and else half. See `reordered`.
    """

    def begin(self, context: Context, setup: Setup) -> Orderings | None:
        return setup.variables and setup.variables.orderings

    def after_move(
        self, particles: Particle, wanted: Array, context: Context
    ) -> tuple[Particle, Array]:
        orderings, front, random = context.memory, front_of(context), context.random
        count, dim = particles.position.shape
        donors = from_digits(orderings, to_digits(orderings, front.points.position))
        known = jnp.maximum(front.count, 1)
        own = take(donors, random.integers(known, (count,)))
        kinds = random.integers(len(REORDERINGS), (count,))
        new = particles.replace(position=reordered(orderings, own, donors, known, kinds, random))
        share = 1.0 if orderings.later(dim).min() >= 0 else 0.5
        reorders = wanted & (front.count > 0) & (random.uniform((count,)) < share)
        return select(reorders, new, particles), wanted


def reordered(
    orderings: Orderings, own: Array, donors: Array, count: Any, kinds: Array, random: Random
) -> Array:
    """Each row of `own`, with one of its orderings changed by a few steps of its kind.

    A step gives an item the place or the neighbour that it has in one of the first `count` donors.
    That parts another item from its own, and the next step is for that one. For reversals this is
    the inver-over of Tao and Michalewicz (1998).
    """
    draws = random.uniform((len(own), _MOST_STEPS + 1, 6))
    blocks = [(first, n) for first, n in orderings.blocks if n > 1]
    which = _below(sum(n for _, n in blocks), random.uniform((len(own), 1)))
    for first, n in blocks:
        keys, known = (it[:, first : first + n].round().astype(jnp.int32) for it in (own, donors))
        new = jax.vmap(_moved, (0, None, None, 0, 0))(keys, known, count, kinds, draws)
        new = jnp.where((which >= 0) & (which < n), new, keys)
        own, which = own.at[:, first : first + n].set(new.astype(own.dtype)), which - n
    return own


class _Move(NamedTuple):
    keys: Array
    item: Array
    side: Array  # +1 or -1: where the item has the neighbour that it is to lose
    donor: Array  # -1 before the first step
    goes_on: Array


def _moved(keys: Array, donors: Array, count: Any, kind: Array, draws: Array) -> Array:
    n = len(keys)

    def item_at(keys: Array, place: Array) -> Array:
        return lax.argmax(keys == place % n, 0, jnp.int32)

    def step(move: _Move, draws: Array) -> tuple[_Move, None]:
        (keys, item, side, row, goes_on), (onward, blind, same, whose, where, how) = move, draws
        row = jnp.where((row >= 0) & (same < _SAME_DONOR), row, _below(count, whose))
        here, given = take(keys, item), take(donors, (row, item))
        beside = given + jnp.where(how < 0.5, -1, 1)
        there = jnp.where(kind == EXCHANGE, given, take(keys, item_at(take(donors, row), beside)))
        apart = (there - here) % n
        agrees = jnp.where(kind == EXCHANGE, apart == 0, (apart == 1) | (apart == n - 1))
        is_blind = (blind < _BLIND) | (agrees & (move.donor < 0))
        there = jnp.where(is_blind, (here + 1 + _below(n - 1, where)) % n, there)
        goes_on &= is_blind | ~agrees

        new = jnp.where(keys == here, there, jnp.where(keys == there, here, keys))
        new = jnp.where(kind == REVERSE, _reversed(keys, here, there, side), new)
        parted, item = item_at(keys, here + side), item_at(keys, there + side * (kind == REVERSE))
        side = jnp.where((take(new, parted) - take(new, item)) % n == 1, 1, -1).astype(jnp.int32)
        keys = jnp.where(goes_on, new, keys)
        return _Move(keys, item, side, row, goes_on & (onward < _ONWARD)), None

    side = 2 * _below(2, draws[0, 1]) - 1
    first = _Move(keys, _below(n, draws[0, 0]), side, jnp.int32(-1), jnp.array(True))
    return lax.scan(step, first, draws[1:])[0].keys


def _reversed(keys: Array, here: Array, there: Array, side: Array) -> Array:
    """Make the items at two places neighbours. Each loses the one on that `side`."""
    low, high = jnp.minimum(here, there) + (side > 0), jnp.maximum(here, there) - (side < 0)
    return jnp.where((keys >= low) & (keys <= high), low + high - keys, keys)


def _below(limit: Any, uniform: Array) -> Array:
    return jnp.minimum((uniform * limit).astype(jnp.int32), limit - 1)


def to_digits(orderings: Orderings | None, positions: Array) -> Array:
    """With each ordering as its Lehmer code: for each item, how many later items come before it.

    Any digits in range are one ordering, so a table of visited integers serves for orderings too.
    """

    def digits(keys: Array) -> Array:
        is_later = ~jnp.tri(keys.shape[1], dtype=bool)
        return (is_later[None] & (keys[:, None] < keys[:, :, None])).sum(axis=2, dtype=keys.dtype)

    return _changed(orderings, positions, digits)


def from_digits(orderings: Orderings | None, positions: Array) -> Array:
    """The inverse of `to_digits`, with whole keys."""

    def keys(digits: Array) -> Array:
        items = jnp.arange(digits.shape[1], dtype=jnp.int32)

        def insert(places: Array, item: Array) -> tuple[Array, None]:
            is_pushed = (items[:, None] > item) & (places >= take(places, item)[None])
            return places + is_pushed, None

        return lax.scan(insert, digits.T, items, reverse=True)[0].T

    return _changed(orderings, positions, keys)


def _changed(orderings: Orderings | None, rows: Array, change: Callable[[Array], Array]) -> Array:
    for first, n in orderings.blocks if orderings else ():
        rows = rows.at[:, first : first + n].set(change(rows[:, first : first + n]))
    return rows
