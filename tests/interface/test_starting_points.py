"""`spread`, and what `default` makes of an `x0` without it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder, sphere
from scipy import optimize

import jaxswarm as js

BOX = [(0, 100), (-1, 1), js.Log(1e-8, 1)]


def test_the_swarm_fills_the_part_of_the_box_that_is_near_each_x0():
    algorithm = js.algorithms.inertia(200, start=js.strategies.Asymmetric(speed=0.5))
    x0 = np.array([[50, 1, 1e-4], [10, 0, 1e-6]])
    xs, state = js.ask(algorithm, js.init(algorithm, BOX, x0=x0, spread=0.05))
    np.testing.assert_allclose(xs[:2], x0, rtol=1e-5)
    xs = np.column_stack([xs[:, :2], np.log10(xs[:, 2])])
    for rows, low, high in (
        (xs[0::2], [45, 0.9, -4.4], [55, 1, -3.6]),
        (xs[1::2], [5, -0.1, -6.4], [15, 0.1, -5.6]),
    ):
        shares = (rows - low) / np.subtract(high, low)
        assert shares.min() > -1e-4 and shares.max() < 1 + 1e-4
        assert np.allclose(shares.mean(axis=0), 0.5, atol=0.1) and (np.ptp(shares, 0) > 0.9).all()
    assert 4 < np.abs(state.trial.swarm.particles.velocity[:, 0]).max() <= 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": None, "spread": 0.1}, "needs x0"),
        ({"spread": 0}, "above 0 and at most 1"),
        ({"spread": 5}, "share of each side"),
        ({"spread": np.nan}, "one finite number"),
        ({"spread": [0.1, 0.1]}, "one finite number"),
    ],
)
def test_a_spread_that_means_nothing_is_refused(options, message):
    for search in (js.minimize, js.pareto):
        with pytest.raises(ValueError, match=message):
            search(sphere, [(-1, 1)] * 2, **{"x0": [0, 0]} | options)


@pytest.mark.slow
def test_spread_is_an_option_of_scipy_and_may_be_traced():
    recorder, square = Recorder(lambda x: x @ x), [(-5, 5)] * 2
    options = {"spread": 0.01, "maxiter": 0, "algorithm": "inertia"}
    optimize.minimize(recorder, [3, 3], method=js.scipy_method, bounds=square, options=options)
    assert 0.09 < np.abs(np.array(recorder.points) - 3).max() <= 0.1

    def status(spread):
        return js.minimize(sphere, square, "inertia", x0=[3, 3], spread=spread, max_iters=0).status

    found = jax.vmap(status)(jnp.array([0.1, -0.1]))
    assert found.tolist() == [js.Status.MAX_ITERS, js.Status.INVALID_INPUT]


def rosenbrock(x):
    return jnp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@pytest.mark.slow
@pytest.mark.usefixtures("float64")
@pytest.mark.usefixtures("unoptimised")
def test_default_goes_on_from_a_result():
    box = [(-5, 5)] * 10
    firsts = js.minimize(rosenbrock, box, max_evals=3000, trials=9).x
    seconds = [js.minimize(rosenbrock, box, x0=x, max_evals=3000, seed=1).fun for x in firsts]
    assert np.median(seconds) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("x0", [3.0, 3.01, 5.0])
def test_default_leaves_a_local_minimum_at_x0(x0):
    def two_bowls(x):
        return jnp.minimum(sphere(x - 3) + 2, sphere(x + 2))

    result = js.minimize(two_bowls, [(-5, 5)] * 5, x0=[x0] * 5, trials=9, xtol=1e-3)
    assert np.median(result.fun) < 1e-3


@pytest.mark.slow
def test_a_checkpoint_with_x0_opens_in_a_state_without_it(tmp_path):
    def stepped(state):
        xs, state = js.ask("default", state)
        return xs, js.tell("default", state, jax.vmap(sphere)(xs))

    square = [(-5, 5)] * 2
    _, state = stepped(js.init("default", square, x0=[1e-3, 0]))
    js.save_state(tmp_path / "state.npz", state)
    loaded = js.load_state(tmp_path / "state.npz", js.init("default", square))
    xs, _ = stepped(loaded)
    assert np.array_equal(xs, stepped(state)[0]) and np.abs(xs).max() < 2.01
