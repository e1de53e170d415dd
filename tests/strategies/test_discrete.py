import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder
from scipy import optimize

import jaxswarm as js
from jaxswarm.strategies.discrete import visited
from jaxswarm.strategies.discrete.lattice import Lattice, one_of

JUMPING = js.algorithms.inertia(10, discrete=js.strategies.DiscreteMoves())


def bowl(x):
    return float(np.sum((x - 1) ** 2))


def searched(ranges, max_evals, algorithm=JUMPING, reevaluate=False):
    """These all share one compiled program."""
    recorder = Recorder(bowl)
    bounds = [js.Integer(*one) if isinstance(one[0], int) else one for one in ranges]
    function = js.host(recorder, reevaluate=reevaluate)
    result = js.minimize(function, bounds, algorithm, max_evals=max_evals)
    return result, [tuple(point) for point in recorder.points]


@pytest.mark.slow
@pytest.mark.parametrize(
    "ranges",
    [
        [(0, 20)] * 3,
        [(-1000, 1000)] * 3,
        [(0, 1), (0, 1), (1.0, 2.0)],
        [(-3, 3), (10**12, 10**12 + 50), (1.5, 1.5)],
    ],
)
@pytest.mark.usefixtures("unoptimised")
def test_the_whole_budget_goes_to_new_points(ranges):
    result, points = searched(ranges, 300)
    assert len(points) == len(set(points)) == result.nfev == 300
    assert result.status == js.Status.MAX_EVALS and result.fun == min(map(bowl, np.array(points)))


@pytest.mark.parametrize("sizes", [(1, 1, 1), (2, 2, 1), (2, 3, 4), (11, 7, 5), (1, 333, 1)])
def test_a_small_space_is_searched_to_its_last_point(sizes):
    result, points = searched([(-2, size - 3) for size in sizes], 1000)
    assert sorted(points) == list(itertools.product(*(range(-2, size - 2) for size in sizes)))
    assert result.nfev == len(points) and result.status == js.Status.EXHAUSTED and result.success


def test_a_function_that_is_flat_but_for_a_corner_is_solved():
    def corner(x):
        return min(float(x.sum()), 30.0)  # one random point in 200,000 is below 30

    assert js.minimize(js.host(corner), [js.Integer(0, 1000)] * 3, JUMPING, max_evals=300).fun < 30


def test_a_noisy_function_is_sampled_until_the_budget_ends():
    result, points = searched([(0, 1)] * 3, 100, reevaluate=True)
    assert len(points) == result.nfev == 100
    asked = JUMPING.replace(discrete=js.strategies.DiscreteMoves(repeats=True))
    assert searched([(0, 1)] * 3, 100, asked)[0].nfev == 100


def row(*values):
    return np.array([values], np.float32)


def test_steps_and_draws_give_another_legal_value():
    lattice, shares = Lattice(row(1) > 0, row(2), row(5), False), row(*np.linspace(0, 0.999, 9)).T
    assert lattice.redrawn(row(3), True, shares).ravel().tolist() == [2] * 3 + [4] * 3 + [5] * 3
    values = row(2, 3, 4, 5).T
    assert lattice.stepped(values, True, 2.0, True).ravel().tolist() == [4, 5, 5, 3]
    assert lattice.stepped(values, True, 1.0, False).ravel().tolist() == [3, 2, 3, 4]
    picks = one_of(row(0, 1, 0, 1, 1) > 0, shares)
    assert picks.sum(axis=0).tolist() == [0, 3, 0, 3, 3] and not one_of(row(0) > 0, shares).any()


@pytest.mark.slow
def test_a_full_table_knows_its_points_and_seldom_mistakes_others():
    lattice = Lattice(np.ones((1, 40), bool), row(*[0] * 40), row(*[1] * 40), False)
    points = np.random.default_rng(0).integers(0, 2, (2, 64, 512, 40)).astype(np.float32)
    table, every = visited.Visited.none(), np.ones(512, bool)
    add = jax.jit(lambda table, block: table.with_entries(table.entries(lattice, block), every))
    find = jax.jit(lambda table, block: table.repeats(table.entries(lattice, block), every))
    table = functools.reduce(add, points[0], table)
    old, new = (np.mean([find(table, block) for block in half]) for half in points)
    assert old == 1 and new < 0.01
    assert not table._replace(held=visited.CAPACITY).with_room(lattice, True).table.any()


def knapsack(seed):
    weights, values = np.random.default_rng(seed).integers(1, 100, (2, 100)).astype(float)
    capacity = weights.sum() / 10
    limit = optimize.LinearConstraint(weights, ub=capacity)
    best = -optimize.milp(-values, integrality=1, bounds=(0, 1), constraints=limit).fun
    return weights, values, capacity, best


@pytest.mark.slow
@pytest.mark.parametrize("form", ["constraint", "penalty", "constant"])
def test_default_fills_a_knapsack_to_within_a_hundredth(form):
    for weights, values, capacity, best in map(knapsack, (10, 11)):

        def excess(x, weights=weights, capacity=capacity):
            return x @ weights - capacity

        def worth(x, values, slope, share):
            loss = slope * excess(x) + share * (x @ values)
            return x @ values - jnp.where(excess(x) > 0, loss, 0)

        result = js.maximize(
            worth,
            [js.Binary()] * 100,
            args=(values, 100.0 * (form == "penalty"), float(form == "constant")),
            constraints=excess if form == "constraint" else (),
            max_evals=20_000,
            trials=3,
        )
        assert (np.asarray(result.x) @ weights <= capacity).all()
        assert 0.99 * best <= np.median(result.fun) <= best + 1e-6


@pytest.mark.slow
def test_default_finds_choices_in_no_order_beside_wide_integers_and_reals():
    costs = np.random.default_rng(0).random((6, 12))

    def cost(x):
        chosen = jnp.asarray(costs)[np.arange(6), x["kinds"].astype(int)].sum()
        return chosen + ((x["count"] - 4321) / 1000) ** 2 + (x["rate"] - 0.3) ** 2

    space = {"kinds": [js.Choice(range(12))] * 6, "count": js.Integer(0, 10**4), "rate": (-1, 1)}
    result = js.minimize(cost, space, max_evals=6000, trials=5)
    assert np.median(result.fun) < costs.min(axis=1).sum() + 1e-3


@pytest.mark.slow
def test_ask_and_tell_miss_no_point_across_a_checkpoint_and_a_longer_budget(tmp_path):
    def begun():
        return js.init(JUMPING, [js.Integer(0, 6), js.Choice([8, 0.5, 2, 4, 1])], max_evals=13)

    def finished(state):
        while not state.done:
            xs, state = js.ask(JUMPING, state)
            points.extend(map(tuple, np.asarray(xs)[np.asarray(state.wanted)].tolist()))
            state = js.tell(JUMPING, state, [bowl(x) for x in np.asarray(xs)])
        return state

    points = []
    js.save_state(tmp_path / "state.npz", finished(begun()))
    state = finished(js.extend(js.load_state(tmp_path / "state.npz", begun()), 100))
    assert sorted(points) == list(itertools.product(range(7), (0.5, 1, 2, 4, 8)))
    assert state.result.status == js.Status.EXHAUSTED and state.result.fun == 0
