"""A quadratic model of scored points, and its least point within a trust region.

The stages, and trusting a model by its ranking, follow lq-CMA-ES (Hansen 2019).
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular

from jaxswarm.engine.batching import per_trial
from jaxswarm.engine.checks import Number
from jaxswarm.strategies.motion.principal_axes import eigh

_POINTS_PER_TERM = 1.1  # before a stage is fitted
_DECAY = 2.5  # a point's weight falls by exp(-this) for as many ranks as there are terms
# Multiples of the slope, tried as additions to the curvatures until a step is short enough.
_DAMPINGS = np.r_[1e-12, np.geomspace(1e-3, 1e2, 31)]


class Quadratic(NamedTuple):
    """slope . z + z . curvature z / 2, where z = (x - centre) @ whitening. It only ranks points.

    In z, the points of the fit have about unit variance in every direction.
    """

    centre: Array  # the best of those points
    whitening: Array
    colouring: Array  # the way back: x = centre + z @ colouring
    slope: Array
    curvature: Array

    @staticmethod
    def flat(centre: Array) -> "Quadratic":
        zeros = jnp.zeros(2 * centre.shape, centre.dtype)
        return Quadratic(centre, zeros, zeros, jnp.zeros_like(centre), zeros)

    def predict(self, positions: Array) -> Array:
        with _full_precision():
            z = (positions - self.centre[None]) @ self.whitening
            return jnp.sum((self.slope[None] + z @ self.curvature / 2) * z, axis=1)

    def least_within(self, radius: Number) -> Array:
        """The least point with |z| <= radius, or that of a slightly smaller region."""
        curvatures, axes = eigh(self.curvature)
        dampings = jnp.linalg.norm(self.slope) * jnp.asarray(_DAMPINGS, self.slope.dtype)
        damped = (curvatures - jnp.minimum(curvatures[0], 0))[None] + dampings[:, None]
        with _full_precision():
            steps = -(self.slope @ axes)[None] / jnp.where(damped > 0, damped, jnp.inf)
            step = steps[jnp.argmax(jnp.linalg.norm(steps, axis=1) <= radius)]
            return self.centre + (axes @ step) @ self.colouring


def count_terms(dim: int, crossed: bool) -> int:
    """With the products of two coordinates if `crossed`, and otherwise only with squares."""
    return (dim + 1) * (dim + 2) // 2 if crossed else 2 * dim + 1


def fit(positions: Array, values: Array, crossed: bool) -> tuple[Quadratic, Array]:
    """The model of these points, which come best first, and whether there is one.

    It is linear, diagonal or full, as the number of finite values allows. Other points are ignored.
    """
    (size, dim), dtype = positions.shape, positions.dtype
    known = jnp.isfinite(values)
    count, terms = known.sum(), jnp.asarray(dim + 1)
    for stage in (count_terms(dim, False), count_terms(dim, crossed)):
        terms = jnp.where(count >= _POINTS_PER_TERM * stage, stage, terms)
    scale = jnp.minimum(terms, count / 2).astype(dtype)
    weights = jnp.where(known, jnp.exp(-_DECAY * jnp.arange(size, dtype=dtype) / scale), 0)
    weights /= weights.sum()
    with _full_precision():
        offsets = jnp.where(known[:, None], positions - positions[:1], 0)
        offsets -= (weights @ offsets)[None]
        whitening, colouring = _whiten(offsets, weights, terms > count_terms(dim, False))
        z = offsets @ whitening
        first, second = np.triu_indices(dim if crossed else 0, 1)
        columns = jnp.hstack([jnp.ones((size, 1), dtype), z, z * z / 2, z[:, first] * z[:, second]])
        columns = jnp.where(jnp.arange(columns.shape[1])[None] < terms, columns, 0)
        factors = _best_fit(columns, _warped(values, known, weights), weights)
        curvature = factors[_term_indices(dim)] if crossed else jnp.diag(factors[dim + 1 :])
        slope = factors[1 : dim + 1] + curvature @ z[0]
    model = Quadratic(positions[0], whitening, colouring, slope, curvature)
    exists = (count > dim + 1) & jnp.isfinite(factors).all() & jnp.isfinite(whitening).all()
    flat = Quadratic.flat(positions[0])
    return jax.tree.map(lambda a, b: jnp.where(exists, a, b), model, flat), exists


def _whiten(offsets: Array, weights: Array, rotates: Array) -> tuple[Array, Array]:
    """A diagonal model needs the coordinates as they are, so only a full one `rotates` them."""
    identity = jnp.eye(offsets.shape[1], dtype=offsets.dtype)
    reach = jnp.abs(offsets).max(axis=0)  # scale first, or the squares could underflow
    shrinking = 1 / jnp.where(reach > 0, reach, jnp.inf)  # a fixed coordinate is 0
    offsets = offsets * shrinking[None]
    covariance = (offsets.T * weights[None]) @ offsets
    variances = jnp.diag(covariance)
    ridge = jnp.where(variances > 0, 100 * jnp.finfo(offsets.dtype).eps * variances, 1)

    def roots(matrix: Array) -> tuple[Array, Array]:
        root = lax.linalg.cholesky(matrix, symmetrize_input=False)
        return root, solve_triangular(root, jnp.eye(len(root), dtype=root.dtype), lower=True)

    covariance = jnp.where(rotates, covariance, covariance * identity)
    root, inverse = per_trial(roots, covariance + jnp.diag(ridge))
    return shrinking[:, None] * inverse.T, root.T * reach[None]


def _warped(values: Array, known: Array, weights: Array) -> Array:
    """Monotone transforms of the values, as columns. One makes a cone or a steep bowl quadratic."""
    half = values / 2  # whose differences cannot overflow
    rise = jnp.where(known, half - jnp.where(known, half, jnp.inf).min(), 0)
    rise /= weights @ rise
    convex = [rise + bend * rise**2 for bend in (0, 0.1, 0.4, 1.5, 6)]
    return jnp.stack([*convex, rise**2, jnp.log(rise + 3), jnp.log(rise + 0.7)], axis=1)


def _best_fit(columns: Array, targets: Array, weights: Array) -> Array:
    """By weighted least squares, the factors for the target that the columns explain best."""
    roots = jnp.sqrt(weights)[:, None]
    columns, targets = roots * columns, roots * (targets - (weights @ targets)[None])
    targets /= jnp.linalg.norm(targets, axis=0, keepdims=True)
    gram = columns.T @ columns
    ridge = max(1e-10, 30 * float(jnp.finfo(gram.dtype).eps)) * (1 + jnp.diag(gram))

    def solve(matrix: Array, sides: Array) -> Array:
        return cho_solve((lax.linalg.cholesky(matrix, symmetrize_input=False), True), sides)

    factors = per_trial(solve, gram + jnp.diag(ridge), columns.T @ targets)
    return factors[:, jnp.argmin(jnp.sum((columns @ factors - targets) ** 2, axis=0))]


def _term_indices(dim: int) -> np.ndarray:
    """For each entry of the curvature, the index of its term."""
    places = np.diag(dim + 1 + np.arange(dim))
    first, second = np.triu_indices(dim, 1)
    places[first, second] = places[second, first] = 2 * dim + 1 + np.arange(len(first))
    return places


def _full_precision() -> Any:
    return jax.default_matmul_precision("highest")  # accelerators would round to fewer bits
