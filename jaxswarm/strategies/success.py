"""Choosing among several kinds of move by how well each has lately done."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.checks import Number


def count_by_kind(kinds: Array, counted: Array, like: Array) -> Array:
    """How many of the `counted` particles made each kind of move. `like` has an entry for each."""
    is_of = kinds[None] == jnp.arange(len(like), dtype=jnp.int32)[:, None]
    return (is_of & counted[None]).sum(axis=1, dtype=like.dtype)


def weights_by_success(success: Array, least: Number, guard: float = 0) -> Array:
    """Each kind's share of the success, plus `least`, so that none dies out.

    A `guard` is added to the total, so that the shares fade once nothing succeeds.
    """
    total = success.sum() + guard
    return success / jnp.where(total > 0, total, 1) + least


def roulette(weights: Array, uniform: Array) -> Array:
    """A kind for each `uniform` number, with chances in proportion to the weights."""
    ends = jnp.cumsum(weights)
    return (uniform[:, None] * ends[-1] >= ends[None, :-1]).sum(axis=1, dtype=jnp.int32)
