"""The legal values of discrete coordinates, and steps between them."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.engine.state import Bounds


class Lattice(NamedTuple):
    """Each field is a row, with an entry for each coordinate."""

    whole: Array
    least: Array
    most: Array
    is_open: bool  # whether a real coordinate may lie beyond these

    @staticmethod
    def of(bounds: Bounds, whole: Array) -> "Lattice":
        least = jnp.where(whole, jnp.ceil(bounds.low), bounds.low)
        most = jnp.where(whole, jnp.floor(bounds.high), bounds.high)
        return Lattice(whole[None], least[None], most[None], bounds.walls is not None)

    @property
    def free(self) -> Array:
        """The discrete coordinates that have more than one value."""
        return self.whole & (self.most > self.least)

    @property
    def sizes(self) -> Array:
        """How many values each coordinate has; inf for a real one, unless it is fixed."""
        span = self.most - self.least
        return jnp.where(self.whole | (span == 0), span + 1, jnp.inf)

    def rounded(self, positions: Array) -> Array:
        nearest = jnp.where(self.whole, jnp.round(positions), positions)
        inside = jnp.clip(nearest, self.least, self.most)
        return jnp.where(self.whole, inside, positions) if self.is_open else inside

    def at(self, shares: Array) -> Array:
        """Legal points, all equally likely if `shares` are uniform on 0..1."""
        points = self.least + shares * (self.most - self.least + self.whole)
        return self.rounded(jnp.where(self.whole, jnp.floor(points), points))

    def stepped(self, positions: Array, where: Array, length: Array, upward: Array) -> Array:
        """Another value, `length` away. A step that would leave the range turns, or stops short."""
        now = self.rounded(positions)
        upward = (now < self.most) & (upward | (now <= self.least))
        new = jnp.clip(now + jnp.where(upward, length, -length), self.least, self.most)
        return jnp.where(where, new, positions)

    def redrawn(self, positions: Array, where: Array, share: Array) -> Array:
        """Any other value, all equally likely if `share` is uniform on 0..1."""
        new = self.least + jnp.floor(share * (self.most - self.least))
        new = jnp.minimum(new + (new >= self.rounded(positions)), self.most)
        return jnp.where(where, new, positions)


def one_of(allowed: Array, share: Array) -> Array:
    """A mask with one of the `allowed` entries, if any, for each of a column of uniform numbers."""
    ends = jnp.cumsum(allowed, axis=-1, dtype=jnp.int32)
    total = ends[:, -1:]
    drawn = jnp.minimum((share * total.astype(share.dtype)).astype(jnp.int32), total - 1)
    return allowed & (ends == drawn + 1)
