"""The front of a trial with several objectives: the points that no other dominates."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.state import Archive, Point


def admit(archive: Archive, seen: Point, thin: Callable[[Array, Array, int], Array]) -> Archive:
    """The best of the archive's points and these. If too many are left, `thin` drops some."""
    size = len(archive.valid)
    score = archive.points.score
    if seen.score.slack is not None:
        score = score.with_slack(seen.score.slack[0])
    both = jax.tree.map(
        lambda old, new: jnp.concatenate([old, new]), archive.points.replace(score=score), seen
    )
    objectives, kept = both.score.objectives, both.score.value < jnp.inf
    if (level := both.score.level()) is not None:
        kept &= level == jnp.where(kept, level, jnp.inf).min()
    # Of equal points the first stays, so a new point does not replace its copy.
    index = jnp.arange(len(kept), dtype=jnp.int32)
    no_worse, better = pairwise(objectives)
    beaten = kept[None] & no_worse & (better | (index[None] < index[:, None]))
    kept = thin(objectives, kept & ~beaten.any(axis=1), size)
    rows = places_of(kept, size)
    points = take(both, rows)
    in_use = index[:size] < kept.sum()
    return Archive(points.replace(score=select(in_use, points.score, points.score.worst())))


def pairwise(objectives: Array) -> tuple[Array, Array]:
    """At [i, j]: whether point j is no worse than i in every objective, and better in some."""
    columns = list(objectives.T)
    no_worse, better = (
        columns[0][None] <= columns[0][:, None],
        columns[0][None] < columns[0][:, None],
    )
    for column in columns[1:]:
        no_worse &= column[None] <= column[:, None]
        better |= column[None] < column[:, None]
    return no_worse, better


def places_of(mask: Array, count: int) -> Array:
    """The indices of the first `count` true items. Where there are fewer, the rest are in range."""
    passed = jnp.cumsum(mask, dtype=jnp.int32)
    places = (passed[None] <= jnp.arange(count, dtype=jnp.int32)[:, None]).sum(1, dtype=jnp.int32)
    return jnp.minimum(places, len(mask) - 1)
