"""The archive of a search for several optima, and the test of whether two points share a basin."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswarm.engine.pytree import select, take
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Bounds, Point

CLOSE = 3e-3  # of the box; at an edge or in roughness, one optimum may be found this far apart
PRECISION = 1e-10  # of a refined value, as a share of a typical one
_ROUNDING = 30  # units in the last place


class KnownOptima(NamedTuple):
    """Where local searches have ended, best first, in a fixed number of rows."""

    points: Point
    radius: Array  # within which each is still to be refined, as a share of the box; else 0

    @staticmethod
    def empty(like: Point, rows: int) -> "KnownOptima":
        points = take(like, jnp.zeros(rows, jnp.int32))
        return KnownOptima(
            points.replace(score=points.score.worst()), jnp.zeros_like(points.score.value)
        )

    @property
    def in_use(self) -> Array:
        return self.points.score.value < jnp.inf

    def with_points(self, new: "KnownOptima") -> "KnownOptima":
        """The worst rows make room. Of equal ones, the older stay."""
        both = jax.tree.map(lambda *rows: jnp.concatenate(rows), self, new)
        return take(both, both.points.score.order()[: len(self.radius)])

    def without(self, row: Array, is_dropped: Array) -> "KnownOptima":
        """The other rows keep their places."""
        score, gone = self.points.score, is_dropped & (jnp.arange(len(self.radius)) == row)
        return self._replace(points=self.points.replace(score=select(gone, score.worst(), score)))

    def nearest(self, positions: Array, count: int, bounds: Bounds) -> tuple[Array, Array]:
        """For each position, the `count` nearest rows and their distances; inf if there is none."""
        gaps = distance(positions[:, None], self.points.position[None], bounds)
        gaps = jnp.where(self.in_use[None], gaps, jnp.inf)
        rows, distances = [], []
        for _ in range(count):  # quicker than XLA's top_k, for so few
            rows.append(lax.argmin(gaps, 1, jnp.int32))
            distances.append(gaps.min(axis=1))
            gaps = jnp.where(jnp.arange(gaps.shape[1])[None] == rows[-1][:, None], jnp.inf, gaps)
        return jnp.stack(rows, axis=1), jnp.stack(distances, axis=1)


def distance(a: Array, b: Array, bounds: Bounds) -> Array:
    """The root mean square over the last axis, in shares of each side of the box."""
    sides = jnp.where(bounds.width > 0, bounds.width, 1)
    shares = (a - b) / lax.expand_dims(sides, range(max(a.ndim, b.ndim) - 1))
    return jnp.sqrt(jnp.mean(shares**2, axis=-1))


def rounding(score: Score, gap: Array, typical: Array) -> Array:
    """The difference of values that says nothing about two points which are `gap` apart.

    A value near 0 may be a difference of terms of the function's `typical` size.
    """
    size = jnp.where(jnp.isfinite(score.value), jnp.abs(score.value), 0)
    eps = float(jnp.finfo(size.dtype).eps)
    is_unresolved = gap < max(eps, PRECISION) ** 0.5
    return _ROUNDING * eps * size + is_unresolved * max(_ROUNDING * eps, PRECISION) * typical


def is_hill(between: Score, a: Score, b: Score, gap: Array, tolerance: Array) -> Array:
    """Whether a point between two others is worse than both: the hill-valley test (Ursem 1999)."""
    # The chord between two close points of a curved edge may be infeasible, or have no value.
    is_chord = (gap < CLOSE) & ~(between.feasible() & (between.value < jnp.inf))
    return a.improves(between, tolerance) & b.improves(between, tolerance) & ~is_chord
