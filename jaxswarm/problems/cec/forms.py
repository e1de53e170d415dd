"""The ways in which basic functions make a problem. Each is called as `form(x, shift, matrix)`."""

import dataclasses
import math
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxswarm.problems.cec import basic

Basic = Callable[[Array], Array]


@dataclasses.dataclass(frozen=True)
class Single:
    """One basic function, shifted and rotated."""

    function: Basic
    rotated: bool = True

    def __call__(self, x: Array, shift: Array, matrix: Array) -> Array:
        if self.function is basic.lunacek:
            mirrored = _mirrored(x - shift, shift)
            return basic.lunacek(mirrored, _product(matrix, mirrored))
        return self.function(_product(matrix, x - shift) if self.rotated else x - shift)


@dataclasses.dataclass(frozen=True)
class Hybrid:
    """A sum of basic functions, each applied to its own share of the coordinates.

    The matrix shuffles as well as rotates: its rows come in the shuffled order.
    """

    functions: tuple[Basic, ...]
    shares: tuple[float, ...]

    def __call__(self, x: Array, shift: Array, matrix: Array) -> Array:
        z = _product(matrix, x - shift)
        sizes = [math.ceil(share * len(z)) for share in self.shares[:-1]]
        total, first = jnp.zeros((), z.dtype), 0
        for function, size in zip(self.functions, [*sizes, len(z) - sum(sizes)], strict=True):
            # The organisers' Schaffer F7 reads the first coordinates, whichever group is its own.
            group = z[:size] if function is basic.schaffer_f7 else z[first : first + size]
            total += function(_mirrored(group, shift) if function is basic.lunacek else group)
            first += size
        return total


@dataclasses.dataclass(frozen=True)
class Composition:
    """A weighted mean of parts. Each part has the most weight near its own shift.

    `shift` and `matrix` have a leading axis over the parts. The reports call the factors lambda,
    the widths sigma, and the heights bias.
    """

    parts: tuple[Single | Hybrid, ...]
    factors: tuple[float, ...]
    widths: tuple[float, ...]
    heights: tuple[float, ...]

    def __call__(self, x: Array, shift: Array, matrix: Array) -> Array:
        values, weights = [], []
        for i, part in enumerate(self.parts):
            values.append(self.factors[i] * part(x, shift[i], matrix[i]) + self.heights[i])
            weights.append(_weight(x - shift[i], self.widths[i]))
        return _weighted_mean(jnp.stack(values), jnp.stack(weights))


def _weight(offset: Array, width: float) -> Array:
    """Infinite at the part's own shift."""
    square = jnp.sum(offset**2)
    safe = jnp.where(square == 0, 1, square)
    weight = jnp.exp(-safe / (2 * len(offset) * width**2)) / jnp.sqrt(safe)
    return jnp.where(square == 0, jnp.inf, weight)


def _weighted_mean(values: Array, weights: Array) -> Array:
    total = weights.sum()
    weights = jnp.where(total == jnp.inf, (weights == jnp.inf).astype(weights.dtype), weights)
    weights = jnp.where(total == 0, 1, weights)  # far outside the box
    return jnp.sum(weights * values) / weights.sum()


def _product(matrix: Array, vector: Array) -> Array:
    return jnp.matmul(vector, matrix.T, precision="highest")


def _mirrored(z: Array, shift: Array) -> Array:
    """Lunacek's second funnel lies on the side given by the signs of the shift's first entries."""
    return jnp.where(shift[: len(z)] < 0, -z, z)
