"""Each minimum of the suite `applied`, found again by a method that suits that problem alone."""

import jax
import numpy as np
import pytest
from scipy import integrate, optimize, signal

import jaxswarm as js
from jaxswarm.problems.applied import fits

pytestmark = pytest.mark.usefixtures("float64")
get = js.problems.get


def assert_is_least(problem, x, rel=1e-9):
    assert (problem.low <= x).all() and (x <= problem.high).all()
    assert float(problem(x)) == pytest.approx(problem.minimum, rel=rel, abs=1e-14)


def descended(problem, x, **how):
    return optimize.minimize(jax.jit(jax.value_and_grad(problem)), x, jac=True, **how).x


def equal_marginal_costs(problem):
    quadratic, linear = problem.args[:2]

    def outputs(price):
        return np.clip((price - linear) / (2 * quadratic), 50, 500)

    return outputs(optimize.brentq(lambda it: outputs(it).sum() - 300 * problem.dim, 0, 99))


def test_the_convex_dispatch_has_equal_marginal_costs():
    problem = get("dispatch_penalty")
    assert_is_least(problem, equal_marginal_costs(problem))
    assert problem(np.full(40, 301.0)) - problem(np.full(40, 300.0)) > 40_000


def cheapest_whole_outputs(problem):
    """By dynamic programming. At the optimum all units but one are at a valve or a bound, and
    those and the load are whole numbers."""
    outputs, load = np.arange(50, 501), 300 * problem.dim
    least, chosen = np.r_[0, np.full(load, np.inf)], []
    for a, b, ripple, between in zip(*problem.args[:4], strict=True):
        costs = (a * outputs + b) * outputs + ripple * abs(np.sin(np.pi * (outputs - 50) / between))
        before = np.lib.stride_tricks.sliding_window_view(np.r_[[np.inf] * 500, least], 451)
        totals = before[: load + 1, ::-1] + costs
        least = totals.min(axis=1)
        chosen.append(outputs[totals.argmin(axis=1)])
    x = []
    for table in reversed(chosen):
        x.append(table[load - sum(x)])
    return np.array(x[::-1], float)


@pytest.mark.parametrize(
    "name",
    ["valve_dispatch_equality", pytest.param("valve_dispatch_penalty", marks=pytest.mark.slow)],
)
def test_the_rippled_dispatch_by_dynamic_programming(name):
    problem = get(name)
    assert_is_least(problem, x := cheapest_whole_outputs(problem))
    assert x.sum() == 300 * problem.dim and len(problem.constraints) == ("equality" in name)


def best_shares(problem):
    """At the optimum, each share is a function of the three exposures and the price of money."""
    factors, own, returns = problem.args

    def shares(duals):
        return np.clip((returns - duals[:3] @ factors - duals[3]) / (10 * own), 0, 0.05)

    def misses(duals):
        return np.r_[10 * factors @ shares(duals) - duals[:3], shares(duals).sum() - 1]

    return shares(optimize.least_squares(misses, [0.8, 0, 0, -0.03], xtol=1e-15, gtol=None).x)


def test_the_portfolio_by_its_dual():
    problem = get("portfolio")
    assert_is_least(problem, x := best_shares(problem))
    assert x.sum() == pytest.approx(1) and (x == 0).sum() > 100


def best_taps(problem):
    waves, wanted = problem.args
    rows = np.c_[np.r_[waves, -waves], -np.ones(2 * len(waves))]
    return optimize.linprog(np.eye(21)[-1], rows, np.r_[wanted, -wanted], bounds=(-1, 1)).x[:-1]


def test_the_filter_by_linear_programming_and_by_remez():
    problem = get("minimax_filter")
    assert_is_least(problem, best_taps(problem))
    taps = signal.remez(39, [0, 0.2, 0.25, 0.5], [1, 0], weight=[1, 10])
    assert_is_least(problem, np.r_[taps[19], 2 * taps[20:]], rel=0.1)  # its grid is finer


def test_the_fastest_wire_is_nearly_a_cycloid():
    problem = get("brachistochrone")
    angle = optimize.brentq(lambda it: (it - np.sin(it)) / (1 - np.cos(it)) - 4, 1, 6)
    assert 1 < problem.minimum / (angle * np.sqrt(0.5 / (1 - np.cos(angle)) / 9.81)) < 1.005
    how = {"bounds": problem.bounds, "options": {"ftol": 0, "gtol": 1e-10, "maxcor": 50}}
    assert_is_least(problem, descended(problem, np.full(100, 0.5), **how))


def test_the_clusters_are_a_pentagonal_bipyramid_and_an_icosahedron():
    turns = np.arange(5) * 2 * np.pi / 5
    ring, poles = np.c_[np.cos(turns), np.sin(turns), np.zeros(5)], np.outer([1, -1], [0, 0, 1])
    upper = ring + 0.5 * poles[0]
    shapes = {
        7: np.r_[0.95 * ring, 0.57 * poles],
        13: np.r_[upper, -upper, 1.1 * poles, [[0, 0, 0]]],
    }
    for atoms, shape in shapes.items():
        problem = get(f"cluster_{atoms}")
        assert_is_least(problem, descended(problem, shape.ravel()))


@pytest.mark.parametrize("name", ["peak_fit", "kinetics_fit", "pid_controller", "antenna_array"])
def test_no_point_near_the_stated_one_is_better(name):
    problem = get(name)
    assert_is_least(problem, problem.argmin, rel=1e-7)
    steps = np.random.default_rng(0).normal(size=(500, problem.dim)) * (problem.high - problem.low)
    near = np.clip(problem.argmin + 1e-3 * steps, problem.low, problem.high)
    assert jax.jit(jax.vmap(problem))(near).min() > problem.minimum


def test_the_culture_follows_its_equations():
    first, saturation, fastest, death, used, made, inhibition = true = get("kinetics_fit").argmin

    def rates(_, state):
        cells, substrate, product = state
        growth = fastest * substrate / (saturation + substrate) / (1 + product / inhibition) * cells
        return growth - death * cells, -used * growth, made * growth

    exact = integrate.solve_ivp(rates, (0, 48), [first, 100, 0], t_eval=range(1, 49), rtol=1e-8).y
    ours = np.array(fits._culture(true)).T
    ours[:2] = np.exp(ours[:2])
    assert (abs(ours - exact).max(axis=1) < 0.03 * exact.max(axis=1)).all()


def test_every_problem_runs_in_float32_and_keeps_its_name():
    for problem in js.problems.suite("applied"):
        point = jax.ShapeDtypeStruct((problem.dim,), np.float32)
        assert get(problem.name).dim == problem.dim
        assert jax.eval_shape(problem, point).dtype == np.float32
