"""Jacobi's rotations against LAPACK, and ranking by comparisons against a sort."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.engine.score import Score
from jaxswarm.strategies.turning_axes import turned


def covariance(dim, condition):
    rotation = np.linalg.qr(np.random.default_rng(dim).normal(size=(dim, dim)))[0]
    return rotation * np.geomspace(1, 1 / condition, dim) @ rotation.T


@pytest.mark.parametrize("dim", [1, 2, 7, 12])
def test_the_rotations_reach_the_eigenvectors(float64, dim):
    matrix = covariance(dim, 1e10)
    turn, rows = jax.jit(turned, static_argnums=3), np.eye(dim)
    for first in range(0, 20 * dim, 3):
        rows, variances = turn(rows, matrix, np.int32(first), 3)
    np.testing.assert_allclose(np.sort(variances), np.linalg.eigvalsh(matrix), rtol=1e-5)
    np.testing.assert_allclose(rows @ matrix @ rows.T, np.diag(variances), atol=1e-14)


def test_equal_variances_are_turned_too(float64):
    _, variances = turned(jnp.eye(2), jnp.array([[2.0, 1], [1, 2]]), np.int32(1), 1)
    np.testing.assert_allclose(np.sort(variances), [1, 3])


def test_rounding_does_not_add_up_in_float32():
    matrices = jnp.stack([covariance(6, 1e3), covariance(6, 1e3)[::-1, ::-1]])

    def turn(count, rows):
        return turned(rows, matrices[count // 50 % 2], 2 * count, 2)[0]

    rows = jax.lax.fori_loop(0, 50_000, turn, jnp.eye(6))
    np.testing.assert_allclose(rows @ rows.T, np.eye(6), atol=2e-6)


def test_a_narrow_rotated_valley_is_followed(float64):
    steep = np.linalg.inv(covariance(10, 1e6))
    algorithm = js.algorithms.principal_axes(motion=js.strategies.TurningAxes())
    assert js.minimize(lambda x: (x - 1) @ steep @ (x - 1), [(-5, 5)] * 10, algorithm).fun < 1e-8


@pytest.mark.parametrize("count", [1, 40, 200])
def test_the_order_is_that_of_a_stable_sort(count):
    random = np.random.default_rng(count)
    value = random.choice([-np.inf, -1, -0.0, 0, 2, np.inf], count).astype(np.float32)
    violation = random.choice([0, 0.1, 3, np.inf], count).astype(np.float32)
    order = jax.jit(Score.order)
    np.testing.assert_array_equal(order(Score(value)), np.argsort(value, kind="stable"))
    with_slack = order(Score(value, violation).with_slack(0.5))
    np.testing.assert_array_equal(with_slack, np.lexsort((value, np.maximum(violation, 0.5))))
