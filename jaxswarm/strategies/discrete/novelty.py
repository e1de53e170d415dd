"""Moving particles off the points that have been evaluated."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.batching import when
from jaxswarm.engine.pytree import take
from jaxswarm.engine.random import Random, murmur
from jaxswarm.strategies.discrete.lattice import Lattice, one_of
from jaxswarm.strategies.discrete.visited import Visited, is_small

# A particle tries neighbours, then a random walk, then random points, up to these counts of tries.
_NEIGHBOURS, _WALK, _TRIES = 4, 10, 16


def at_new_points(
    positions: Array, active: Array, lattice: Lattice, visited: Visited, random: Random
) -> tuple[Array, Array]:
    """Move each `active` repeat to a new point. Also flag the particles for which none was left."""
    shape, small = (_TRIES, len(positions), 1), is_small(lattice)
    draws = *random.uniform_pair(shape), random.uniform(shape)
    anywhere = random.bits(positions.shape)[0]

    def repeats(positions: Array) -> Array:
        return visited.repeats(visited.entries(lattice, positions), active)

    def try_another(carry: Any) -> Any:
        tries, now, repeated = carry
        which, how, share = take(draws, tries)
        origin = jnp.where(tries < _NEIGHBOURS, positions, now)
        chosen = one_of(lattice.free, which)
        near = lattice.stepped(origin, chosen, jnp.ones_like(share), share < 0.5)
        near = jnp.where(how < 0.75, near, lattice.redrawn(origin, chosen, share))
        shares = (murmur(anywhere + tries.astype(jnp.uint32)) >> 8).astype(now.dtype) * 2.0**-24
        now = jnp.where(repeated[:, None], jnp.where(tries < _WALK, near, lattice.at(shares)), now)
        return tries + 1, now, repeats(now)

    def should_retry(carry: Any) -> Array:
        return carry[2].any() & (carry[0] < jnp.where(small, _WALK, _TRIES))

    first = jnp.int32(0), positions, repeats(positions)
    _, moved, stuck = lax.while_loop(should_retry, try_another, first)

    def from_unvisited(_: Any) -> tuple[Array, Array]:
        """List the last unvisited points, which random tries would take too long to find."""
        taken = visited.with_entries(visited.entries(lattice, moved), active & ~stuck)
        left, place = taken.left(lattice), jnp.cumsum(stuck, dtype=jnp.int32) - 1
        gap = jnp.maximum(left // jnp.maximum(place[-1] + 1, 1), 1)
        listed = taken.unvisited(lattice, place * gap + random.integers(gap, place.shape))
        is_placed = stuck & (place < left)
        return jnp.where(is_placed[:, None], listed, moved), stuck & ~is_placed

    return when(small & stuck.any(), from_unvisited, (moved, jnp.zeros_like(stuck)))
