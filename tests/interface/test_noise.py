"""Noisy objectives: answers are judged by the true function, and errors by SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import Recorder
from scipy import stats

import jaxswarm as js

SQUARE = [(-5, 5)] * 2


def bowl(x):
    return ((x - 1) ** 2).sum(-1)


def noisy_bowl(x, deviation=1.0, *, key):
    return bowl(x) + deviation * jax.random.normal(key)


def assert_is_honest(reported, error, true):
    """The standardised errors could be standard normal."""
    z = np.ravel((reported - true) / error)
    assert abs(z.mean()) < 3.5 / len(z) ** 0.5 and 0.5 < z.std() < 1.6


@pytest.mark.parametrize("deviation, worst", [(1.0, 0.1), (30.0, 2.0)])
def test_the_bowl_is_found_and_its_value_is_unbiased(deviation, worst):
    result = js.minimize(js.stochastic(noisy_bowl), [(-5, 5)] * 10, args=(deviation,), trials=24)
    assert result.success.all() and bowl(result.x).max() < worst
    assert_is_honest(result.fun, result.fun_error, bowl(result.x))
    np.testing.assert_allclose(result.fun_error, deviation / np.sqrt(result.nfev / 20), rtol=0.15)


def test_a_presets_message_says_that_its_value_is_lucky():
    result = js.minimize(js.stochastic(noisy_bowl), SQUARE, "inertia", max_evals=2000)
    assert result.fun < -1 and "luckiest" in result.message


def test_a_key_before_the_arguments_is_explained():
    with pytest.raises(TypeError, match=r"function\(x, \*args, key"):
        js.minimize(js.stochastic(lambda x, key, c: x[0] * c), SQUARE, args=(1.0,))


@pytest.mark.slow
def test_shared_noise_cancels_in_the_search_but_not_in_the_measurement():
    shared = js.stochastic(noisy_bowl, shared=True)
    result = js.minimize(shared, SQUARE, args=(10.0,), max_evals=8000, trials=24)
    assert bowl(result.x).max() < 1e-3 and result.fun_error.min() > 0.3
    assert_is_honest(result.fun, result.fun_error, bowl(result.x))


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_where_the_function_levels_off_an_unbounded_search_stays_near():
    def well(x, depth, key):
        return jax.random.normal(key) - depth * jnp.exp(-bowl(x) / 2)

    found = [
        js.minimize(js.stochastic(well), x0=jnp.zeros(2), args=(depth,), trials=8).x
        for depth in (1.0, 0.0)
    ]
    assert bowl(found[0]).max() < 0.2 and abs(found[1]).max() < 50


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_lucky_value_does_not_reach_a_target():
    def search(target):
        return js.minimize(js.stochastic(noisy_bowl), SQUARE, target=target, trials=8)

    below, above = search(-0.5), search(2.0)
    assert (below.status != js.Status.TARGET).all() and (above.status == js.Status.TARGET).all()
    assert bowl(above.x).max() < 2 and above.nfev.max() < below.nfev.min() / 4


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_maximize_with_a_constraint_and_a_region_without_values():
    def height(x, key):
        return jnp.where(x[1] > 3, jnp.nan, 5 - noisy_bowl(x, key=key))

    result = js.maximize(js.stochastic(height), SQUARE, constraints=lambda x: x[0], trials=16)
    assert (result.x[:, 0] <= 0).all() and bowl(result.x).max() < 1.1
    assert_is_honest(result.fun, result.fun_error, 5 - bowl(result.x))


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_front_is_measured_afresh():
    def both(x):
        return jnp.stack([bowl(x), bowl(-x)], -1)

    noisy = js.stochastic(lambda x, key: both(x) + 0.3 * jax.random.normal(key, (2,)))
    front = js.pareto(noisy, SQUARE, size=20, max_evals=20_000)
    off = (front.fun - both(front.x))[front.valid]
    assert len(off) > 10 and abs(off.mean()) < 0.02 and abs(off).max() < 0.1


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
def test_a_host_function_is_measured_within_its_budget():
    noise = np.random.default_rng(0)
    seen = Recorder(lambda x: bowl(x) + noise.normal())
    result = js.minimize(js.host(seen, reevaluate=True), SQUARE, max_evals=1500)
    last = np.array(seen.values)[(np.array(seen.points) == np.asarray(result.x)).all(1)]
    count = round(float(last.std() / result.fun_error) ** 2)
    assert len(seen.values) == result.nfev <= 1500 and 60 <= count <= len(last) + 10
    assert bowl(result.x) < 0.1 and abs(result.fun - last.mean()) < 0.05


def drive(state, noise, steps):
    """The state after so many steps, and the points and values of each."""
    rounds = []
    for _ in range(steps):
        x, state = js.ask(None, state)
        rounds.append((np.asarray(x), (bowl(np.asarray(x)) + noise(len(x))).astype(np.float32)))
        state = js.tell(None, state, rounds[-1][1])
    return state, rounds


@pytest.mark.parametrize("is_shared", [False, True])
def test_ask_gives_mirrored_pairs_and_then_measures_the_centre(is_shared):
    random = np.random.default_rng(0)
    state = js.init(None, [(-50, 50)] * 2, max_iters=199, noisy=True)
    state, rounds = drive(state, lambda size: random.normal(size=1 if is_shared else size), 200)
    x = rounds[100][0]
    np.testing.assert_allclose((x[::2] + x[1::2]) / 2, np.tile(x[0], (len(x) // 2, 1)), atol=1e-5)
    assert (x[0] == x[1]).all() and len(np.unique(x[:, 0])) == len(x) - 1

    result = state.result
    values = np.array([values for x, values in rounds if (x == np.asarray(result.x)).all()])
    assert len(values) == int(199 / 20) and result.fun == pytest.approx(values.mean(), abs=1e-5)
    independent = values[:, 0] if is_shared else values.ravel()
    assert result.fun_error == pytest.approx(stats.sem(independent), rel=1e-3)


def test_a_noisy_search_goes_on_from_a_checkpoint(tmp_path):
    def start():
        return js.init(None, [(-50, 50)] * 2, max_iters=199, noisy=True)

    def noise(size):
        return np.cos(np.arange(size))

    half, _ = drive(start(), noise, 195)
    js.save_state(tmp_path / "half.npz", half)
    ends = [
        drive(one, noise, 5)[0] for one in (half, js.load_state(tmp_path / "half.npz", start()))
    ]
    jax.tree.map(np.testing.assert_array_equal, ends[0].result, ends[1].result)
    assert ends[1].done and 0 < ends[1].result.fun_error < 0.1
