"""The shape of a normal distribution, learnt from ranked draws without an eigenvalue solver.

A shape A turns standard normal draws z into offsets A z. With weights w that favour the good draws
and add up to 0, G = sum(w z z') says where A is too short or too long, and A <- A exp(rate G / 2)
corrects it (Glasmachers et al. 2010; Beyer and Sendhoff 2017). The fewer numbers a part of G has,
the faster it can be learnt (Akimoto and Hansen 2020). So single directions have a high rate, and
the whole matrix a low one. In many dimensions that rate is nearly 0, and `LowRank` leaves the
matrix out.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.batching import when
from jaxswarm.engine.checks import Number
from jaxswarm.engine.compat import compute_once
from jaxswarm.strategies.motion.principal_axes import product

_SIGNS = np.array([-1, 1] * 4)  # the directions of `LowRank`: short ones and long ones
_DECAY = 0.2  # of their lengths toward 1, so that one which is of no use is free to turn


class Lesson(NamedTuple):
    """What one iteration has to teach."""

    draws: Array
    offsets: Array
    weights: Array
    path: Array  # a running sum of the centre's steps, as a draw
    path_weight: float
    matrix_rate: Number
    direction_rate: Number


class Full(NamedTuple):
    matrix: Array
    stiff: Array  # the unit draw along which A is most too long, as far as is known
    couplings: Array  # each coordinate's variance, over its variance when the others are known

    @staticmethod
    def round(deviations: Array, draws: Array) -> "Full":
        return Full(jnp.diag(deviations), _unit(draws[0]), jnp.ones_like(deviations))

    def offsets(self, draws: Array) -> Array:
        return product(draws, self.matrix.T)

    def deviations(self) -> Array:
        return jnp.linalg.norm(self.matrix, axis=1)

    def scaled(self, factors: Array) -> "Full":
        """Each coordinate of the offsets by its factor."""
        return self._replace(matrix=self.matrix * factors[:, None])

    def learnt(self, lesson: Lesson, iteration: Array) -> tuple["Full", Array]:
        """The new shape, and the path as a draw of it."""
        draws, offsets, weights, path = lesson[:4]
        along = product(draws, self.stiff)
        # G less its diagonal, which `scaled` learns, times the stiff direction.
        pull = product(weights * along, draws) - self.stiff * product(weights, draws**2)
        stiff_gain = jnp.expm1(lesson.direction_rate / 2 * product(pull, self.stiff))
        path_gain = lesson.matrix_rate / 2 * lesson.path_weight
        more = jnp.stack([path, self.stiff])
        rows = jnp.concatenate([draws, more])
        offsets = jnp.concatenate([offsets, self.offsets(more)])
        gains = jnp.append(lesson.matrix_rate / 2 * weights, jnp.stack([path_gain, stiff_gain]))
        matrix = self.matrix * (1 - path_gain) + product(offsets.T, gains[:, None] * rows)
        # Oja's (1982) rule finds the eigenvector that has the least eigenvalue.
        stiff = _unit(self.stiff - lesson.direction_rate * pull)
        is_due = iteration % max(len(matrix) // 2, 1) == 0  # so its cost is quadratic
        couplings = when(is_due, lambda _: self._measured_couplings(), self.couplings)
        return Full(matrix, stiff, couplings), path - product(gains * product(rows, path), rows)

    def _measured_couplings(self) -> Array:
        """The diagonal of the inverse of the correlations, by Goodnight's (1979) sweeps.

        A library's solver would keep the loop from being one kernel.
        """
        rows, dim = _unit(self.matrix), len(self.matrix)
        tiny = dim * jnp.finfo(rows).eps

        def sweep(at: Array, matrix: Array) -> Array:
            row, is_at = matrix[at], jnp.arange(dim) == at
            pivot = jnp.maximum(row[at], tiny)
            row = jnp.where(is_at, -1, row)
            row, ratios = compute_once(lambda: (row, row / pivot), (row, row))
            return jnp.where(is_at[None] | is_at[:, None], 0, matrix) - row[:, None] * ratios[None]

        identity = jnp.eye(dim, dtype=rows.dtype)
        swept = lax.fori_loop(0, dim, sweep, product(rows, rows.T) + tiny * identity)
        return jnp.nan_to_num(jnp.abs(jnp.sum(swept * identity, axis=0)), nan=jnp.inf)


class LowRank(NamedTuple):
    """A = diag(scales) (I + V' diag(lengths - 1) V), as in VkD-CMA (Akimoto and Hansen 2016)."""

    scales: Array
    directions: Array  # V, with orthonormal rows
    lengths: Array

    @staticmethod
    def round(deviations: Array, draws: Array) -> "LowRank":
        directions = _orthonormal(_orthonormal(draws[: len(_SIGNS)]))
        return LowRank(deviations, directions, jnp.ones(len(directions), draws.dtype))

    @property
    def couplings(self) -> Array:
        return self._diagonal(2) * self._diagonal(-2)

    def offsets(self, draws: Array) -> Array:
        return self._stretched(draws, 1) * self.scales[None]

    def deviations(self) -> Array:
        return self.scales * jnp.sqrt(self._diagonal(2))

    def scaled(self, factors: Array) -> "LowRank":
        return self._replace(scales=self.scales * factors)

    def learnt(self, lesson: Lesson, iteration: Array) -> tuple["LowRank", Array]:
        """The new shape, and the path as a draw of it."""
        path, rate = lesson.path[None], lesson.direction_rate
        signs = _SIGNS[: len(self.lengths)].astype(path.dtype)
        rows = jnp.concatenate([lesson.draws, path])
        gains = jnp.append(lesson.weights, lesson.path_weight / 2)
        along = product(self.directions, rows.T)
        pulls = product(along * gains[None], rows) - self.directions * product(gains, rows**2)[None]
        within = product(pulls, self.directions.T)
        logs = jnp.log(self.lengths) + rate / 2 * jnp.clip(jnp.diag(within), -5, 5)
        most = -0.4 * np.log(jnp.finfo(logs.dtype).eps)
        logs = signs * jnp.clip(signs * logs - rate * _DECAY, 0, most)
        # The more two lengths differ, the more a small turn between them changes the shape.
        outward = signs / jnp.maximum(2 * jnp.sinh(signs * logs), 1)
        gaps = 2 * jnp.sinh(logs[:, None] - logs[None])
        mixing = within * (gaps / (gaps**2 + 1) - outward[:, None])
        turns = outward[:, None] * pulls + product(mixing, self.directions)
        new = LowRank(self.scales, _orthonormal(self.directions + rate * turns), jnp.exp(logs))
        return new, new._stretched(self._stretched(path, 1), -1)[0]

    def _stretched(self, rows: Array, power: int) -> Array:
        along = product(rows, self.directions.T) * (self.lengths**power - 1)[None]
        return rows + product(along, self.directions)

    def _diagonal(self, power: int) -> Array:
        """Of this power of the stretch. Rounding must not take it below its least eigenvalue."""
        lengths = self.lengths**power
        diagonal = 1 + product(lengths - 1, self.directions**2)
        return jnp.maximum(diagonal, lengths.min().clip(max=1))


def _unit(rows: Array) -> Array:
    return rows / jnp.linalg.norm(rows, axis=-1, keepdims=True)


def _orthonormal(rows: Array) -> Array:
    """Of rows that are nearly orthogonal, by Newton and Schulz's iteration."""
    rows = _unit(rows)
    for _ in range(2):
        rows = 1.5 * rows - 0.5 * product(product(rows, rows.T), rows)
    return rows
