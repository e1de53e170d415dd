import functools
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder, Scripted

import jaxswarm as js
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Point
from jaxswarm.strategies.refine.directions import FEW_AXES, FEW_COORDINATES, NEARLY_ALL, Directions
from jaxswarm.strategies.refine.pool import Pool
from jaxswarm.strategies.refine.pool_rounds import CLOSING, LOYAL_ROUND, MAIN_ROUND, OPENING


def points(values):
    values = np.asarray(values, np.float32)
    return Point(values[:, None], Score(values))


def pool_of(members, size, cursor, loyal, homes):
    numbers = np.int32(size), np.int32(cursor), np.int32(size), np.bool_(loyal)
    return Pool(points(members), *numbers, points(homes).score, np.float32(0.5))


@pytest.mark.parametrize("count", [4, 300])
def test_newcomers_take_the_places_that_a_plain_loop_gives_them(count):
    random, insert = np.random.default_rng(0), jax.jit(Pool.insert)
    for loyal in [False, True] * 20:
        size = random.integers(count, count + 6)
        cursor, members = random.integers(size), random.random(count + 5)
        homes, new = random.choice([1, 2, 3, np.inf], (2, count))
        after = insert(pool_of(members, size, cursor, loyal, homes), points(new))
        joined = 0
        for home, value in zip(homes, new, strict=True):
            joins = value <= home and value < np.inf
            if joins:
                members[cursor], joined = value, joined + 1
            cursor = (cursor + (joins or loyal)) % size
        np.testing.assert_array_equal(after.members.position, points(members).position)
        np.testing.assert_array_equal(after.members.score.value, points(members).score.value)
        assert after.cursor == cursor
        assert after.success == pytest.approx(0.5 + count / size * (joined / count - 0.5), 1e-5)


def test_a_draw_worked_by_hand():
    def draw(pool):
        home, guides, heads, tail = 3, [[2, 1, 3, 2]], [[3, 2]], 0
        pool, *rest = pool.draw(Scripted(home, guides, heads, tail))
        return pool.homes.value[0], *(one[0, 0] for one in rest), *pool.extremes()

    found = jax.jit(draw)(pool_of([1, 2, 4, 8, -5, 99], 4, 0, False, [0]))
    assert jax.tree.leaves(found) == [8, 8, 2 - 8, 4 - 1, 1, 8]


def test_kinds_are_tried_as_often_as_they_succeed():
    kinds = np.array([FEW_COORDINATES, FEW_AXES, FEW_AXES, NEARLY_ALL], np.int32)
    directions = Directions.initial(jnp.zeros((4, 2))).replace(kinds=kinds)
    directions = directions.update_merits(np.array([False, True, True, False]), jnp.float32(0.25))
    np.testing.assert_allclose(directions.merits, [0.15, 0.6, 0.15], rtol=1e-6)
    counts = np.bincount(directions.draw_kinds(np.arange(1000) / 1000).kinds)
    np.testing.assert_allclose(counts, 1000 * (np.array([1, 4, 1]) / 6 + 0.05) / 1.15, atol=1)


def test_a_move_keeps_the_axes_of_the_pool_in_widths_of_the_box():
    width = np.array([1.0, 100, 0], np.float32)
    context = SimpleNamespace(bounds=SimpleNamespace(width=jnp.asarray(width)), iteration=0)
    differences = np.array([[3, 3, 0], [1, -1, 0]], np.float32) * width[None]
    learn = jax.jit(lambda directions: directions.update_axes(differences, context))
    directions = Directions.initial(differences).replace(
        kinds=np.array([FEW_COORDINATES, FEW_AXES])
    )
    for _ in range(9):
        directions = learn(directions)
    longest = np.argmax(np.abs(directions.axes[:2].sum(axis=0)))
    moving = np.eye(3, dtype=bool)[[0, longest]]
    kept = directions.project(np.array([[4, 200, 0]] * 2, np.float32), moving, context)
    np.testing.assert_allclose(kept, [[4, 0, 0], [3, 300, 0]], rtol=1e-4)


