"""Turning axes against LAPACK, and ranking by comparisons against a sort."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import sphere

import jaxswarm as js
from jaxswarm.engine.score import Score
from jaxswarm.strategies.motion.turning_axes import turned


def covariance(dim, condition):
    rotation = np.linalg.qr(np.random.default_rng(dim).normal(size=(dim, dim)))[0]
    return rotation * np.geomspace(1, 1 / condition, dim) @ rotation.T


@pytest.mark.parametrize("dim", [1, 2, 7, 12])
def test_the_turns_reach_the_eigenvectors(float64, dim):
    matrix = covariance(dim, 1e10)
    turn, axes = jax.jit(turned), np.eye(dim)
    for _ in range(150):
        axes, variances = turn(axes, matrix)
    np.testing.assert_allclose(np.sort(variances), np.linalg.eigvalsh(matrix), rtol=1e-5)
    np.testing.assert_allclose(axes.T @ matrix @ axes, np.diag(variances), atol=1e-14)


def test_equal_variances_are_turned_too(float64):
    turn, axes = jax.jit(turned), np.eye(2)
    for _ in range(9):
        axes, variances = turn(axes, np.array([[2.0, 1], [1, 2]]))
    np.testing.assert_allclose(np.sort(variances), [1, 3])


def test_errors_do_not_add_up_in_float32():
    matrices = jnp.stack([covariance(6, 1e3), covariance(6, 1e3)[::-1, ::-1]])

    def turn(count, axes):
        return turned(axes, matrices[count // 50 % 2])[0]

    axes = jax.lax.fori_loop(0, 50_000, turn, jnp.eye(6))
    np.testing.assert_allclose(axes @ axes.T, np.eye(6), atol=2e-6)


def test_the_shape_is_that_of_principal_axes(float64):
    """In 4 dimensions both learn at every iteration, and their first moves start alike."""

    def shape(motion):
        algorithm = js.algorithms.principal_axes(15, motion=motion)
        state = js.init(algorithm, [(-5, 4), (0, 90), (1, 2), (3, 3)], max_iters=9)
        points, state = js.ask(algorithm, state)
        return js.ask(algorithm, js.tell(algorithm, state, (points**2).sum(axis=1)))[
            1
        ].trial.memory["motion"]

    ours, solved = shape(js.strategies.TurningAxes()), shape(js.strategies.PrincipalAxes())
    for name in ("covariance", "radius", "centre", "drift"):
        np.testing.assert_allclose(getattr(ours, name), getattr(solved, name), atol=1e-14)


@pytest.mark.slow
def test_in_many_dimensions_the_default_is_principal_axes():
    options = {"bounds": [(-5, 4)] * 33, "max_iters": 40}
    ours, solved = (
        js.minimize(sphere, algorithm=one, **options) for one in (None, "principal_axes")
    )
    np.testing.assert_array_equal(ours.x, solved.x)


@pytest.mark.slow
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
    ranks = jax.jit(Score.ranks)(Score(value))
    np.testing.assert_array_equal(ranks, np.argsort(np.argsort(value, kind="stable")))
    with_slack = order(Score(value, violation).with_slack(0.5))
    np.testing.assert_array_equal(with_slack, np.lexsort((value, np.maximum(violation, 0.5))))
