"""Constraints that are linear: finding them, meeting them, and the dispatch that needs them."""

import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder, sphere
from scipy.optimize import LinearConstraint, brentq, isotonic_regression, linprog

import jaxswarm as js
from jaxswarm.engine.state import Bounds, LinearConstraints
from jaxswarm.interface.checkpoint import named_leaves
from jaxswarm.objectives.constraints import as_constraints
from jaxswarm.objectives.linear import linear_constraints
from jaxswarm.spaces.space import search_space
from jaxswarm.strategies.projection import projected

BOX = [(-2, 2)] * 3
WEIGHTS = np.array([1.0, -2, 3])


def found_in(constraints, bounds=BOX):
    return linear_constraints(as_constraints(constraints), *search_space(bounds))


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 1 - x.mean(),
        lambda x: WEIGHTS @ x / 2 - 3,
        lambda x: jnp.array([x[0] - 2 * x[2], 4.0 + x[1]]),
        lambda x: jnp.diff(x[::-1]) + jnp.cumsum(x)[np.array([2, 0])],
        lambda x: jnp.where(WEIGHTS > 0, x, 1).at[0].add(x[1]),
    ],
)
def test_the_matrix_and_limits_give_the_functions_values(function):
    matrix, lower, upper = found_in(function)
    point = jnp.array([0.3, -1.7, 1.1])
    np.testing.assert_allclose(matrix @ point - upper, jnp.ravel(function(point)), atol=1e-5)
    assert (lower == -np.inf).all()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] * x[1],
        lambda x: x @ x,
        lambda x: 1 / x[0],
        lambda x: jnp.abs(x).sum(),
        lambda x: x.max(),
        lambda x: x[0] + jnp.floor(x[1]),  # this and the next have constant derivatives
        lambda x: x.sum() + (x > 0).sum(),
        lambda x: x[0] + x[1].astype(int),
        lambda x: jnp.where(x[0] > 100, x[1], x[2]),
        lambda x: x[jnp.argmax(x)],
        lambda x: x.at[0].multiply(x[1]),
        lambda x: jnp.tile(x, 34),  # too many rows
        js.host(lambda x: x[0]),
    ],
)
def test_anything_else_is_left_alone(function):
    assert found_in(function) is None


def test_the_linear_ones_are_picked_out_of_a_list_but_not_for_integers_or_logarithms():
    given = [sphere, LinearConstraint(WEIGHTS, 1, 2), js.equality(lambda x: x[0] - 1, tol=0.25)]
    matrix, lower, upper = found_in(given)
    assert matrix.tolist() == [[1, -2, 3], [1, 0, 0]]
    assert (lower.tolist(), upper.tolist()) == ([1, 0.75], [2, 1.25])
    for first in (js.Integer(0, 3), js.Log(1, 9)):
        assert found_in(given, [first, *BOX[1:]]) is None
    named = found_in(lambda x: x["b"] - 2 * x["a"], {"a": (0, 1), "b": (0, 1)})
    assert named.matrix.tolist() == [[-2, 1]]


def test_a_sum_is_met_at_the_nearest_point_of_the_box(float64):
    random = np.random.default_rng(0)
    points, weights = random.uniform(0, 1, (20, 30)), random.uniform(0.1, 1, 30)
    box = Bounds(*[jnp.zeros(30), jnp.ones(30)] * 2)

    @jax.jit
    def project(point, total):
        linear = LinearConstraints(jnp.ones((1, 30)), total[None] - 1e-9, total[None] + 1e-9)
        return projected(point, linear, weights, box)

    for point, total in zip(points, np.linspace(0.5, 29.5, 20), strict=True):

        def shifted(by, point=point):
            return (point + by * weights).clip(0, 1)

        nearest = shifted(brentq(lambda by, total=total: shifted(by).sum() - total, -10, 10))
        np.testing.assert_allclose(project(point, total), nearest, atol=1e-8)
        assert (project(point, point.sum()) == point).all(), "a feasible point stays"
    assert (project(points[0], np.float64(31)) == 1).all(), "as near as the box allows"


def test_a_checkpoint_from_before_the_projection_goes_on_without_it(tmp_path):
    def begun(algorithm):
        return js.init(algorithm, BOX, max_evals=5000, constraints=lambda x: 1 - x.sum())

    like, before = begun("default"), begun(js.algorithms.default(regimes=None))
    assert like.trial.memory["refine1"].matrix.tolist() == [[-1, -1, -1]]
    for state in (before, like):
        js.save_state(tmp_path / "state.npz", state)
        loaded = js.load_state(tmp_path / "state.npz", like)
        np.testing.assert_equal(named_leaves(loaded), named_leaves(state))
        points, _ = js.ask("default", loaded)
        assert (points.sum(axis=1) >= 1).all() == (state is like)


