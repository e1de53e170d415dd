"""The normal distribution and the probes that `default` runs in many dimensions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from helpers import context_of, sphere, swarm_of

import jaxswarm as js
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Point
from jaxswarm.strategies.adaptation.probes import Probes
from jaxswarm.strategies.adaptation.search import CovarianceAdaptation
from jaxswarm.strategies.adaptation.shape import Full, Lesson, LowRank

default = js.algorithms.default


def lesson_for(shape, dim, matrix_rate, direction_rate, path_weight):
    random = np.random.default_rng(1)
    draws, weights = random.normal(size=(8, dim)), np.linspace(0.4, -0.4, 8)
    given = draws, shape.offsets(draws), weights, random.normal(size=dim)
    return Lesson(*map(jnp.asarray, given), path_weight, matrix_rate, direction_rate)


def test_the_draws_have_the_moments_that_the_rules_assume(precision):
    draws = np.asarray(context_of(swarm_of([[0.0]])).random.nearly_normal((200_000,)), float)
    assert abs(draws.mean()) < 0.01 and abs(draws.var() - 1) < 0.01
    assert scipy.stats.kstest(draws, "norm").statistic < 0.012


def test_a_small_step_of_the_matrix_is_the_exponential_update(float64):
    matrix = np.random.default_rng(0).normal(size=(5, 5))
    shape = Full(jnp.asarray(matrix), jnp.eye(5)[0], jnp.ones(5))
    lesson = lesson_for(shape, 5, 1e-4, 0.0, 0.3)
    new, path = jax.jit(Full.learnt)(shape, lesson, 0)
    draws, _, weights, old_path = map(np.asarray, lesson[:4])
    pull = sum(weight * np.outer(draw, draw) for weight, draw in zip(weights, draws, strict=True))
    pull += 0.3 * (np.outer(old_path, old_path) - np.eye(5))
    expected = matrix @ scipy.linalg.expm(1e-4 / 2 * pull)
    np.testing.assert_allclose(new.matrix - matrix, expected - matrix, atol=2e-7)
    assert abs(expected - matrix).max() > 1e-4
    np.testing.assert_allclose(new.matrix @ path, matrix @ old_path, atol=1e-4)
    covariance = matrix @ matrix.T
    np.testing.assert_allclose(
        new.couplings, np.diag(covariance) * np.diag(np.linalg.inv(covariance))
    )


def test_a_shape_of_low_rank_agrees_with_its_matrix(float64):
    random = np.random.default_rng(0)
    scales, directions = random.uniform(0.1, 3, 12), np.linalg.qr(random.normal(size=(12, 8)))[0].T
    lengths = np.array([0.1, 4, 0.5, 2, 0.9, 1.1, 1, 1])
    shape = LowRank(*map(jnp.asarray, (scales, directions, lengths)))
    matrix = np.diag(scales) @ (np.eye(12) + directions.T @ np.diag(lengths - 1) @ directions)
    covariance = matrix @ matrix.T
    np.testing.assert_allclose(shape.offsets(np.eye(12)), matrix.T, atol=1e-12)
    np.testing.assert_allclose(shape.deviations() ** 2, np.diag(covariance))
    np.testing.assert_allclose(
        shape.couplings, np.diag(covariance) * np.diag(np.linalg.inv(covariance))
    )
    lesson = lesson_for(shape, 12, 0.0, 0.02, 0.3)
    new, path = jax.jit(LowRank.learnt)(shape, lesson, 0)
    np.testing.assert_allclose(new.directions @ new.directions.T, np.eye(8), atol=1e-6)
    np.testing.assert_allclose(new.offsets(path[None]), shape.offsets(lesson.path[None]), atol=1e-5)


def test_probes_change_one_coordinate_or_keep_the_sum_of_two_and_stay_in_the_box():
    base = np.array([10.0, -10, 0, 3, 9.9])
    context = context_of(swarm_of(np.tile(base, (400, 1))))
    moves = np.asarray(jax.jit(lambda: Probes.first(context).drawn(context).positions())()) - base
    changed = (abs(moves) > 1e-6).sum(axis=1)
    assert (
        changed[0] == 0 and changed.max() == 2 and (changed == 1).sum() > (changed == 2).sum() > 50
    )
    np.testing.assert_allclose(moves[changed == 2].sum(axis=1), 0, atol=1e-5)
    assert abs(base + moves).max() <= 10 + 1e-5


@pytest.mark.parametrize(("record", "expected"), [(5.0, [2, -2, 3]), (4.5, [0, 0, 3])])
def test_probes_that_succeed_are_combined_unless_the_last_combination_failed(record, expected):
    """The third shares a coordinate with the better second, and the last is worse than the base."""
    positions = [[0, 0, 0], [2, -2, 0], [0, 1, 0], [0, 0, 3], [7, 0, 0]]
    values = [5, 3, 4, 2, 6]
    context = context_of(swarm_of(positions, values))
    coordinates = {"gets": jnp.array([0, 0, 1, 2, 0]), "gives": jnp.array([0, 1, 1, 2, 0])}
    probes = Probes.first(context)._replace(record=Score(jnp.array(record)), **coordinates)
    seen = Point(jnp.array(positions, float), Score(jnp.array(values, float)))
    assert jax.jit(lambda: probes.learnt(seen, context).base)().tolist() == expected


def quadratic(x, roots, centre):
    return jnp.sum((roots @ (x - centre)) ** 2)


@pytest.mark.slow
def test_the_covariance_becomes_the_inverse_hessian(float64):
    """As CMA-ES's does (Hansen 2016)."""
    rotation = scipy.stats.ortho_group.rvs(12, random_state=0)
    roots = np.logspace(0, 3, 12)[:, None] * rotation
    algorithm = default().sized(12, 24_000)

    def iterate(_, state):
        points, state = js.ask(algorithm, state)
        return js.tell(algorithm, state, jax.vmap(quadratic, (0, None, None))(points, roots, 1.0))

    state = jax.lax.fori_loop(0, 350, iterate, js.init(algorithm, [(-5, 5)] * 12, max_evals=10**6))
    assert state.result.fun < 1e-8
    assert np.linalg.cond(roots @ state.trial.memory["refine0"].normal.shape.matrix) < 5