@pytest.mark.parametrize(("loyal", "left"), [(True, [3, 1, 2]), (False, [3, 9])])
def test_shrinking(loyal, left):
    pool = jax.jit(Pool.shrink)(pool_of([3, 9, 2, 1, 99], 4, 3, loyal, [0]), np.int32(2))
    assert pool.members.position[: pool.size, 0].tolist() == left and pool.cursor < pool.size


BOX = [(-5, 5), (-5, 5), (2, 2)]
ROUNDS = js.strategies.PoolRounds(opening=0, grace=0, turns=50, loyal_from=0, capacity=40)
POOLED = js.algorithms.inertia(8, refine=ROUNDS)


def holed(x):
    return jnp.where(x[1] < -1, jnp.nan, jnp.sum((x[:2] - 1) ** 2))


@pytest.mark.slow
def test_the_rounds_follow_the_budget_and_respect_constraints_and_nan():
    options = {"max_evals": 4000, "trials": 3, "history": js.Record(memory=True)}
    result = js.minimize(holed, BOX, POOLED, constraints=lambda x: x[0], **options)
    np.testing.assert_allclose(result.x, np.tile([0, 1, 2], (3, 1)), atol=5e-3)
    assert (result.x[:, 0] <= 0).all() and (result.nfev == 4000).all()
    _, now, pool, _ = jax.device_get(result.history.memory["refine0"])
    for stage, size, spent in zip(now.stage, pool.size, result.history.nfev, strict=True):
        assert list(dict.fromkeys(stage)) == [OPENING, LOYAL_ROUND, MAIN_ROUND, CLOSING]
        assert 400 <= spent[stage == LOYAL_ROUND][0] < 500
        assert spent[stage == CLOSING][0] < 3900
        sizes = size[stage == MAIN_ROUND]
        left = 0.95 * 4000 - spent[stage == MAIN_ROUND][0]
        assert sizes[0] == pytest.approx(min(left / 50, 40), abs=2)
        assert (np.diff(sizes) <= 0).all() and 8 <= sizes[-1] < sizes[0]


@pytest.mark.slow
def test_a_swarm_that_is_still_descending_a_valley_is_left_alone(float64):
    def ellipsoid(x):
        return jnp.sum(10 ** jnp.linspace(0, 6, 30) * jnp.cumsum(x - 1) ** 2)

    solve = functools.partial(js.minimize, ellipsoid, [(-5, 5)] * 30, max_evals=150_000)
    long, plain = solve(), solve(js.algorithms.default(regimes=None))
    assert np.log10(long.fun + 1e-20) < np.log10(plain.fun + 1e-20) + 3


@pytest.mark.slow
def test_a_host_function_sees_what_ask_gives_and_only_legal_points():
    def value(x):
        return float(np.float32(np.sum(np.abs(x - 1))))

    function, bounds = Recorder(value), [js.Integer(-9, 9), (-5, 5), (0.5, 0.5)]
    algorithm = POOLED
    result = js.minimize(js.host(function), BOX, algorithm, max_evals=1001)
    state, asked = js.init(algorithm, BOX, max_evals=1001), []
    while not state.done:
        x, state = js.ask(algorithm, state)
        asked += list(np.asarray(x)[np.asarray(state.wanted)])
        state = js.tell(algorithm, state, [value(one) for one in np.asarray(x)])
    assert len(function.points) == len(asked) == result.nfev == 1001
    np.testing.assert_allclose(function.points[:320], asked[:320], atol=1e-3)
    assert (np.abs(function.points) <= 5).all() and result.fun == min(function.values)
    mixed = js.minimize(lambda x: jnp.sum(jnp.abs(x - 1)), bounds, algorithm, max_iters=400)
    np.testing.assert_allclose(mixed.x, [1, 1, 0.5], atol=1e-3)


@pytest.mark.slow
def test_a_long_budget_finds_the_basin_that_restarts_miss(float64):
    problem = js.problems.rotated(js.problems.shifted(js.problems.get("rastrigin", 20)))
    solve = functools.partial(js.minimize, problem, None, max_evals=150_000)
    pooled = jax.jit(jax.vmap(lambda seed: solve(seed=seed).fun))(np.arange(3))
    assert 3 * np.median(pooled) < np.median(solve("principal_axes", trials=3).fun)