def dispatch(units):
    index = np.arange(units)
    a, b = 0.001 + 0.009 * (7 * index % units) / units, 5 + 10 * (11 * index % units) / units
    return (lambda x: x**2 @ a + x @ b), (lambda x: x.sum() - 300 * units), [(50, 500)] * units


@pytest.mark.slow
@pytest.mark.parametrize(("units", "least"), [(40, 123_588.6), (140, 429_428.3)])
def test_a_dispatch_is_solved_as_a_penalty_and_as_an_equality(units, least, float64):
    cost, excess, bounds = dispatch(units)
    options = {"max_evals": 50_000, "trials": 4}
    penalised = js.minimize(lambda x: cost(x) + 1000 * jnp.abs(excess(x)), bounds, **options)
    exact = js.minimize(cost, bounds, constraints=js.equality(excess), **options)
    for result, most in ((penalised, 0.1), (exact, 1e-6)):
        np.testing.assert_allclose(result.fun, least, rtol=1e-3)
        assert result.success.all() and abs(jax.vmap(excess)(result.x)).max() <= most * 1.001


@pytest.mark.slow
def test_an_equality_that_is_not_projected_is_still_always_met(float64):
    problem = js.problems.get("valve_dispatch_equality")
    result = js.minimize(
        problem, None, js.algorithms.default().sized(13, 50_000), trials=40, max_evals=50_000
    )
    assert result.success.all()


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_dispatch_in_float32_is_feasible():
    cost, excess, bounds = dispatch(40)
    result = js.minimize(cost, bounds, constraints=js.equality(excess), max_evals=50_000)
    assert result.success and result.fun == pytest.approx(123_588.6, rel=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_many_inequalities_give_the_exact_answers(float64):
    random = np.random.default_rng(0)
    matrix, costs = random.uniform(0, 1, (6, 10)), -random.uniform(0.5, 1, 10)
    limits = 0.3 * matrix.sum(axis=1)
    result = js.minimize(
        lambda x: costs @ x, [(0, 1)] * 10, constraints=LinearConstraint(matrix, ub=limits)
    )
    assert result.fun == pytest.approx(linprog(costs, matrix, limits, bounds=(0, 1)).fun, abs=1e-6)
    y = np.linspace(0, 1, 16) + 0.2 * random.normal(size=16)
    rising = js.minimize(
        lambda x: sphere(x - y), [(-1, 2)] * 16, constraints=lambda x: -jnp.diff(x)
    )
    np.testing.assert_allclose(rising.x, isotonic_regression(y).x, atol=1e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize("wait", [True, False])
def test_a_simulation_sees_only_mixtures_that_add_up(wait):
    function = Recorder(lambda x: float(np.sum((x - [0.5, 0.3, 0.4, -0.2]) ** 2)))
    whole = js.equality(lambda x: 0.1 * x.sum() - 0.1, tol=1e-12)
    result = js.minimize(
        js.host(function, wait=wait), [(0, 1)] * 4, constraints=whole, max_evals=300
    )
    np.testing.assert_allclose(np.sum(function.points, axis=1), 1, atol=2e-11)
    np.testing.assert_allclose(result.x, [13 / 30, 7 / 30, 10 / 30, 0], atol=5e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_traced_limits_are_met_and_impossible_ones_are_reported():
    def solve(total):
        enough = [lambda x: total - x.sum(), lambda x: x[0] - x[1]]
        return js.minimize(sphere, BOX, constraints=enough, max_evals=5000)

    result = jax.jit(jax.vmap(solve))(jnp.array([1.5, 3, 7]))
    np.testing.assert_allclose(result.x, np.outer([0.5, 1, 2], np.ones(3)), atol=5e-3)
    assert result.success.tolist() == [True, True, False]


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_study_never_mixes_trials_from_before_the_projection(tmp_path, monkeypatch):
    def problem(name, constraints):
        return js.problems.define(sphere, BOX, name=name, constraints=constraints)

    def study():
        problems = [problem("one", lambda x: 1 - x.sum()), problem("two", lambda x: 1 - x[:2])]
        return js.Study(["default"], problems, 2, 4000, curve_points=2)

    with monkeypatch.context() as earlier:
        earlier.setattr("jaxswarm.objectives.linear.MOST_ROWS", 0)
        before = study().run(tmp_path / "earlier")
    folder = shutil.copytree(tmp_path / "earlier", tmp_path / "now")
    after = study().run(folder)
    np.testing.assert_allclose(after.best[0], [[1 / 3] * 2, [2] * 2], rtol=1e-9)
    kept = js.load(folder, earlier=True).sel(algorithm="default@1")
    np.testing.assert_array_equal(kept.x, before.x[0])