@pytest.mark.slow
@pytest.mark.parametrize("dim", [100, 101])
def test_both_shapes_learn_scales_and_a_few_stiff_directions(dim, float64):
    rotation = scipy.stats.ortho_group.rvs(dim, random_state=0)
    scaled = np.diag(np.logspace(0, 3, dim))
    stiff = np.r_[1000, 100, 30, np.ones(dim - 3)][:, None] * rotation
    for roots in (scaled, stiff):
        given = roots, np.linspace(-4, 4, dim)
        assert js.minimize(quadratic, [(-5, 5)] * dim, args=given, max_evals=80_000).fun < 1e-6


@pytest.mark.slow
def test_probes_solve_a_separable_function_and_xtol_waits_for_the_distribution():
    result = js.minimize(js.problems.shifted(js.problems.get("rastrigin", 30)), trials=4)
    assert np.median(result.fun) < 1e-3
    early = js.minimize(sphere, [(-5, 3)] * 30, xtol=1e-5)
    assert early.nfev < 10_000 and abs(early.x).max() < 1e-3


def test_default_keeps_its_swarm_where_a_distribution_would_not_do():
    def draws(algorithm="default", bounds=((-1, 1),) * 12, **options):
        begun = jax.eval_shape(lambda: js.init(algorithm, bounds, max_evals=24_000, **options))
        return hasattr(begun.trial.memory["refine0"], "normal")

    assert draws() and draws(default(8)) and draws(x0=np.zeros((24, 12)))
    assert not draws(default(7)) and not draws(x0=np.zeros((25, 12)))
    assert not draws(bounds=[js.Integer(0, 9)] + [(-1, 1)] * 11)
    assert not draws(bounds=[(-1, 1)] * 10)
    assert default(order="asynchronous").sized(12, 24_000).motion == default().motion
    with pytest.warns(UserWarning, match="many dimensions, because you changed its boundary"):
        assert not draws(default(boundary="reflect"))


@pytest.mark.parametrize(
    ("change", "text"),
    [({"order": "asynchronous"}, "whole iterations"), ({"topology": js.strategies.Ring()}, "Ring")],
)
def test_a_slot_that_cannot_act_with_the_distribution_is_announced(change, text):
    algorithm = default().sized(12, 24_000).replace(**change)
    assert algorithm.refine == (CovarianceAdaptation(),)
    with pytest.warns(UserWarning, match=text):
        jax.eval_shape(
            lambda seed: js.minimize(sphere, [(-1, 1)] * 12, algorithm, seed=seed).fun, 0
        )
